"""Transitions between real clips: how good they are, how long they take, and how long the paper's method takes."""

import time
from functools import partial
from statistics import median
from unittest import mock

import numpy as np

import kinograph_spacetime as spacetime
from benchmarks.bfgs_peer import Peer
from benchmarks.timing import at_least, at_most, detail, side_by_side
from kinograph_rig._retarget.reduction import reduce_motion
from kinograph_spacetime._transition import solving, terms
from kinograph_spacetime._transition.bridging import Bridger
from support import transitions
from support.marked import HUMAN
from support.transitions import PAIRS

DURATION = 0.6
TIMED = PAIRS[0], PAIRS[4], PAIRS[6], PAIRS[9], PAIRS[13]


def _quality(title, **settings):
    clips = [transitions.joined(*pair, **settings) for pair in PAIRS]
    linear, inertial = np.array([transitions.effort_ratios(clip) for clip in clips]).T
    slides = np.array([[transitions.slide(c, m) for m in (c.motion, spacetime.linear_blend(*c[3:]))] for c in clips])
    yield at_most(f"{len(clips)} transitions, {title}: worst drift, mm", 1e3 * max(map(transitions.drift, clips)), 5)
    yield at_most("  worst degrees beyond a limit", max(map(transitions.beyond_limits, clips)), 0.01)
    yield at_most("  most that other frames move, m", np.nanmax([transitions.altered_outside(c) for c in clips]), 1e-9)
    yield at_most("  worst acceleration at a seam, over that near it", max(map(transitions.seam_steps, clips)), 1.5)
    for name, ratios in ("linear blending's", linear), ("inertialization's", inertial):
        yield at_most(f"  worst effort over {name}", ratios.max(), 1)
        yield detail("    median", np.median(ratios))
    yield detail("  median cm that feet travel on the floor", 100 * np.median(slides[:, 0]))
    yield detail("    with linear blending", 100 * np.median(slides[:, 1]))
    yield detail("  roots that obey the ground", sum(clip.join.is_physical for clip in clips))


def _reduced(name):
    return reduce_motion(*transitions.real(name)[:2], HUMAN).motion


def _against_bfgs(given):
    """Our seconds, the peer's for supports and for free limbs, and the higher of its energies over ours."""
    with mock.patch.object(Bridger, "crossing", autospec=True, side_effect=Bridger.crossing) as making:
        spacetime.transition(*given, duration=DURATION, physical=False)
    fresh = partial(Bridger.crossing, *making.call_args.args)
    crossings, problems = iter([fresh()[0] for _ in range(8)]), {}
    (ours,) = side_by_side(lambda: next(crossings).solve(physical=False), rounds=7)

    crossing = fresh()[0]
    with (
        mock.patch.object(terms, "torques", wraps=terms.torques) as torques,
        mock.patch.object(terms, "points", wraps=terms.points) as points,
    ):
        # The peer gets each group's first start and last problem, with the other group already solved.
        def record(group, times, states, guide, found, solver=solving.LeastSquares):
            start = problems[group][0] if group in problems else group.points.copy()
            problems[group] = start, guide, torques.call_args.args[1:], points.call_args.args[1:] if found[1:] else None
            return solver(group, times, states, guide, found)

        with mock.patch.object(solving, "LeastSquares", record):
            crossing.solve(physical=False)
    seconds, shares = [], []
    for group in crossing.support, crossing.free:
        start, *problem = problems[group]
        peer = Peer(crossing, group, *problem)
        energy, began = peer.energy(group.points[2:-2].ravel())[0], time.perf_counter()
        shares.append(peer.reach(start, 1.01 * energy) / energy)
        seconds.append(time.perf_counter() - began)
    return ours, *seconds, max(shares)


def figures():
    yield from _quality("all chosen")
    yield from _quality(f"of {DURATION} s", duration=DURATION)
    inputs = [transitions.inputs(*map(_reduced, pair)) for pair in TIMED]
    assert all(given[0].skeleton.dof_count == 44 for given in inputs)
    works = [partial(spacetime.transition, *given, duration=DURATION) for given in inputs]
    seconds = side_by_side(*works, rounds=5)
    yield at_most("A 0.6 s, 44-DOF transition, with the search for cuts: most seconds", max(seconds), DURATION)
    yield detail("  median", median(seconds))
    ours, supports, limbs, shares = np.array([_against_bfgs(given) for given in inputs]).T
    yield at_least("Times as fast as BFGS on Pinocchio's derivatives: least", ((supports + limbs) / ours).min(), 10)
    yield detail("  median", np.median((supports + limbs) / ours))
    yield detail("  our median seconds", np.median(ours))
    yield detail("  BFGS on the root and supports", np.median(supports))
    yield detail("  BFGS on the free limbs", np.median(limbs))
    yield detail("  its worst energy over ours, where it stopped", shares.max())
