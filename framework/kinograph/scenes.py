"""Reading a `Scene` in the ways that everything which draws one needs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kinograph.contact import support_outline
from kinograph.mechanics import point_positions
from kinograph.model import Figure, Floats, Ints, Motion, Scene, Vector

_EXPOSURE = 0.9  # White must keep some shading, or it would vanish against the floor.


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


def motion_of(figure: Figure, frames: Ints) -> Motion:
    """The figure's poses in these frames of its scene, to skin its meshes with."""
    rows = figure.rows[frames]
    times = np.zeros(len(rows)) if figure.times is None else figure.times[rows]
    return Motion(figure.skeleton, figure.poses[rows], 1.0, source_times=times)


def is_painted(figure: Figure) -> bool:
    """Whether its meshes have colours of their own. One grey for all is what an exporter gives for no material."""
    colours = {mesh.colour for mesh in figure.meshes}
    return len(colours) > 1 or any(mesh.texture or np.ptp(mesh.colour) > 0.02 for mesh in figure.meshes)


def displayed(linear: Vector) -> np.ndarray:
    """A mesh's colour as three bytes for a screen."""
    light = np.clip(linear, 0, 1)
    encoded = np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)  # sRGB
    return np.asarray(np.round(255 * _EXPOSURE * encoded), dtype=np.uint8)
