"""Transitions beside clips that walk in place. Such a clip is on a floor that moves, like a treadmill's belt.

The belt is found from the frames beside the gap, so it is right however they were scaled, turned or looped.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kinograph.mechanics import Dynamics, contact_positions, forward_kinematics, move_poses, smoothstep
from kinograph.model import Floats, Motion
from kinograph.optimize import Gap

_LOW, _SLOWEST = 0.03, 0.3  # Metres and m/s, for an adult.
_FLAT = np.array([1.0, 0.0, 1.0])


def solve_on_belts(gap: Gap, solve: Callable[[Gap], Motion]) -> Floats:
    """The poses. Each side is made to travel for the solver, and is then put back on its belt."""
    motion, last, first = gap.motion, gap.start - 1, gap.end
    skeleton, sides = motion.skeleton, (slice(gap.start - gap.before, gap.start), slice(first, first + gap.after))
    (leaving, stays), (arriving, will_stay) = (_belt(gap, motion.poses[side]) for side in sides)
    if not (leaving.any() or arriving.any()):
        return solve(gap).poses
    since_last, since_first = (motion.times[:, None] - frame / motion.fps for frame in (last, first))
    carried = np.where(since_first < 0, leaving * since_last, arriving * since_first)
    travelling = move_poses(skeleton, motion.poses, 0.0, -carried)
    solved = solve(replace(gap, motion=motion.with_poses(travelling))).poses

    # What follows was turned, and its belt with it.
    arriving = _rotation(gap, travelling[sides[1]], solved[sides[1]]) @ arriving
    duration = (first - last) / motion.fps
    share = np.clip(since_last / duration, 0, 1)
    carried = leaving * np.minimum(since_last, 0) + arriving * np.maximum(since_first, 0)
    carried += duration * (leaving * share + (arriving - leaving) * share**2 / 2)
    if stays and will_stay:  # Then the body stays on one spot, and the belt makes up the difference.
        spots = [(_com(gap, solved[side]) + carried[side]).mean(axis=0) for side in sides]
        carried += smoothstep(share) * (spots[0] - spots[1]) * _FLAT
    poses = move_poses(skeleton, solved, 0.0, carried)
    poses[: gap.start] = motion.poses[: gap.start]
    return poses


def _belt(gap: Gap, poses: Floats) -> tuple[Floats, bool]:
    """The floor's velocity, and whether the body stays on its spot."""
    body, fps, least = gap.body, gap.motion.fps, _SLOWEST * gap.body.scale**0.5
    com, feet = _com(gap, poses), [point.is_foot for point in body.points]
    stays = bool(np.linalg.norm((com[-1] - com[0]) * _FLAT) * fps / (len(poses) - 1) < least)
    if not (stays and any(feet)):
        return np.zeros(3), stays
    points = contact_positions(gap.motion.skeleton, body, poses)[:, feet]
    heights = (points[1:, :, 1] + points[:-1, :, 1]) / 2 - np.array([point.radius for point in body.points])[feet]
    steps = np.diff(points, axis=0)[np.arange(len(heights)), heights.argmin(axis=1)]
    is_down = heights.min(axis=1) < np.percentile(heights.min(axis=1), 20) + _LOW * body.scale
    velocity = np.median(steps[is_down], axis=0) * fps * _FLAT
    return (velocity if np.linalg.norm(velocity) > least else np.zeros(3)), stays


def _com(gap: Gap, poses: Floats) -> Floats:
    return Dynamics(gap.motion.skeleton, gap.body).centroidal(poses).com


def _rotation(gap: Gap, before: Floats, after: Floats) -> Floats:
    """The turn in the world that took these poses to those."""
    heaviest = [int(gap.body.masses.argmax())]
    old, new = forward_kinematics(gap.motion.skeleton, [before[0], after[0]], heaviest).rotations[:, 0]
    return new @ old.T
