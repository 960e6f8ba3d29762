"""A perspective camera with a long lens, and how to aim it at some points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from kinograph.model import Floats


def view_axes(view: ArrayLike) -> Floats:
    """Rows: the picture's right, its up, and the direction towards the camera."""
    back = np.asarray(view, dtype=np.float64) / np.linalg.norm(np.asarray(view))
    right = np.array([back[2], 0.0, -back[0]])
    right = right / np.linalg.norm(right) if right.any() else np.array([1.0, 0.0, 0.0])
    return np.array([right, np.cross(back, right), back])


@dataclass(frozen=True, eq=False)
class Camera:
    """It looks at `target` from `distance` away. `zoom` is the pixels that a metre covers there."""

    target: Floats
    axes: Floats
    distance: float
    zoom: float
    width: int
    height: int

    def project(self, points: Floats) -> Floats:
        """(..., 2) pixels from the top left."""
        seen = (points - self.target) @ self.axes.T
        scale = self.zoom * self.distance / np.maximum(self.distance - seen[..., 2:], 0.05 * self.distance)
        return np.asarray(seen[..., :2] * scale * [1, -1] + [self.width / 2, self.height / 2])

    def moved(self, shift: Floats) -> Camera:
        return replace(self, target=self.target + shift)


def aim(points: Floats, view: ArrayLike, width: int, heights: tuple[int, int], margins: tuple[int, int, int]) -> Camera:
    """The closest camera that shows (N, 3) points inside margins at the top, sides and bottom.

    The picture takes the height that suits the points, within `heights`.
    """
    axes, (top, side, bottom) = view_axes(view), margins
    seen = (points - points[0]) @ axes.T
    target = points[0] + (seen.min(axis=0) + seen.max(axis=0)) / 2 @ axes
    camera = Camera(target, axes, 3.2 * float(np.ptp(seen, axis=0).max()), 1.0, 0, 0)
    for _ in range(3):  # Perspective shifts the middle a little each time.
        flat = camera.project(points)
        camera = camera.moved((flat.min(axis=0) + flat.max(axis=0)) / 2 * [1, -1] @ axes[:2])
    across, tall = np.maximum(np.ptp(camera.project(points), axis=0), 1e-9).tolist()
    zoom = min((width - 2 * side) / across, (heights[1] - top - bottom) / tall)
    height = int(np.clip(round(zoom * tall) + top + bottom, *heights))
    return replace(camera.moved(axes[1] * (top - bottom) / 2 / zoom), zoom=zoom, width=width, height=height)
