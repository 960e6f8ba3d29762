"""Turning one rig's links as another's turn, in closed form. It starts the IK on the right side of every limit."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from kinograph.mechanics import forward_kinematics, is_ball, nearest_angles
from kinograph.model import Floats, Skeleton


def copy_turns(
    skeleton: Skeleton, pose: Floats, goals: Mapping[int, Floats], free: Collection[int], limits: Floats | None
) -> Floats:
    """(N, D) copies of `pose`, in which each link has its (N, 3, 3) world rotation, as far as one joint can give it.

    That joint is the nearest of `free` at or above the link. Limits only choose between equal sets of angles.
    """
    poses = np.tile(pose, (len(next(iter(goals.values()))), 1))
    middles = pose if limits is None else np.clip(limits, -np.pi, np.pi).mean(axis=1)
    turned = set[int]()
    for link in sorted(goals):
        joint = max((above for above in skeleton.lineage(link) if above in free), default=-1)
        if joint < 0 or joint in turned:
            continue
        turned.add(joint)
        parent, own, end = forward_kinematics(
            skeleton, poses, [int(skeleton.parents[joint]), joint, link]
        ).rotations.swapaxes(0, 1)
        local, turns = parent.mT @ goals[link] @ end.mT @ own, skeleton.turns(joint)
        axes = skeleton.dof_axes[turns]
        if is_ball(skeleton, joint):
            angles = nearest_angles(axes, local, np.broadcast_to(middles[turns], (len(poses), 3)))
            if limits is not None:  # A joint with limits stays on this side of gimbal lock.
                angles = np.where(np.cos(angles[:, 1:2]) < 0, np.pi + angles * [1, -1, 1], angles)
                angles -= 2 * np.pi * np.round((angles - middles[turns]) / (2 * np.pi))
            poses[:, turns] = angles
        elif len(axes) == 1:
            sines = (local - local.mT)[:, [2, 0, 1], [1, 2, 0]] @ axes[0]
            poses[:, turns.start] = np.arctan2(sines, np.trace(local, axis1=1, axis2=2) - 1)
    return poses
