"""Inverse kinodynamics: how many seeded targets are met, what one costs, and the thesis's update beside ours."""

import time

import numpy as np

import kinograph_kinodynamics as kinodynamics
from benchmarks.timing import at_least, at_most, detail, side_by_side
from kinograph.mechanics import joint_positions
from kinograph.systems import Window
from support.aiming import CLIPS, PUNCH, count_met, loosened, thesis_misses


def figures():
    yield at_least("IKD: seeded targets met on the real punch, kick and dance, of 100", count_met(100, seed=0), 98)
    yield detail("  of 100 others, at a tension of 0.2", count_met(100, seed=1, tension=0.2))
    yield from _cost()
    yield from _fast_punch()


def _cost():
    """The real punch's fist is pinned where it is fastest, with the thesis's window of 0.3 s and with our own."""
    system, automatic = loosened(CLIPS[0])
    fist = joint_positions(system.motion.skeleton, system.motion.poses, [system.body.parts["right_hand"]])[:, 0]
    frame = 1 + int(np.linalg.norm(np.diff(fist, axis=0), axis=1).argmax())
    table = {"point": "right_hand", "frame": frame}
    for name, window in ("a 0.3 s window", Window(0.3)), ("the automatic window", automatic):
        ratio, seconds, target_results = _timed(system, window, table)
        yield at_most(f"IKD: a punch target's time in KD frames, with {name}", ratio, 20)
        yield at_most(f"IKD: windows simulated for it, with {name}", target_results.simulations, 20)
        yield detail("  milliseconds", 1000 * seconds)
    ratio, _, target_results = _timed(system, automatic, table | {"velocity": "source"})
    yield detail("  with a velocity too: time in KD frames", ratio)
    yield detail("  with a velocity too: windows simulated", target_results.simulations)


def _timed(system, window, table):
    targets = kinodynamics.targets(system, targets=table)
    target_results = kinodynamics.meet_targets(system, window, targets).target_results
    assert target_results.items[0].met and target_results.items[0].before.distance > 0.01
    solve, one = side_by_side(
        lambda: kinodynamics.meet_targets(system, window, targets),
        lambda: system.simulate(np.array([table["frame"]]), window.seconds),
        clock=time.process_time,
    )
    return solve / one, solve, target_results


def _fast_punch():
    system, window = loosened(PUNCH)
    ours = theirs = 0
    for speed in 3, 6:
        targets = kinodynamics.targets(system, targets={"point": "RightHand", "frame": 35, "velocity": [0, 0, speed]})
        for width in 2, 1, 0.5, 0.4:
            ours += kinodynamics.meet_targets(system, window, targets, width=width).target_results.items[0].met
            theirs += (thesis_misses(system, window, targets.items[0], width, 60) <= [1e-4, 0.01]).all(axis=1).any()
    yield at_least("IKD: fast punches met in position and velocity, of 8", ours, 8)
    yield detail("  by the thesis's update, in 60 iterations", theirs)
