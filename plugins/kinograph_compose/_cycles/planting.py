"""Keeping feet planted in a closed cycle: spreading the error over it has dragged them along."""

from __future__ import annotations

import numpy as np

from kinograph.contact import lockable_points, plan_foot_lock
from kinograph.mechanics import CorrectionRig, contact_positions, turn_about_y
from kinograph.model import Body, Contacts, Floats, Motion
from kinograph_compose._cycles.path import Stride

_MOST_SHARE, _MOST_SLIP = 0.5, 0.008  # How much of the source's own slip is taken out, and at most how many metres.


def slips_of(points: Floats, stride: Stride, floor_step: Floats) -> Floats:
    """(P, K, 3) steps over the floor, of (P + 1, K, 3) points that `stride` carries along, with its turn undone."""
    cycles = np.linspace(0, 1, len(points))
    steps = np.diff(stride.move_points(points, cycles), axis=0) - floor_step
    return steps @ turn_about_y(stride.turn * cycles[:-1]) * [1, 0, 1]


def planted_poses(cycle: Motion, body: Body, contacts: Contacts, stride: Stride, slips: Floats) -> Floats:
    """The P poses of a cycle without its travel, with limbs bent so that planted points slip less than in the source.

    `slips` are the source's. Taking all of them out could move a foot too far from it. The foot lock sees the cycle
    between copies of itself, and without the slip that is to stay.
    """
    period, ends = cycle.frame_count, lockable_points(cycle.skeleton, body, contacts.touching)
    laps, frames = np.arange(-period, 2 * period + 1) / period, np.arange(3 * period + 1) % period
    touching, slips = contacts.touching[:, ends], slips[:, ends]
    lengths = (np.linalg.norm(slips, axis=2) * (touching & np.roll(touching, -1, axis=0))).sum(axis=0)
    kept = slips * (1 - np.minimum(_MOST_SHARE, _MOST_SLIP * body.scale / (lengths + 1e-12)))[:, None]
    turns, points = turn_about_y(stride.turn * laps), contact_positions(cycle.skeleton, body, cycle.poses)[:, ends]
    kept = np.roll(kept[frames] @ turns.mT, 1, axis=0).cumsum(axis=0) * [1, 0, 1]
    path = stride.move_points(points[frames], laps) - kept
    lock = plan_foot_lock(body, contacts, cycle.fps, ends, path, touching[frames], fix_floor=False)
    goals, weights = lock.goals(path, body, cycle.fps)
    moves, rig = ((goals - path) @ turns)[period : 2 * period + 1], CorrectionRig(cycle, body, ends)
    moves = moves[:-1] - np.linspace(-0.5, 0.5, period + 1)[:-1, None, None] * (moves[-1] - moves[0])
    reached = rig.reach(rig.from_source(cycle.poses), points + moves, weights[period : 2 * period])
    return rig.to_source(cycle.poses, reached)
