"""Turning all of a skeleton's ball joints at once, on their own channels."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics._kinematics.rotations import _product, _turn_between, is_ball, nearest_angles
from kinograph.model import Floats, Ints, Skeleton

_AXES = np.eye(3)
_SKEW = np.cross(_AXES[:, None], _AXES).mT.reshape(3, 9)  # From a vector to the matrix of its cross product.


class TangentSpace:
    """Small changes of (N, D) poses as (N, D) *offsets*, which have no gimbal lock.

    A ball joint's offset is a rotation vector in its own axes, as in `Dynamics`. Any other DOF's is added to it.
    """

    def __init__(self, skeleton: Skeleton) -> None:
        self.joints: Ints = np.flatnonzero([is_ball(skeleton, joint) for joint in range(skeleton.joint_count)])
        self.dofs: Ints = skeleton.dof_ranges[self.joints, 1:2] + np.arange(3)
        # Work is done in each joint's own basis, where its turns are about x, y and z, or x, y and -z.
        axes = skeleton.dof_axes[self.dofs]
        self._signs = np.ones((len(axes), 3))
        self._signs[:, 2] = np.sign(np.linalg.det(axes))
        self._bases = axes * self._signs[:, :, None]

    def add(self, poses: Floats, offsets: Floats) -> Floats:
        """The poses after the offsets, with the nearest angles. Where an offset is zero, a joint's are unchanged."""
        result = poses + offsets
        rows, balls = np.nonzero(offsets[:, self.dofs].any(axis=2))
        cells = rows[:, None], self.dofs[balls]
        vectors = np.einsum("nij,nj->in", self._bases[balls], offsets[cells])
        angles = np.linalg.norm(vectors, axis=0)
        turns = np.vstack([vectors * np.sinc(angles / (2 * np.pi)) / 2, np.cos(angles / 2)])
        near = poses[cells] * self._signs[balls]
        result[cells] = _angles(_product(_quaternions(near), turns), near) * self._signs[balls]
        return result

    def subtract(self, wanted: Floats, poses: Floats) -> Floats:
        """The offsets that lead from `poses` to `wanted`."""
        offsets = wanted - poses
        start, end = (_quaternions((p[:, self.dofs] * self._signs).reshape(-1, 3)) for p in (poses, wanted))
        vectors = _turn_between(start, end).reshape(len(offsets), len(self.dofs), 3)
        offsets[:, self.dofs] = np.einsum("bij,nbi->nbj", self._bases, vectors)
        return offsets

    def swing(self, poses: Floats, balls: Ints, tangents: Floats) -> None:
        """Turn some balls, in place, by (N, B, 3) axes in their parents' frames times tan(angle / 2)."""
        dofs, signs = self.dofs[balls], self._signs[balls]
        vectors = (self._bases[balls] @ tangents.transpose(1, 2, 0)).transpose(1, 2, 0).reshape(3, -1)
        near = (poses[:, dofs] * signs).reshape(-1, 3)
        turned = _product(np.vstack([vectors, np.ones(len(near))]), _quaternions(near))
        poses[:, dofs] = _angles(turned, near).reshape(tangents.shape) * signs


def _quaternions(angles: Floats) -> Floats:
    """(4, N), of (N, 3) turns about x, y and z."""
    (sx, sy, sz), (cx, cy, cz) = np.sin(angles.T / 2), np.cos(angles.T / 2)
    x, y, z, w = sx * cy, cx * sy, sx * sy, cx * cy
    return np.array([x * cz + y * sz, y * cz - x * sz, z * cz + w * sz, w * cz - z * sz])


def _angles(quaternions: Floats, near: Floats) -> Floats:
    """Of quaternions of any length. Angles depend only on ratios, so the matrix is left multiplied by its square."""
    vector, scalar = quaternions[:3].T, quaternions[3]
    matrices = 2 * vector[:, :, None] * vector[:, None, :]
    matrices += (2 * scalar[:, None] * vector @ _SKEW).reshape(-1, 3, 3)
    matrices += (scalar * scalar - (vector * vector).sum(axis=1))[:, None, None] * _AXES
    return nearest_angles(_AXES, matrices, near)
