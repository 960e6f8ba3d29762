"""A simple skinned figure, so that a bare skeleton shows in any viewer."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import bone_lengths, capsule_mesh, find_limb_pairs, joint_positions
from kinograph.model import Body, Capsule, Mesh, Motion, Skin

_BLUE = (0.1, 0.3, 0.6)


def figure_mesh(motion: Motion, body: Body | None, name: str) -> Mesh:
    """The body's capsules, or else thin bones, at the zero pose. Each vertex is wholly on its capsule's joint."""
    skeleton = motion.skeleton
    shapes, fineness = (body.shapes, ()) if body and body.shapes else (_thin_bones(motion), (8, 2))
    parts = [capsule_mesh(shape, *fineness) for shape in shapes]
    points, normals, triangles = (np.array(part) for part in zip(*parts, strict=True))
    rest = joint_positions(skeleton, np.zeros((1, skeleton.dof_count)))[0]
    count, each = points.shape[:2]
    joints = np.repeat([shape.joint for shape in shapes], each)
    binds = np.tile(np.eye(3, 4), (len(rest), 1, 1))
    binds[:, :, 3] = -rest
    return Mesh(
        points.reshape(-1, 3) + rest[joints],
        (triangles + each * np.arange(count)[:, None, None]).reshape(-1, 3),
        name,
        Skin(np.arange(len(rest)), binds, joints[:, None], np.ones((len(joints), 1))),
        normals=normals.reshape(-1, 3),
        colour=_BLUE,
    )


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
