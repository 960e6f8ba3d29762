"""Steps, boxes and ramps as solids that stand on the floor, and the shadows that fall on them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kinograph.model import Floats, Floor, Surface
from kinograph_render import _palette as palette
from kinograph_render._raster.camera import Camera
from kinograph_render._raster.floor import cast_shadow
from kinograph_render._raster.meshes import Mesh, channels

# Corners 0 to 3 are the top's, and 4 to 7 lie under them. Each face runs anticlockwise from outside.
_FACES = np.array([[0, 1, 2, 3], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]])
_SIDES = np.array([[-1, 0, 0], [0, 0, 1], [1, 0, 0], [0, 0, -1]])
_TRIANGLES = np.arange(20, dtype=np.int64).reshape(5, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def box_meshes(floor: Floor, camera: Camera) -> Iterator[Mesh]:
    """A mesh for each support near the camera's target, relative to that target."""
    reach = 0.55 * camera.distance  # Any more of a long one could pass behind the camera.
    for surface in floor.supports:
        top = np.clip(surface.corners, camera.target - reach, camera.target + reach)
        if not np.ptp(top[:, ::2], axis=0).all():
            continue
        top[:, 1] = surface.height_at(top)
        corners = np.vstack([top, np.minimum(floor.under(top), top)]) - camera.target
        up = np.array([-surface.slope[0], 1, -surface.slope[1]])
        normals = np.repeat(np.vstack([up / np.linalg.norm(up), _SIDES]), 4, axis=0)
        colours = np.repeat([channels(palette.BOX_TOP), channels(palette.BOX)], [4, 16], axis=0)
        yield Mesh(corners[_FACES.ravel()].astype(np.float32), normals.astype(np.float32), _TRIANGLES, colours)


def box_shadows(mesh: Mesh, floor: Floor, camera: Camera) -> Iterator[Mesh]:
    """The triangles of a figure's shadow that fall on each support. Meshes are relative to the camera's target."""
    points = mesh.points + camera.target
    for surface in floor.supports:
        flat = cast_shadow(points, _plane(surface), camera)
        lands = surface.is_under(flat) & (points[:, 1] > flat[:, 1] - surface.depth)
        lands &= floor.surface_under(np.column_stack([flat[:, 0], points[:, 1], flat[:, 2]]))[:, 1] < flat[:, 1] + 1e-6
        if len(triangles := mesh.triangles[lands[mesh.triangles].all(axis=1)]):
            yield mesh._replace(points=(flat - camera.target).astype(np.float32), triangles=triangles)


def near_a_box(floor: Floor, positions: Floats, reach: float) -> bool:
    """Whether any of (N, 3) positions is within `reach` of a support, seen from above."""
    gaps = [positions - np.clip(positions, s.corners.min(axis=0), s.corners.max(axis=0)) for s in floor.supports]
    return any(np.linalg.norm(gap[:, ::2], axis=1).min() < reach for gap in gaps)


def _plane(surface: Surface) -> Floor:
    return Floor(float(surface.height_at(np.zeros(3))), surface.slope)
