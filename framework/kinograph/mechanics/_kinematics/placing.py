"""Turning and shifting whole poses in the world, on rigs whose top joints may be fixed."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics._kinematics.forward import forward_kinematics
from kinograph.mechanics._kinematics.rotations import is_ball, nearest_angles
from kinograph.model import Floats, Skeleton


def turn_about_y(angles: ArrayLike) -> Floats:
    """(..., 3, 3) rotations. A positive angle turns +z towards +x."""
    angles = np.asarray(angles, dtype=np.float64)
    rotations, sine = np.zeros((*angles.shape, 3, 3)), np.sin(angles)
    rotations[..., 0, 0] = rotations[..., 2, 2] = np.cos(angles)
    rotations[..., 1, 1], rotations[..., 0, 2], rotations[..., 2, 0] = 1, sine, -sine
    return rotations


def move_poses(
    skeleton: Skeleton, poses: Floats, turn: ArrayLike, shift: ArrayLike, *, fixed: Collection[int] = ()
) -> Floats:
    """(N, D) poses, turned about the world's Y axis and then shifted, by one amount or by one for each pose.

    The topmost joints that can do so take the move, so a root marker on the floor and IK targets go along. Those in
    `fixed` leave it to the joints below them.
    """
    rotation, poses = turn_about_y(turn), np.array(poses, dtype=np.float64)
    positions, rotations = forward_kinematics(skeleton, poses)
    positions = (rotation[..., None, :, :] @ positions[..., None])[..., 0] + np.asarray(shift)[..., None, :]
    pending = [(root, False, False) for root in np.flatnonzero(skeleton.parents < 0).tolist()]
    for joint, is_placed, is_turned in pending:
        slides, turns = skeleton.slides(joint), skeleton.turns(joint)
        can_slide, can_turn = slides.stop - slides.start == 3, not is_turned and is_ball(skeleton, joint)
        if joint in fixed:
            can_slide = can_turn = False
        if can_slide or can_turn:
            now = forward_kinematics(skeleton, poses, [int(skeleton.parents[joint]), joint])
            into_parent = now.rotations[:, 0].mT
        if can_slide:
            miss = (into_parent @ (positions[:, joint] - now.positions[:, 1])[..., None])[..., 0]
            poses[:, slides] += miss @ np.linalg.inv(skeleton.dof_axes[slides])
        if can_turn:
            local = into_parent @ rotation @ rotations[:, joint]
            poses[:, turns] = nearest_angles(skeleton.dof_axes[turns], local, poses[:, turns])
        # A joint that is placed but not turned leaves its children out of place.
        is_turned = is_turned or can_turn
        if not (is_turned and (can_slide or (is_placed and not skeleton.offsets[joint].any()))):
            pending += [(child, can_slide, is_turned) for child in skeleton.children[joint]]
    return poses
