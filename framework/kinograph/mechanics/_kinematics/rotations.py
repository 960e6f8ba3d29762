"""Between a joint's angles and its rotation, without flips and without gimbal trouble."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats, Skeleton

_NEAR_LOCK = 0.25  # Radians, within which a small turn spins the angles over four times as far.
_BATCH = 4096  # Rotations at a time, which stay in the processor's cache.


def is_ball(skeleton: Skeleton, joint: int) -> bool:
    """Whether the joint turns about three perpendicular axes, and so can take any rotation."""
    axes = skeleton.dof_axes[skeleton.turns(joint)]
    return len(axes) == 3 and bool(np.abs(axes @ axes.T - np.eye(3)).max() < 1e-9)


def nearest_angles(axes: Floats, rotations: Floats, near: Floats) -> Floats:
    """The (N, 3) turns about three perpendicular axes that give (N, 3, 3) rotations and lie nearest to `near`."""
    hand = np.linalg.det(axes)
    basis = axes * [[1], [1], [hand]]
    m = basis @ rotations @ basis.T
    clearance = np.hypot(m[:, 1, 2], m[:, 2, 2])
    # In gimbal lock any first angle serves. The third is found from the first, so the rotation is always exact.
    first = np.where(clearance > 1e-9, np.arctan2(-m[:, 1, 2], m[:, 2, 2]), near[:, 0])
    row = np.cos(first)[:, None] * m[:, 1] + np.sin(first)[:, None] * m[:, 2]
    angles = np.column_stack([first, np.arctan2(m[:, 0, 2], clearance), hand * np.arctan2(row[:, 0], row[:, 1])])
    step, other_step = wrap_angles(angles - near), wrap_angles(_other_branch(angles) - near)
    return near + np.where((_length(other_step) < _length(step))[:, None], other_step, step)


def nearest_rotations(matrices: Floats) -> Floats:
    """The rotation that is nearest to each of (..., 3, 3) matrices. It is never a reflection."""
    left, _, right = np.linalg.svd(matrices)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return np.asarray(left @ right)


def steady_angles(axes: Floats, rotations: Floats, near: Floats) -> Floats:
    """As `nearest_angles`, but near gimbal lock the part of a turn that would spin the angles is given up."""
    angles, basis = nearest_angles(axes, rotations, near), axes * [[1], [1], [hand := np.linalg.det(axes)]]
    m, share = basis @ rotations @ basis.T, np.minimum((np.cos(near[:, 1]) / _NEAR_LOCK) ** 2, 1)
    first = near[:, 0] + share * (angles[:, 0] - near[:, 0])
    row = np.cos(first)[:, None] * m[:, 1] + np.sin(first)[:, None] * m[:, 2]
    second = np.arctan2(m[:, 0, 2], np.cos(first) * m[:, 2, 2] - np.sin(first) * m[:, 1, 2])
    return near + wrap_angles(np.column_stack([first, second, hand * np.arctan2(row[:, 0], row[:, 1])]) - near)


def continuous_angles(skeleton: Skeleton, poses: Floats) -> Floats:
    """The same poses, with each angle as near as it can be to the frame before. The first frame is unchanged."""
    jumps = (np.abs(np.diff(poses, axis=0)) > np.pi / 2).any(axis=0) & ~skeleton.dof_slides
    result = poses.copy() if jumps.any() else poses
    for joint in np.unique(skeleton.dof_joints[jumps]).tolist():
        angles = result[:, skeleton.turns(joint)]
        if is_ball(skeleton, joint):
            other = _other_branch(angles)
            switches = (
                _length(wrap_angles(other[1:] - angles[:-1])) < _length(wrap_angles(angles[1:] - angles[:-1])) - 1e-9
            )
            switched = np.r_[False, np.cumsum(switches) % 2 == 1]
            angles[switched] = other[switched]
        angles[:] = np.unwrap(angles, axis=0)
    return result


def step_velocities(skeleton: Skeleton, poses: Floats, fps: float) -> Floats:
    """(N - 1, D) constant velocities that lead from each pose to the next, for `Dynamics` with ball joints."""
    steps = np.diff(poses, axis=0)
    steps[:, ~skeleton.dof_slides] = wrap_angles(steps[:, ~skeleton.dof_slides])
    firsts, batch = skeleton.dof_ranges[_three_turn_joints(skeleton), 1], max(_BATCH // max(len(poses), 1), 1)
    for start in range(0, len(firsts), batch):
        turns = firsts[start : start + batch, None] + np.arange(3)
        quaternions = _quaternions(skeleton.dof_axes[turns], poses[:, turns])
        steps[:, turns] = _turn_between(quaternions[..., :-1], quaternions[..., 1:])
    return steps * fps


def resample_poses(skeleton: Skeleton, poses: Floats, frames: Floats) -> Floats:
    """Poses at fractional frame numbers, on cubic splines through the slides and the quaternions."""
    from scipy.interpolate import CubicSpline
    from scipy.spatial.transform import Rotation

    poses, knots = continuous_angles(skeleton, poses), np.arange(len(poses))
    result = CubicSpline(knots, poses)(frames)
    for joint in (joint for joint in _three_turn_joints(skeleton) if is_ball(skeleton, joint)):
        turns = skeleton.turns(joint)
        quaternions = same_signs(_quaternions(skeleton.dof_axes[turns], poses[:, turns]).T)
        rotations = Rotation.from_quat(CubicSpline(knots, quaternions)(frames)).as_matrix()
        result[:, turns] = nearest_angles(skeleton.dof_axes[turns], rotations, result[:, turns])
    return result


def rotation_vectors(axes: Floats, angles: Floats) -> Floats:
    """(N, 3): the rotation that three turns make together."""
    return _logarithm(_quaternions(axes, angles))


def _three_turn_joints(skeleton: Skeleton) -> list[int]:
    return [int(joint) for joint in np.flatnonzero(skeleton.dof_ranges[:, 2] - skeleton.dof_ranges[:, 1] == 3)]


def unit_vectors(vectors: Floats) -> Floats:
    """Along the last axis. One of no length stays so."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def wrap_angles(angles: Floats) -> Floats:
    """The same turns, from -pi to pi."""
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))


def _length(steps: Floats) -> Floats:
    return np.linalg.norm(steps, axis=1)


def _other_branch(angles: Floats) -> Floats:
    """The second set of angles that gives the same rotation."""
    return np.pi + angles * [1, -1, 1]


def _quaternions(axes: Floats, angles: Floats) -> Floats:
    """x, y, z and w as (4, N), or as (4, J, N) for J joints. Composing these is several times faster than SciPy's."""
    halves, axes = np.ascontiguousarray(angles.T) / 2, np.moveaxis(axes, (-2, -1), (0, 1))[..., None]
    first, second, third = (
        np.concatenate([axis * np.sin(half), np.cos(half)[None]]) for axis, half in zip(axes, halves, strict=True)
    )
    return _product(_product(first, second), third)


def _product(a: Floats, b: Floats) -> Floats:
    vector = [a[3] * b[i] + b[3] * a[i] + a[j] * b[k] - a[k] * b[j] for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1))]
    return np.array([*vector, a[3] * b[3] - (a[0] * b[0] + a[1] * b[1] + a[2] * b[2])])


def _turn_between(start: Floats, end: Floats) -> Floats:
    """The rotation vectors that lead from one to the other, in the frame of `start`."""
    return _logarithm(_product(np.concatenate([-start[:3], start[3:]]), end))


def _logarithm(quaternions: Floats) -> Floats:
    sine = np.maximum(np.linalg.norm(quaternions[:3], axis=0), 1e-300)
    angle = np.copysign(2 * np.arctan2(sine, np.abs(quaternions[3])), quaternions[3])
    return (quaternions[:3] * (angle / sine)).T


def same_signs(quaternions: Floats) -> Floats:
    """(N, 4), each with the sign nearest to the one before, so that they can be blended and differenced."""
    flips = (quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0
    return np.where(np.r_[0, np.cumsum(flips)][:, None] % 2, -quaternions, quaternions)
