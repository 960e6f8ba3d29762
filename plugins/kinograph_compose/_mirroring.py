"""The node that swaps left for right."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from kinograph import node
from kinograph.mechanics import continuous_angles, is_ball, joint_positions, nearest_angles
from kinograph.model import Floats, Motion, Skeleton
from kinograph_compose._local import local_frames
from kinograph_compose._pairing import Anatomy
from kinograph_compose._symmetry import Symmetry

_SAME_AXIS = np.cos(np.radians(25))
_WORTH_SAYING = 0.005  # Of the body's size.


@node
def mirror(motion: Motion, *, axis: Literal["x", "z"] | None = None) -> Motion:
    """Swap left for right, on the same skeleton. Remarks say how far unequal sides keep it from a true mirror image.

    Args:
        axis: The horizontal axis that changes sign, with Y up. By default it is the one that runs most nearly across
            the body at the start, so that it keeps facing the same way.
    """
    anatomy = Anatomy(motion)
    symmetry = Symmetry(anatomy, None if axis is None else "xyz".index(axis))
    skeleton, (lead_in, source) = motion.skeleton, np.split(motion.poses, [motion.lead_in])
    poses = source.copy()
    for joint, twin in enumerate(anatomy.twins[:-1]):
        if twin is not None:
            poses[:, skeleton.slides(joint)] = _slides(skeleton, source, joint, twin, symmetry)
            poses[:, skeleton.turns(joint)] = _turns(skeleton, source, joint, twin, symmetry)
    result = motion.with_poses(np.vstack([lead_in, continuous_angles(skeleton, poses)]))
    remarks = (*motion.origin.remarks, *_remarks(motion, result, anatomy.twins[:-1], symmetry))
    return replace(result, origin=replace(motion.origin, remarks=remarks))


def _slides(skeleton: Skeleton, poses: Floats, joint: int, twin: int, symmetry: Symmetry) -> Floats:
    own, theirs = skeleton.slides(joint), skeleton.slides(twin)
    axes, above = skeleton.dof_axes[own], symmetry.images[skeleton.parents[joint]]
    if not len(axes) or len(axes) != len(skeleton.dof_axes[theirs]):
        return poses[:, own]
    moves = poses[:, theirs] @ skeleton.dof_axes[theirs] @ above
    return np.asarray((moves + skeleton.offsets[twin] @ above - skeleton.offsets[joint]) @ np.linalg.pinv(axes))


def _turns(skeleton: Skeleton, poses: Floats, joint: int, twin: int, symmetry: Symmetry) -> Floats:
    own, theirs = skeleton.turns(joint), skeleton.turns(twin)
    axes, above = skeleton.dof_axes[own], symmetry.images[skeleton.parents[joint]]
    if not len(axes) or theirs.start == theirs.stop:
        return poses[:, own]
    # In a mirror, a turn about an axis is the opposite turn about that axis's image.
    mirrored = -skeleton.dof_axes[theirs] @ above
    cosines = (mirrored * axes).sum(axis=1) if len(mirrored) == len(axes) else np.zeros(1)
    angles = poses[:, theirs] * np.sign(cosines) if np.abs(cosines).min() > _SAME_AXIS else None
    if angles is not None and not is_ball(skeleton, joint):
        angles[:, -1] += symmetry.shifts[joint]
        return angles
    rotations = above.T @ local_frames(skeleton, poses, [twin]).rotations[:, 0] @ symmetry.images[joint]
    if is_ball(skeleton, joint):
        is_plain = angles is not None and np.allclose(above, symmetry.images[joint], atol=0.3)
        return nearest_angles(axes, rotations, angles if angles is not None and is_plain else np.zeros((len(poses), 3)))
    from scipy.spatial.transform import Rotation

    return np.asarray(Rotation.from_matrix(rotations).as_rotvec() @ np.linalg.pinv(axes))  # As near as it can turn.


def _remarks(source: Motion, result: Motion, twins: list[int | None], symmetry: Symmetry) -> list[str]:
    skeleton, remarks = source.skeleton, []
    paired = [j for j, twin in enumerate(twins) if twin is not None and (j in skeleton.dof_joints or not j)]
    if all(twins[joint] == joint for joint in paired):
        remarks.append("Mirrored, but no joint has a twin on another side, so none changed places.")
    lone = [skeleton.names[joint] for joint in np.unique(skeleton.dof_joints) if twins[joint] is None]
    if lone:
        remarks.append(f"Not mirrored, for lack of a twin: {', '.join(lone[:6])}{', ...' * (len(lone) > 6)}.")
    wanted = joint_positions(skeleton, source.sample_poses(200), [twins[joint] or 0 for joint in paired])
    gaps = joint_positions(skeleton, result.sample_poses(200), paired) - wanted @ symmetry.images[-1]
    gaps[..., symmetry.axis] -= np.median(gaps[..., symmetry.axis])  # A body that is fixed is mirrored where it stands.
    worst = np.linalg.norm(gaps, axis=2).max(axis=0)
    if worst.max() > _WORTH_SAYING * np.ptp(wanted, axis=1).max() + 1e-9:
        name = skeleton.names[paired[worst.argmax()]]
        remarks.append(f"The rig's sides differ, so {name} is up to {100 * worst.max():.1f} cm from its mirror image.")
    return remarks
