"""Posing a figure's capsules, and turning them into triangles."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinograph.mechanics import forward_kinematics, point_positions
from kinograph.model import Capsule, Figure, Floats, Ints

_AROUND, _CAP_RINGS = 16, 5
_BLEND = 0.12
"""How wide the seam between two capsules is smoothed, as a share of the radius."""


class Mesh(NamedTuple):
    points: NDArray[np.float32]
    normals: NDArray[np.float32]
    triangles: Ints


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
    skin = _skin(figure.shapes)
    joints = [shape.joint for shape in figure.shapes]
    origins, rotations = forward_kinematics(figure.skeleton, figure.poses[figure.rows[frames]], joints)
    turns = rotations.swapaxes(2, 3)
    points = skin.points @ turns + (origins + offsets[:, None])[:, :, None]
    return Mesh(
        points.reshape(-1, 3).astype(np.float32),
        (skin.normals @ turns).reshape(-1, 3).astype(np.float32),
        (skin.triangles + points[0].size // 3 * np.arange(len(frames))[:, None, None]).reshape(-1, 3),
    )


@lru_cache(maxsize=8)
def _skin(shapes: tuple[Capsule, ...]) -> Mesh:
    """(capsules, vertices, 3) points in their joints' frames. Capsules on one joint are shaded as one solid."""
    ends = np.array([(shape.start, shape.end) for shape in shapes])
    radii = np.array([(shape.start_radius, shape.end_radius) for shape in shapes])
    joints = np.array([shape.joint for shape in shapes])
    points, normals = _capsule_surfaces(ends, radii)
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
            normals[index] = blend / np.maximum(np.linalg.norm(blend, axis=1, keepdims=True), 1e-12)
        buried = (gaps[others != index] < -0.05)[:, _triangles()].all(axis=2).any(axis=0)
        triangles.append(_triangles()[~buried] + index * points.shape[1])
    return Mesh(points.astype(np.float32), normals.astype(np.float32), np.vstack(triangles))


def _capsule_surfaces(ends: Floats, radii: Floats) -> tuple[Floats, Floats]:
    between = ends[:, 1] - ends[:, 0]
    lengths = np.linalg.norm(between, axis=1, keepdims=True)
    axis = np.where(lengths > 1e-9, between / np.maximum(lengths, 1e-9), [0.0, 1.0, 0.0])
    first = np.cross(axis, np.eye(3)[np.abs(axis).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    turn = np.linspace(0, 2 * np.pi, _AROUND, endpoint=False)[:, None]
    outward = np.cos(turn) * first[:, None] + np.sin(turn) * np.cross(axis, first)[:, None]

    # The cone touches both spheres at this latitude, so the shading has no seam.
    tangent = np.arcsin(np.clip((radii[:, :1] - radii[:, 1:]) / np.maximum(lengths, 1e-9), -1, 1))
    share = np.linspace(0, 1, _CAP_RINGS)
    latitudes = np.hstack([-np.pi / 2 + share * (tangent + np.pi / 2), tangent + share * (np.pi / 2 - tangent)])
    latitudes = latitudes[:, :, None, None]
    normals = np.cos(latitudes) * outward[:, None] + np.sin(latitudes) * axis[:, None, None]
    sphere = np.repeat([0, 1], _CAP_RINGS)
    points = ends[:, sphere, None] + radii[:, sphere, None, None] * normals
    return points.reshape(len(ends), -1, 3), normals.reshape(len(ends), -1, 3)


@cache
def _triangles() -> Ints:
    grid = np.arange(2 * _CAP_RINGS * _AROUND).reshape(-1, _AROUND)
    beside = np.roll(grid, -1, axis=1)
    lower = np.stack([grid[:-1], beside[:-1], beside[1:]], axis=-1)[1:]  # The first and last rings are poles.
    upper = np.stack([grid[:-1], beside[1:], grid[1:]], axis=-1)[:-1]
    return np.concatenate([lower, upper]).reshape(-1, 3)
