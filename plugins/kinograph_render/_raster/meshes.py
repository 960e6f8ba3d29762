"""Posing a figure's capsules, and turning them and props into triangles."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinograph.mechanics import capsule_mesh, forward_kinematics, point_positions, unit_vectors
from kinograph.model import Capsule, Figure, Floats, Ints, Prop

_AROUND, _CAP_RINGS = 16, 4
_FEW = 12
"""With no more capsules than this, each is large in a picture, and gets twice the detail."""
_BLEND = 0.12
"""How wide the seam between two capsules is smoothed, as a share of the radius."""


class Mesh(NamedTuple):
    points: NDArray[np.float32]
    normals: NDArray[np.float32]
    triangles: Ints
    colours: NDArray[np.uint8]
    """Red, green and blue, for each point."""
    uvs: NDArray[np.float32] | None = None
    texture: bytes = b""
    """A PNG or JPEG file, which multiplies the colours."""


def capsule_ends(figure: Figure, frames: Ints) -> Floats:
    """(frames, capsules, 2, 3) world positions."""
    joints = [shape.joint for shape in figure.shapes for _ in range(2)]
    ends = [end for shape in figure.shapes for end in (shape.start, shape.end)]
    poses = figure.poses[figure.rows[frames]]
    return point_positions(figure.skeleton, poses, joints, ends).reshape(len(frames), -1, 2, 3)


def capsule_radii(figure: Figure) -> Floats:
    """(capsules, 2)."""
    return np.array([(shape.start_radius, shape.end_radius) for shape in figure.shapes])


def figure_mesh(figure: Figure, frames: Ints, offsets: Floats) -> Mesh:
    """The figure in these frames, each moved by its row of `offsets`."""
    rest, normals, triangles = _skin(figure.shapes)
    tints = {joint: tint.colour for tint in figure.tints for joint in tint.joints}
    joints = [shape.joint for shape in figure.shapes]
    origins, rotations = forward_kinematics(figure.skeleton, figure.poses[figure.rows[frames]], joints)
    turns = rotations.swapaxes(2, 3)
    points = rest @ turns + (origins + offsets[:, None])[:, :, None]
    colours = [channels(tints.get(joint, figure.colour)) for joint in joints]
    return Mesh(
        points.reshape(-1, 3).astype(np.float32),
        (normals @ turns).reshape(-1, 3).astype(np.float32),
        (triangles + points[0].size // 3 * np.arange(len(frames))[:, None, None]).reshape(-1, 3),
        np.tile(np.repeat(colours, rest.shape[1], axis=0), (len(frames), 1)),
    )


def prop_mesh(prop: Prop, offset: Floats) -> Mesh:
    """A capsule with its ends pressed flat. Two rings meet at each rim, which keeps it sharp."""
    points, normals, triangles = capsule_mesh(Capsule(0, prop.start, prop.end, prop.radius, prop.radius), 24, 2)
    axis = unit_vectors(np.subtract(prop.end, prop.start))
    rise = (normals @ axis)[:, None]
    outward = normals - rise * axis
    outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-6)
    points = points + prop.radius * (outward - normals) + offset
    normals = np.where(np.abs(rise) > 0.1, np.sign(rise) * axis, outward)
    colours = np.tile(channels(prop.colour), (len(points), 1))
    return Mesh(points.astype(np.float32), normals.astype(np.float32), triangles, colours)


def joined(meshes: Sequence[Mesh]) -> Mesh:
    """One mesh. It keeps a texture only if all have the same."""
    firsts = np.cumsum([0, *(len(mesh.points) for mesh in meshes[:-1])])
    moved = [mesh._replace(triangles=mesh.triangles + first) for mesh, first in zip(meshes, firsts, strict=True)]
    points, normals, triangles, colours = map(np.vstack, zip(*(mesh[:4] for mesh in moved), strict=True))
    whole = Mesh(points, normals, triangles, colours)
    if meshes[0].texture and all(mesh.texture == meshes[0].texture for mesh in meshes):
        return whole._replace(uvs=np.vstack([m.uvs for m in meshes if m.uvs is not None]), texture=meshes[0].texture)
    return whole


@lru_cache(maxsize=8)
def _skin(shapes: tuple[Capsule, ...]) -> tuple[Floats, Floats, Ints]:
    """(capsules, vertices, 3) points in their joints' frames. Capsules on one joint are shaded as one solid."""
    ends = np.array([(shape.start, shape.end) for shape in shapes])
    radii = np.array([(shape.start_radius, shape.end_radius) for shape in shapes])
    joints = np.array([shape.joint for shape in shapes])
    detail = 2 if len(shapes) <= _FEW else 1
    surfaces = [capsule_mesh(shape, detail * _AROUND, detail * _CAP_RINGS) for shape in shapes]
    points, normals, faces = (np.array(part) for part in zip(*surfaces, strict=True))
    triangles = []
    for index, joint in enumerate(joints):
        others = np.flatnonzero(joints == joint)
        start, along = ends[others, :1], ends[others, 1:] - ends[others, :1]
        away = points[index] - start
        share = np.clip((away * along).sum(axis=2) / np.maximum((along**2).sum(axis=2), 1e-18), 0, 1)
        away -= share[..., None] * along
        reach = np.maximum(np.linalg.norm(away, axis=2), 1e-12)
        gaps = (reach - radii[others, :1] - share * np.diff(radii[others])) / max(radii[index].mean(), 1e-9)
        if len(others) > 1:
            blend = (np.exp((gaps.min(axis=0) - gaps) / _BLEND)[..., None] * away / reach[..., None]).sum(axis=0)
            normals[index] = unit_vectors(blend)
        buried = (gaps[others != index] < -0.05)[:, faces[index]].all(axis=2).any(axis=0)
        triangles.append(faces[index, ~buried] + index * points.shape[1])
    return points, normals, np.vstack(triangles)


def channels(colour: str) -> NDArray[np.uint8]:
    return np.frombuffer(bytes.fromhex(colour[1:]), dtype=np.uint8)
