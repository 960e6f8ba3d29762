"""Two files of one rig may still differ in their channels, and in where they put the root's offset."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import forward_kinematics, is_ball, joint_positions, nearest_angles
from kinograph.model import Floats, Motion, Skeleton


def poses_on(skeleton: Skeleton, motion: Motion, tolerance: float) -> Floats | None:
    """The motion's poses for this skeleton, or None if they would put a joint more than `tolerance` from its place."""
    source = motion.skeleton
    if skeleton.names != source.names or not np.array_equal(skeleton.parents, source.parents):
        return None
    poses = np.zeros((motion.frame_count, skeleton.dof_count))
    for joint, parent in enumerate(skeleton.parents.tolist()):
        slides, turns, own_slides, own_turns = (each(joint) for s in (skeleton, source) for each in (s.slides, s.turns))
        place = (
            source.offsets[joint] - skeleton.offsets[joint] + motion.poses[:, own_slides] @ source.dof_axes[own_slides]
        )
        poses[:, slides] = place @ np.linalg.pinv(skeleton.dof_axes[slides])
        if np.array_equal(skeleton.dof_axes[turns], source.dof_axes[own_turns]):
            poses[:, turns] = motion.poses[:, own_turns]
        elif is_ball(skeleton, joint):
            above, own = forward_kinematics(source, motion.poses, [parent, joint]).rotations.swapaxes(0, 1)
            poses[:, turns] = nearest_angles(skeleton.dof_axes[turns], above.mT @ own, poses[:, turns])
    some = slice(None, None, -(-motion.frame_count // 50))
    misses = joint_positions(skeleton, poses[some]) - joint_positions(source, motion.poses[some])
    return poses if np.abs(misses).max() < tolerance else None
