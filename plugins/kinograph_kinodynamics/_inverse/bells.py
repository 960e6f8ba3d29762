"""The curves over time by which an edit eases in and out (Rahgoshay, sections 4.3, 4.4 and 7.4)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kinograph.model import BellShape, Floats, Ints

_SIGMAS = 3.0
"""A Gaussian ends this many standard deviations from its peak."""
_QUICK_RISE = 1 / 3
_SMOOTHNESS = 0.15
"""Seconds. An edit that changes more quickly than this is measured by its acceleration, and a slower by its size."""


class Bell(NamedTuple):
    """It is 1 at frame `peak`, and exactly 0 outside a stretch of `width` frames."""

    shape: BellShape
    peak: int
    width: float

    @property
    def rise(self) -> float:
        return self.width * (_QUICK_RISE if self.shape == "asymmetric" else 0.5)

    @property
    def frames(self) -> tuple[int, int]:
        """The start and end (exclusive) of the frames at which it is not 0."""
        return math.floor(self.peak - self.rise) + 1, math.ceil(self.peak + self.width - self.rise)

    def height(self, frames: Ints) -> Floats:
        since = frames - self.peak
        inside = np.clip(1 - (since / np.where(since < 0, self.rise, self.width - self.rise)) ** 2, 0, 1)
        if self.shape != "gaussian":
            return inside**3
        # A Gaussian is a constant times exp(k inside). Less its tangent at 0, it ends with no step and no kink.
        k = _SIGMAS**2 / 2
        return (np.expm1(k * inside) - k * inside) / (math.expm1(k) - k)

    def wiggle(self, frames: Ints) -> Floats:
        """It changes the velocity at the peak, and not the position. For a Gaussian it is the derivative (Eq. 4.5)."""
        return self.height(frames) * (frames - self.peak) * _SIGMAS / self.rise


def effort_matrix(curves: Floats, fps: float) -> Floats:
    """(M, M) for (M, K) curves: x^T E x is the time integral of the squared size and acceleration of their sum."""
    bends = np.diff(curves, 2, axis=1) * (fps * _SMOOTHNESS) ** 2
    return (curves @ curves.T + bends @ bends.T) / fps


def interpolating(curves: Floats, conditions: Floats, fps: float) -> Floats:
    """(N, K) sums of (M, K) curves. Each gives 1 for one of the (N, K) linear conditions, and 0 for the others.

    This is Eq. 4.7 and 4.8. Where there are more curves than conditions, it takes the sum of least effort.
    """
    values = conditions @ curves.T
    spread = np.linalg.pinv(effort_matrix(curves, fps), hermitian=True) @ values.T
    return (spread @ np.linalg.pinv(values @ spread, hermitian=True)).T @ curves
