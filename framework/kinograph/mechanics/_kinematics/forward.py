"""Where joints and points are, for many poses at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinograph.model import Body, Floats, Skeleton


class Frames(NamedTuple):
    """World positions (N, J, 3) and rotations (N, J, 3, 3)."""

    positions: Floats
    rotations: Floats


def as_samples(skeleton: Skeleton, values: ArrayLike, name: str, count: int | None = None) -> Floats:
    """An (N, D) array in the one form that the kernels are compiled for."""
    samples = np.ascontiguousarray(values, dtype=np.float64).view()
    if samples.ndim != 2 or samples.shape[1] != skeleton.dof_count or count not in (None, len(samples)):
        rows = "samples" if count is None else count
        raise ValueError(f"{name} must have the shape ({rows}, {skeleton.dof_count}), but has {samples.shape}")
    samples.flags.writeable = False
    return samples


def forward_kinematics(skeleton: Skeleton, poses: ArrayLike, joints: Sequence[int] | None = None) -> Frames:
    """The frames of all joints, or of `joints`, for (N, D) poses. Joint -1 is the world."""
    return _place(skeleton, poses, joints, None, with_rotations=True)


def joint_positions(skeleton: Skeleton, poses: ArrayLike, joints: Sequence[int] | None = None) -> Floats:
    """(N, J, 3) world positions of all joints, or of `joints`."""
    return _place(skeleton, poses, joints, None, with_rotations=False).positions


def point_positions(skeleton: Skeleton, poses: ArrayLike, joints: Sequence[int], local_points: ArrayLike) -> Floats:
    """(N, K, 3) world positions of K points, each given in the frame of its joint."""
    return _place(skeleton, poses, joints, local_points, with_rotations=False).positions


def contact_positions(skeleton: Skeleton, body: Body, poses: ArrayLike) -> Floats:
    """(N, K, 3) centres of the body's contact points."""
    return point_positions(skeleton, poses, [p.joint for p in body.points], [p.position for p in body.points])


def sole_positions(skeleton: Skeleton, body: Body, poses: ArrayLike) -> Floats:
    """(N, K, 3): the bottom of each contact point."""
    soles = contact_positions(skeleton, body, poses)
    soles[:, :, 1] -= [point.radius for point in body.points]
    return soles


def _place(
    skeleton: Skeleton, poses: ArrayLike, joints: Sequence[int] | None, points: ArrayLike | None, with_rotations: bool
) -> Frames:
    from kinograph.mechanics.simd._frames import FRAME_COLUMNS, frame_table, place_points

    samples = as_samples(skeleton, poses, "poses")
    chosen = np.arange(skeleton.joint_count) if joints is None else np.array(joints, dtype=np.int64)
    if ((chosen < -1) | (chosen >= skeleton.joint_count)).any():
        raise ValueError(f"joints must be from 0 to {skeleton.joint_count - 1}, but are {chosen.tolist()}")
    count, width = len(samples), len(chosen)
    local = np.zeros((width, 3)) if points is None else np.array(points, dtype=np.float64, order="C").reshape(width, 3)
    turned = width if with_rotations else 0
    positions, rotations = np.empty((count, 3 * width)), np.empty((count, 9 * turned))
    table = frame_table(skeleton.joint_count, FRAME_COLUMNS)
    tree = skeleton.parents, skeleton.dof_ranges, skeleton.offsets, skeleton.dof_axes
    place_points(*tree, samples, chosen, local, table, positions, rotations)
    return Frames(positions.reshape(count, width, 3), rotations.reshape(count, turned, 3, 3))
