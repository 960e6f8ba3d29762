"""What a clip does to a cage: how it turns the bones and jolts the nodes, and where it nears the floor."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import find_loop, skinned_vertices
from kinograph.model import Floats, Ints, Mesh, Motion, SoftBody
from kinograph_flesh._jiggle.binding import embedding
from kinograph_flesh._jiggle.rest import Rest, joint_frames

ADULT = 1.7  # Metres.
_KEY_RATE = 24.0
"""Accelerations are averaged over a frame at this rate, so that jitter and keys baked at a faster one are no jolts."""
_SAME = 1e-3  # Of the size: poses that are nearer than this are one.
_HELD = 0.1  # Seconds.
_VERTICES_AT_ONCE = 1 << 20


def loop_period(motion: Motion, rest: Rest, loop: bool | None) -> int:
    """How many frames the clip takes to repeat, or 0. One that opens on a held pose is taken to start from rest."""
    poses, size = motion.poses[motion.lead_in :], float(np.ptp(rest.vertices, axis=0).max())
    links = np.flatnonzero(rest.weights.sum(axis=0)[:-1]).tolist()
    if loop is False or not links or len(poses) < 3:
        return 0
    held = min(max(round(_HELD * motion.fps), 2), len(poses) - 1)
    origins, rotations = (each[:, links] for each in joint_frames(motion.skeleton, poses[[0, held // 2, held, -1]]))
    changes = np.abs(rotations - rotations[0]).max(axis=(1, 2, 3)) * size / 4
    changes += np.abs(origins - origins[0]).max(axis=(1, 2))
    if not loop and changes[1:3].max() < 0.01 * _SAME * size:
        return 0
    # Keys that were baked at a faster rate than their own have a kink at each, which hides that the last is no worse.
    if changes[-1] < _SAME * size:
        return len(poses) - 1
    found = find_loop(motion.skeleton, poses, links, size / ADULT, is_certain=bool(loop))
    return found.period if found else (len(poses) - 1) * bool(loop)


def carry(nodes: Floats, weights: Floats, rest: Rest, motion: Motion, period: int) -> tuple[Floats, Floats]:
    """(frames, N, 3) accelerations of the skinned nodes, and (frames, J + 1, 4) quaternions from the rest pose.

    A frame's acceleration is the change of velocity as it is left, which is how a viewer plays linear keys.
    """
    from scipy.spatial.transform import Rotation

    origins, rotations = joint_frames(motion.skeleton, motion.poses)
    turns = rotations @ rest.frames.rotations.mT
    shifts = origins - np.einsum("fjab,jb->fja", turns, rest.frames.positions)
    matrices = np.concatenate([turns, shifts[..., None]], axis=3)[motion.lead_in :]
    blends = (weights[:, :, None] * np.c_[nodes, np.ones(len(nodes))][:, None]).reshape(len(nodes), -1)
    places = blends @ matrices.swapaxes(2, 3).reshape(len(matrices), -1, 3)
    steps, span = np.diff(places, axis=0), max(round(motion.fps / _KEY_RATE), 1)
    if len(steps) < period:  # The closing frame is left out. It is the first, moved on by a lap's travel.
        closing = places[:1] - places[-1:]
        travel = ((steps[:1] + steps[-1:]) / 2 - closing).mean(axis=1) * [1, 0, 1]
        steps = np.concatenate([steps, closing + travel])
    accelerations = np.zeros((motion.frame_count, len(nodes), 3))
    if len(steps):
        frames = np.arange(len(places))
        now, before = (each % period if period else each.clip(0, len(steps) - 1) for each in (frames, frames - span))
        accelerations[motion.lead_in :] = (steps[now] - steps[before]) * motion.fps**2 / span
    quaternions = Rotation.from_matrix(turns.reshape(-1, 3, 3)).as_quat().reshape(*turns.shape[:2], 4)
    return accelerations, quaternions


def clearances(cage: SoftBody, meshes: tuple[Mesh, ...], moved: Ints, motion: Motion) -> Floats:
    """(frames, N): how far the lowest of each node's vertices is above the lowest that the flesh ever gets."""
    by_node = embedding(cage).T.tocsr()
    holding, lowest = np.flatnonzero(np.diff(by_node.indptr)), np.full((motion.frame_count, len(cage.nodes)), np.inf)
    floor, step = np.inf, max(_VERTICES_AT_ONCE // len(moved), 1)
    for first in range(motion.lead_in, motion.frame_count, step):
        frames = np.arange(first, min(first + step, motion.frame_count))
        heights = np.hstack([skinned_vertices(mesh, motion, frames)[..., 1] for mesh in meshes])[:, moved]
        lowest[frames[:, None], holding] = np.minimum.reduceat(heights[:, by_node.indices], by_node.indptr[holding], 1)
        floor = min(floor, heights.min())
    return lowest - floor
