"""Seeded targets on real clips, and the thesis's own update to compare with."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import kinograph_kinodynamics as kinodynamics
from kinograph import call
from kinograph.mechanics import joint_positions
from kinograph.model import PointTarget, Targets
from support.data import FOLDER

CLIPS = [FOLDER / name for name in ("amc/cmu_02_05_punch.amc", "bvh/cmu_10_03_kick_daz.bvh", "bvh/cmu_05_20_dance.bvh")]
PUNCH = Path(__file__).parents[2] / "characters" / "punch.bvh"
_ENDS = "left_hand", "right_hand", "left_hand", "right_hand", "left_foot", "right_foot", "head"


@cache
def loosened(path, tension=0.5):
    """A clip's system, with its automatic window."""
    motion = call("formats.read", file=path).motion
    body = call("rig.body", motion)
    system = kinodynamics.skeleton(motion, body, call("physics.detect_contacts", motion, body), tension=tension)
    return system, kinodynamics.window(system)


def reachable_target(system, frame, part, random):
    """Where a part is if each angle below the root changes by up to 15 degrees. Half also set a velocity."""
    motion, joint = system.motion, system.body.parts[part]
    skeleton = motion.skeleton
    before, now = joint_positions(skeleton, motion.poses[frame - 1 : frame + 1])[:, joint]
    turns = ~skeleton.dof_slides & (skeleton.dof_joints > 0) & (system.body.masses[skeleton.dof_joints] > 0)
    poses = motion.poses[frame] + np.radians(random.uniform(-15, 15, (50, len(turns)))) * turns
    places = joint_positions(skeleton, poses)[:, joint]
    position = next(place for place in places if place[1] >= now[1] or "foot" not in part)  # Not into the floor.
    velocity = (now - before) * motion.fps + random.uniform(-0.3, 0.3, 3)
    return PointTarget(
        frame, skeleton.names[joint], tuple(position), tuple(velocity) if random.random() < 0.5 else None
    )


def seeded_groups(count, seed, tension=0.5):
    """Systems, windows and groups of one to three targets 0.2 s apart, most of them on one part."""
    random = np.random.default_rng(seed)
    while count:
        system, window = loosened(CLIPS[random.integers(3)], tension)
        size, gap = min(random.choice([1, 1, 2, 3]), count), round(0.2 * system.fps)
        first = random.integers(system.lead_in + gap, system.frame_count - size * gap)
        parts = random.choice(_ENDS, size) if random.random() < 0.3 else [random.choice(_ENDS)] * size
        group = [reachable_target(system, int(first + gap * n), part, random) for n, part in enumerate(parts)]
        bell, width = random.choice(["gaussian", "compact", "asymmetric"]), random.choice([0.4, 0.5, 1.0, 1.5, 2.0])
        yield system, window, [replace(target, bell=str(bell), width=float(width)) for target in group]
        count -= size


def misses(system, window, target):
    """Metres and m/s, by plain kinodynamics on a system that is made anew from the corrected clip."""
    fresh = replace(system, motion=system.motion.with_poses(system.motion.poses.copy()))
    states = kinodynamics.simulate(fresh, window, frames=[target.frame - 1, target.frame]).values
    skeleton = system.motion.skeleton
    before, now = joint_positions(skeleton, states)[:, skeleton.index(target.point)]
    speed = 0 if target.velocity is None else np.linalg.norm((now - before) * system.fps - target.velocity)
    return np.linalg.norm(now - target.position), speed


def count_met(count, seed, tension=0.5):
    met = 0
    for system, window, group in seeded_groups(count, seed, tension):
        corrected, target_results, _ = kinodynamics.meet_targets(system, window, Targets(tuple(group)))
        for target, landing in zip(group, target_results.items, strict=True):
            distance, speed = misses(corrected, window, target)
            assert landing.met == (distance <= 1e-4 and speed <= 0.01)
            met += landing.met
    return met


def thesis_misses(system, window, target, width, iterations):
    """The misses of each iteration of Algorithm 2 with Eq. 4.2 and 4.11 as secant steps, on a Gaussian bell."""
    point, frames, sigma = system.point(target.point), np.array([target.frame - 1, target.frame]), width / 6
    since = (np.arange(system.frame_count) - target.frame) / system.fps
    bell = np.exp(-0.5 * (since / sigma) ** 2)
    parts = [(bell, target.position), (since * bell, target.velocity)][: 1 + (target.velocity is not None)]
    offsets, weights, history = np.zeros((len(since), len(system.control_names))), system.leeway().weights, []

    def observe(offsets):
        states = system.edited(0, offsets).simulate(frames, window.seconds)
        before, now = system.points(states)[:, point]
        return states[1], (now, (now - before) * system.fps)

    for _ in range(iterations):
        for number, (curve, wanted) in enumerate(parts):
            state, found = observe(offsets)
            error, rates = wanted - found[number], system.point_rates(state, point)
            trial = np.outer(curve, weights * (rates.T @ np.linalg.solve((rates * weights) @ rates.T, error)))
            result = observe(offsets + trial)[1][number] - found[number]
            offsets = offsets + trial * (error @ result) / max(result @ result, 1e-30)
        history.append(misses(system.edited(0, offsets), window, target))
    return np.array(history)
