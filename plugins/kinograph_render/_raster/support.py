"""The support polygon and the centre of pressure in a picture."""

from __future__ import annotations

import numpy as np

from kinograph.scenes import Stance
from kinograph_render import _palette as palette
from kinograph_render._raster.camera import Camera
from kinograph_render._raster.pen import Pen


def draw_support(pen: Pen, stances: list[Stance], camera: Camera, weight: float) -> None:
    for stance in stances:
        outline = camera.project(stance.outline)
        pen.polygon(outline, palette.SUPPORT, 0.4)
        pen.line(np.vstack([outline, outline[:1]]), palette.SUPPORT, 0.55 * weight)


def draw_pressure(pen: Pen, stances: list[Stance], camera: Camera, weight: float) -> None:
    for stance in stances:
        if np.isfinite(stance.pressure).all():
            pen.dots(camera.project(stance.pressure[None]), palette.PRESSURE, 1.2 * weight, halo=1.7 * weight)
