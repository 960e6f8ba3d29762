"""Cubic B-splines: curves with continuous acceleration, on which each instant depends on four control points."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinograph.model import Floats, Ints


class Basis(NamedTuple):
    """For N instants: the first control point of each, and (N, 3, 4) weights for value, velocity and acceleration."""

    first: Ints
    weights: Floats

    def apply(self, points: Floats) -> Floats:
        """(N, 3, D) states, from (control points, D)."""
        return self.weights @ points[self.first[:, None] + np.arange(4)]


def spline_basis(knots: Floats, times: ArrayLike) -> Basis:
    """The basis on S + 1 rising knots, clamped at both ends, which has S + 3 control points."""
    at = np.asarray(times, dtype=np.float64)
    first = np.clip(np.searchsorted(knots, at, side="right") - 1, 0, len(knots) - 2)
    near = np.pad(knots, 3, mode="edge")[first[:, None] + np.arange(1, 7)]
    weights = np.zeros((len(at), 3, 1))
    weights[:, 0] = 1.0
    for degree in (1, 2, 3):
        # Cox and de Boor's recursion. A derivative comes from the next lower one of the degree before.
        left, right = near[:, None, 3 - degree : 3], near[:, None, 3 : 3 + degree]
        shares, weights = weights / (right - left), np.zeros((len(at), 3, degree + 1))
        weights[:, :1, :-1] += shares[:, :1] * (right - at[:, None, None])
        weights[:, :1, 1:] += shares[:, :1] * (at[:, None, None] - left)
        weights[:, 1:, :-1] -= degree * shares[:, :2]
        weights[:, 1:, 1:] += degree * shares[:, :2]
    return Basis(first.astype(np.int64), weights)


@dataclass(frozen=True, eq=False)
class Curves:
    """D cubic B-splines on shared knots, in seconds."""

    knots: Floats = field(metadata={"dims": ("knot",), "unit": "s"})
    points: Floats = field(metadata={"dims": ("control_point", "dof"), "unit": "m or rad"})

    def __post_init__(self) -> None:
        if len(self.knots) < 2 or not (np.diff(self.knots) > 0).all():
            raise ValueError("Curves.knots must be two or more rising times")
        if np.ndim(self.points) != 2 or len(self.points) != len(self.knots) + 2:
            raise ValueError(f"Curves.points must have {len(self.knots) + 2} rows, but has {np.shape(self.points)}")

    @classmethod
    def fit(cls, knots: Floats, times: Floats, values: Floats) -> Curves:
        """The least-squares curves through (N, D) values. Each span should hold two or more of the times."""
        from scipy.linalg import solveh_banded

        first, weights = spline_basis(knots, times)
        band, right = np.zeros((4, len(knots) + 2)), np.zeros((len(knots) + 2, values.shape[1]))
        for a in range(4):
            np.add.at(right, first + a, weights[:, 0, a, None] * values)
            for b in range(a, 4):
                np.add.at(band[b - a], first + a, weights[:, 0, a] * weights[:, 0, b])
        return cls(knots, np.ascontiguousarray(solveh_banded(band, right, lower=True)))

    def states(self, times: ArrayLike) -> Floats:
        """(N, 3, D) values, velocities and accelerations."""
        return spline_basis(self.knots, times).apply(self.points)
