"""A simple skinned figure, so that a bare skeleton shows in any viewer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph.mechanics import bone_lengths, capsule_figure, find_limb_pairs, joint_positions
from kinograph.model import Body, Capsule, Mesh, Motion

_BLUE = (0.1, 0.3, 0.6)


def figure_mesh(motion: Motion, body: Body | None, name: str) -> Mesh:
    """The body's capsules, or else thin bones."""
    shapes, fineness = (body.shapes, ()) if body and body.shapes else (_thin_bones(motion), (8, 2))
    return replace(capsule_figure(motion.skeleton, shapes, name, *fineness), colour=_BLUE)


def _thin_bones(motion: Motion) -> tuple[Capsule, ...]:
    skeleton, poses = motion.skeleton, motion.sample_poses(24)
    positions = joint_positions(skeleton, poses)
    lengths, size = bone_lengths(skeleton, positions), float(np.ptp(positions[0], axis=0).max()) or 1.0
    for legs in find_limb_pairs(skeleton, positions)[:1]:  # A root on the floor is not joined to the body.
        lengths[np.intersect1d(skeleton.lineage(legs.base), skeleton.dof_joints[skeleton.dof_slides])] = 0
    bones = []
    for joint in np.flatnonzero(lengths).tolist():
        slides = skeleton.slides(joint)
        x, y, z = (skeleton.offsets[joint] + np.median(poses[:, slides], axis=0) @ skeleton.dof_axes[slides]).tolist()
        radius = min(0.012 * size, 0.2 * lengths[joint])
        bones.append(Capsule(int(skeleton.parents[joint]), (0, 0, 0), (x, y, z), radius, radius / 2))
    balls = (Capsule(joint, (0, 0, 0), (0, 0, 0), 0.03 * size, 0.03 * size) for joint in range(skeleton.joint_count))
    return tuple(bones or balls)
