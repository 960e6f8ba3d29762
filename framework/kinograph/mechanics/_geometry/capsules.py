"""The triangles of a tapered capsule."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kinograph.mechanics._kinematics.forward import joint_positions
from kinograph.model import Capsule, Floats, Ints, Mesh, Skeleton, Skin


def capsule_mesh(shape: Capsule, around: int = 20, rings: int = 6) -> tuple[Floats, Floats, Ints]:
    """Points and unit normals in the joint's frame, and triangles that are anticlockwise from outside.

    Each end has a pole and `rings` rings of `around` points, so the triangles are the same for every shape.
    """
    along = np.subtract(shape.end, shape.start)
    length, taper = float(np.linalg.norm(along)), shape.start_radius - shape.end_radius
    balls = np.array([(*shape.start, shape.start_radius), (*shape.end, shape.end_radius)])
    if length > abs(taper) + 1e-9:
        axis, seam = along / length, np.arcsin(taper / length)  # The latitude at which the cone touches both balls.
    else:  # One ball holds the other.
        axis, seam, balls = np.array([0.0, 1.0, 0.0]), 0.0, balls[[int(taper < 0)] * 2]
    across = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    across /= np.linalg.norm(across)
    turns = np.arange(around) * 2 * np.pi / around
    circle = np.outer(np.cos(turns), across) + np.outer(np.sin(turns), np.cross(axis, across))
    latitudes = np.r_[np.linspace(-np.pi / 2, seam, rings + 1)[1:], np.linspace(seam, np.pi / 2, rings + 1)[:-1]]
    normals = np.vstack([-axis, *(np.cos(angle) * circle + np.sin(angle) * axis for angle in latitudes), axis])
    owners = np.repeat(balls, len(normals) // 2, axis=0)
    return owners[:, :3] + owners[:, 3:] * normals, normals, ring_triangles(2 * rings, around)


def ring_triangles(rings: int, around: int) -> Ints:
    """The closed surface of a pole, some rings that run anticlockwise about the way ahead, and another pole."""
    # Each pole stands in for a whole ring, and the triangles that this collapses are dropped.
    grid = np.clip(np.arange(-around, (rings + 1) * around) + 1, 0, rings * around + 1).reshape(-1, around)
    turned = np.roll(grid, -1, axis=1)
    quads = np.stack([grid[:-1], turned[:-1], turned[1:], grid[1:]], axis=-1)
    return np.concatenate([quads[1:, :, :3], quads[:-1, :, [0, 2, 3]]]).reshape(-1, 3)


def capsule_figure(skeleton: Skeleton, shapes: Sequence[Capsule], name: str, around: int = 20, rings: int = 6) -> Mesh:
    """Capsules as one mesh, at the zero pose. Each vertex is wholly on its capsule's joint."""
    parts = [capsule_mesh(shape, around, rings) for shape in shapes]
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
    )
