"""MuJoCo's coordinates for a skeleton, which the MJCF and NPZ writers share."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import continuous_angles
from kinograph.model import Floats, Skeleton
from kinograph_formats._conventions import TO_Y_UP, transformed
from kinograph_formats._local_motion import local_positions, local_quaternions

TO_Z_UP = TO_Y_UP["z"].T


def is_free(skeleton: Skeleton, joint: int) -> bool:
    """Whether this is a root with three slides and three turns."""
    return bool(skeleton.parents[joint] < 0 and (np.diff(skeleton.dof_ranges[joint]) == 3).all())


def qpos(skeleton: Skeleton, poses: Floats) -> Floats:
    """(N, nq), joint by joint, depth first. A free root has its position, Z up, and a quaternion with w first."""
    skeleton, poses = transformed(skeleton, TO_Z_UP, 1.0), continuous_angles(skeleton, poses)
    columns = []
    for joint in sorted(range(skeleton.joint_count), key=skeleton.lineage):
        if is_free(skeleton, joint):
            quaternions = local_quaternions(skeleton, poses, joint)
            columns += [local_positions(skeleton, poses, joint), quaternions[:, [3, 0, 1, 2]]]
        else:
            columns.append(poses[:, skeleton.dof_joints == joint])
    return np.hstack(columns)
