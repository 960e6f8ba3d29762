"""Recasting a motion in the one layout that every BVH reader expects."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph.mechanics import nearest_angles
from kinograph.model import Floats, Motion, Origin, Skeleton
from kinograph_formats._conventions import TO_Y_UP
from kinograph_formats._euler import ORDERS, composed, steadiest
from kinograph_formats._local_motion import local_positions
from kinograph_formats._names import distinct, one_word

_SLANT = 1e-9


def is_from_bvh(motion: Motion) -> bool:
    """Whether the motion still has the channels that a BVH file gave it."""
    return motion.origin.format == "bvh" and bool(motion.origin.details) and _is_aligned(motion.skeleton.dof_axes)


def portable(motion: Motion) -> Motion:
    """The same joint positions, with one root, three turns on each joint and an End Site on each leaf.

    The root, and joints that slide, also get three slides. A motion from no file is written in centimetres.
    """
    source, poses = under_one_root(motion.skeleton), motion.poses
    origin = Origin(unit=motion.origin.unit, up=motion.origin.up) if motion.origin.format else Origin(unit=0.01)
    file_axes, frames = TO_Y_UP[origin.up].T, _frames(source)
    names = distinct(one_word(name, '{}"\\') for name in source.names)
    parents, offsets = source.parents.tolist(), list[Floats]()
    dof_joints, axes, slides, columns = list[int](), list[Floats](), list[bool](), list[Floats]()
    for joint, parent in enumerate(source.parents.tolist()):
        offsets.append(source.offsets[joint] @ frames[parent])
        if _is_end_site(source, joint):
            names[joint] = f"{names[parent]} tip"
            continue
        order, angles = _turns(source, motion, joint, frames[parent], frames[joint])
        groups = [(False, np.eye(3)[order], angles)]
        if parent < 0 or source.dof_slides[source.dof_joints == joint].any():
            places = local_positions(source, poses, joint) @ frames[parent]
            # Readers differ on whether channels add to an offset. With none they agree, and ours goes by the nearer.
            if parent < 0 or np.abs(places).sum() < np.abs(places - offsets[joint]).sum():
                offsets[joint] = np.zeros(3)
            groups.insert(0, (True, file_axes, (places - offsets[joint]) @ file_axes.T))
        for is_slide, three_axes, values in groups:
            dof_joints += [joint] * 3
            slides += [is_slide] * 3
            axes.append(three_axes)
            columns.append(values)
    for joint in sorted(set(dof_joints) - set(parents)):
        names.append(f"{names[joint]} tip")
        parents.append(joint)
        offsets.append(np.zeros(3))
    tree = tuple(names), np.array(parents), np.array(offsets)
    skeleton = Skeleton(*tree, np.array(dof_joints), np.vstack(axes), np.array(slides))
    return Motion(skeleton, np.hstack(columns), motion.fps, motion.lead_in, origin)


def under_one_root(skeleton: Skeleton) -> Skeleton:
    """Several roots hang from a new joint that stands still at the origin. The poses still fit."""
    if np.count_nonzero(skeleton.parents < 0) == 1:
        return skeleton
    return replace(
        skeleton,
        names=(*distinct(["world"], skeleton.names), *skeleton.names),
        parents=np.r_[-1, skeleton.parents + 1],
        offsets=np.vstack([np.zeros(3), skeleton.offsets]),
        dof_joints=skeleton.dof_joints + 1,
    )


def _is_end_site(skeleton: Skeleton, joint: int) -> bool:
    """An End Site has no name, so a tip with a name of its own stays a joint."""
    parent = skeleton.parents[joint]
    is_bare = parent >= 0 and joint not in skeleton.dof_joints and not skeleton.children[joint]
    return bool(is_bare and len(skeleton.children[parent]) == 1 and skeleton.names[joint].endswith(" tip"))


def _frames(skeleton: Skeleton) -> list[Floats]:
    """Each joint's axes in the file, and last the world's. They are turned so that every hinge lies along one.

    A ball joint that carries only a hinge takes the turn, so that the file's zero pose is one that the limb can hold.
    """
    frames = [np.eye(3)] * (skeleton.joint_count + 1)
    counts = skeleton.dof_ranges[:, 2] - skeleton.dof_ranges[:, 1]
    for joint, parent in enumerate(skeleton.parents.tolist()):
        frames[joint], children = frames[parent], skeleton.children[joint]
        hinge = children[0] if counts[joint] == 3 and len(children) == 1 and parent >= 0 else joint
        if counts[hinge] == 1 and not _is_aligned(axis := skeleton.dof_axes[skeleton.turns(hinge)] @ frames[parent]):
            nearest = np.sign(axis[0]) * np.eye(3)[np.abs(axis).argmax()]
            cross = np.cross(np.eye(3), np.cross(nearest, axis[0]))
            frames[joint] = frames[parent] @ (np.eye(3) + cross + cross @ cross / (1 + nearest @ axis[0]))
    return frames


def _turns(skeleton: Skeleton, motion: Motion, joint: int, above: Floats, frame: Floats) -> tuple[list[int], Floats]:
    """An order of axes, and angles. Where an order holds the joint's own turns they are copied, and so cannot flip."""
    axes, angles = skeleton.dof_axes[skeleton.turns(joint)] @ frame, motion.poses[:, skeleton.turns(joint)]
    rest, wanted, own = above.T @ frame, np.abs(axes).argmax(axis=1).tolist(), None
    if _is_aligned(axes) and np.abs(rest - np.eye(3)).max() < _SLANT:
        orders = (order for order in ORDERS if [axis for axis in order if axis in wanted] == wanted)
        own = next(((order, angles @ axes.round()[:, order]) for order in orders), None)
    elif len(wanted) == 1:  # Two fixed angles slant the hinge.
        order = next(order for order in ORDERS if order[2:] == wanted)
        own = order, nearest_angles(np.eye(3)[order], rest[None], np.zeros((1, 3))) + angles @ axes.round()[:, order]
    return own if own and len(wanted) < 3 else steadiest(rest @ composed(axes, angles), motion.lead_in, own)


def _is_aligned(axes: Floats) -> bool:
    return bool((np.count_nonzero(np.abs(axes) > _SLANT, axis=1) == 1).all())
