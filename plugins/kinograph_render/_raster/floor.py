"""The chequered floor. It is filtered exactly, so it neither shimmers in video nor blurs towards the horizon."""

from __future__ import annotations

import numpy as np
from PIL import Image

from kinograph.model import Floats, Floor
from kinograph_render import _palette as palette
from kinograph_render._raster.camera import Camera

_LIGHT_TILE, _DARK_TILE = 0.45, 1.0
_DARKEST = "#dadee5"
_SUN = np.array([0.16, 1.0, 0.2])
"""Towards the light that casts shadows, as the picture's right, straight up, and towards the camera."""


def floor_image(floor: Floor, camera: Camera, seconds: float, depth: float) -> Image.Image:
    """The floor at a time. It fades into the sky from `depth` metres behind the camera's target."""
    right, up, back = camera.axes
    eye, normal = camera.target + back * camera.distance, np.array([-floor.slope[0], 1, -floor.slope[1]])
    # Pixel corners, so that differences give each pixel's footprint.
    x = ((np.arange(camera.width + 1) - camera.width / 2) / camera.zoom).astype(np.float32)
    y = ((camera.height / 2 - np.arange(camera.height + 1)) / camera.zoom).astype(np.float32)[:, None]

    def along(direction: Floats) -> np.ndarray:
        rays: np.ndarray = x * float(right @ direction) + (
            y * float(up @ direction) - float(back @ direction * camera.distance)
        )
        return rays

    reach = max(float(eye @ normal - floor.height), 0) / np.maximum(-along(normal), 1e-4 * camera.distance)
    origin = (eye - np.array(floor.velocity) * seconds) / floor.tile % 2
    across, deep = (_stripes(reach * along(np.eye(3)[axis] / floor.tile) + float(origin[axis])) for axis in (0, 2))
    behind = (reach[1:, 1:] - 1) * (camera.distance / depth)
    fade = np.clip(1.35 - 0.55 * behind, 0, 1)
    tone = (_DARK_TILE + _LIGHT_TILE) / 2 + (_DARK_TILE - _LIGHT_TILE) / 2 * across * deep
    mask = Image.fromarray((255 * tone * fade * fade * (3 - 2 * fade)).astype(np.uint8))
    image = Image.new("RGB", mask.size, palette.SKY)
    image.paste(_DARKEST, mask=mask)
    return image


def cast_shadow(points: Floats, floor: Floor, camera: Camera) -> Floats:
    """Where (N, 3) points throw their shadows."""
    right = camera.axes[0]
    sun = _SUN @ np.array([right, [0, 1, 0], np.cross(right, [0, 1, 0])])
    heights = np.maximum(points[:, 1] - floor.under(points)[:, 1], 0)
    return floor.under(points - heights[:, None] * sun)


def _stripes(position: np.ndarray) -> np.ndarray:
    """A square wave between -1 and 1, averaged over each pixel by differencing its integral."""
    corner = position[:-1, :-1]
    width = np.abs(position[1:, :-1] - corner) + np.abs(position[:-1, 1:] - corner) + 1e-3

    def integral(at: np.ndarray) -> np.ndarray:
        triangle: np.ndarray = np.abs(at - 2 * np.rint(at / 2))
        return triangle

    return np.asarray(np.clip((integral(corner + width / 2) - integral(corner - width / 2)) / width, -1, 1))
