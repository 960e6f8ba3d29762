"""Recasting a motion in the one layout that every BVH reader expects."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import nearest_angles
from kinograph.model import Floats, Motion, Origin, Skeleton
from kinograph_formats._local_motion import local_positions, local_quaternions

# X comes first where it can, since somersaults and most flexion are about it, and only the middle angle can lock.
_ORDERS = ([0, 2, 1], [0, 1, 2], [2, 0, 1], [2, 1, 0], [1, 0, 2], [1, 2, 0])


def portable(motion: Motion) -> Motion:
    """The same motion, to be written in centimetres with Y up, three turns on each joint and an End Site on each leaf.

    Roots, and joints that slide, also get three slides.
    """
    source = motion.skeleton
    names, parents, offsets = list(source.names), source.parents.tolist(), list(source.offsets)
    dof_joints, axes, slides, columns = list[int](), list[Floats](), list[bool](), list[Floats]()
    for joint, parent in enumerate(source.parents.tolist()):
        first_slide, first_turn, end = source.dof_ranges[joint]
        if not source.children[joint]:
            if first_slide == end and parent >= 0 and len(source.children[parent]) == 1:
                continue
            names.append(f"{names[joint]} tip")
            parents.append(joint)
            offsets.append(np.zeros(3))
        if parent < 0:  # Readers differ on whether a root's channels add to its offset. With none, they agree.
            offsets[joint] = np.zeros(3)
        groups = [(False, *_turns(source, motion.poses, joint))]
        if parent < 0 or first_slide < first_turn:
            groups.insert(0, (True, np.eye(3), local_positions(source, motion.poses, joint) - offsets[joint]))
        for is_slide, three_axes, values in groups:
            dof_joints += [joint] * 3
            slides += [is_slide] * 3
            axes.append(three_axes)
            columns.append(values)
    tree = tuple(names), np.array(parents), np.array(offsets)
    skeleton = Skeleton(*tree, np.array(dof_joints), np.vstack(axes), np.array(slides))
    return Motion(skeleton, np.hstack(columns), motion.fps, motion.lead_in, Origin(unit=0.01))


def _turns(skeleton: Skeleton, poses: Floats, joint: int) -> tuple[Floats, Floats]:
    """Three axes and their angles. Where an order holds the joint's own turns they are copied, and so cannot flip."""
    from scipy.spatial.transform import Rotation

    own, angles = skeleton.dof_axes[skeleton.turns(joint)], poses[:, skeleton.turns(joint)]
    if (np.count_nonzero(own, axis=1) == 1).all():
        wanted = np.abs(own).argmax(axis=1).tolist()
        for order in _ORDERS:
            if [axis for axis in order if axis in wanted] == wanted:
                return np.eye(3)[order], angles @ own[:, order]
    axes = np.eye(3)[_ORDERS[0]]
    rotations = Rotation.from_quat(local_quaternions(skeleton, poses, joint)).as_matrix()
    return axes, nearest_angles(axes, rotations, np.zeros((len(poses), 3)))
