"""A joint's motion in its parent's frame, as formats without Euler angles want it."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import same_signs
from kinograph.model import Floats, Skeleton


def local_positions(skeleton: Skeleton, poses: Floats, joint: int) -> Floats:
    """(N, 3): the joint's offset and slides together."""
    slides = skeleton.slides(joint)
    return skeleton.offsets[joint] + poses[:, slides] @ skeleton.dof_axes[slides]


def local_quaternions(skeleton: Skeleton, poses: Floats, joint: int) -> Floats:
    """(N, 4) as x, y, z, w, with `same_signs`."""
    from scipy.spatial.transform import Rotation

    rotations, turns = Rotation.identity(len(poses)), skeleton.turns(joint)
    for axis, angles in zip(skeleton.dof_axes[turns], poses[:, turns].T, strict=True):
        rotations = rotations * Rotation.from_rotvec(np.outer(angles, axis))
    return same_signs(rotations.as_quat())
