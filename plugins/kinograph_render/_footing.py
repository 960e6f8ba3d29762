"""The support polygon and the centre of pressure in a picture."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import point_positions, support_outline
from kinograph.model import Floats, Ints, Scene
from kinograph_render import _palette as palette
from kinograph_render._camera import Camera
from kinograph_render._pen import Pen


class Stance(NamedTuple):
    """A polygon's (K, 3) corners, and its centre of pressure, which may be NaN."""

    outline: Floats
    pressure: Floats


def stances_of(scene: Scene, frames: Ints, offsets: Floats) -> Iterator[Stance]:
    """One for each of these frames in which something touches, moved by its row of `offsets`."""
    footing, figure = scene.footing, scene.figures[0]
    if footing is None or not footing.points:
        return
    joints, local = [point.joint for point in footing.points], [point.position for point in footing.points]
    spreads = np.array([point.spread for point in footing.points])
    points = point_positions(figure.skeleton, figure.poses[figure.rows[frames]], joints, local)
    points[:, :, 1] -= [point.radius for point in footing.points]
    for frame, spots, offset in zip(frames, scene.floor.surface_under(points), offsets, strict=True):
        if (touching := footing.touching[frame]).any():
            spots, radii = spots[touching], spreads[touching]
            plan = support_outline(spots[:, ::2], radii)
            # Each corner is as high as its own patch, so the polygon of feet on two steps spans them.
            owners = np.abs(np.linalg.norm(plan[:, None] - spots[:, ::2], axis=2) - radii).argmin(axis=1)
            pressure = np.insert(footing.pressure[frame], 1, spots[:, 1].mean())
            yield Stance(np.insert(plan, 1, spots[owners, 1], axis=1) + offset, pressure + offset)


def draw_support(pen: Pen, stances: list[Stance], camera: Camera, weight: float) -> None:
    for stance in stances:
        outline = camera.project(stance.outline)
        pen.polygon(outline, palette.SUPPORT, 0.4)
        pen.line(np.vstack([outline, outline[:1]]), palette.SUPPORT, 0.55 * weight)


def draw_pressure(pen: Pen, stances: list[Stance], camera: Camera, weight: float) -> None:
    for stance in stances:
        if np.isfinite(stance.pressure).all():
            spot = camera.project(stance.pressure[None])
            pen.dots(spot, "white", 1.7 * weight)
            pen.dots(spot, palette.PRESSURE, 1.2 * weight)
