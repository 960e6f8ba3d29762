"""Paths of a mass in free flight."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kinograph.model._arrays import Floats, Vector, as_vector

GRAVITY = 9.81
"""One g, in metres per second squared."""


@dataclass(frozen=True)
class BallisticPath:
    """r(t) = position + velocity t - (0, fall, 0) t^2 / 2, from frame `start` for `duration` seconds.

    `fall` is the acceleration of gravity in m/s^2. `end` is the frame that the path lands on: where `duration`
    differs from the time between the two frames, the clip must be retimed to follow the path.
    """

    start: int
    end: int
    duration: float
    position: Vector
    velocity: Vector
    fall: float

    @classmethod
    def between(
        cls, frames: tuple[int, int], start: ArrayLike, end: ArrayLike, duration: float, gravity: float = 1.0
    ) -> BallisticPath:
        """The path that leaves `start` and reaches `end` after `duration` seconds (Shapiro and Lee, Eq. 1)."""
        velocity = np.subtract(end, start) / duration + np.array([0, gravity * GRAVITY * duration / 2, 0])
        return cls(
            *frames, float(duration), as_vector(np.asarray(start, float)), as_vector(velocity), gravity * GRAVITY
        )

    def at(self, seconds: ArrayLike) -> Floats:
        """(..., 3) positions at these times since the start."""
        t = np.asarray(seconds, dtype=np.float64)[..., None]
        return np.array(self.position) + np.array(self.velocity) * t - np.array([0, self.fall / 2, 0]) * t**2


@dataclass(frozen=True)
class BallisticPaths:
    """Paths for a clip's flights, or a family of paths for one flight."""

    paths: tuple[BallisticPath, ...]
