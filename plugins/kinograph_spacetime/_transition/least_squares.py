"""Levenberg-Marquardt on a group's control points. An instant depends on four of them, so the equations are banded."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import spline_basis
from kinograph.model import Floats, Ints
from kinograph_spacetime._transition.curves import Group

_MOST_STEPS, _MOST_DAMPING, _RIGID = 30, 1e7, 1e30


class Rows(NamedTuple):
    """R residuals, their samples in rising order, and (R, orders, D) rates by the group's pose, velocity and so on."""

    values: Floats
    samples: Ints
    rates: Floats


Term = Callable[[Floats, bool], Rows]
"""From (N, 3, DOFs) states. The rates may be left out unless the flag asks for them."""


class Guide(NamedTuple):
    """For a group's D DOFs: (N, D) values to stay near, and the (D,) miss and acceleration that each cost 1."""

    values: Floats
    reach: Floats
    acceleration: Floats


class LeastSquares:
    """Minimising changes the group's points, and its columns of the (N, 3, DOFs) `states` at the `times`."""

    def __init__(self, group: Group, times: Floats, states: Floats, guide: Guide, terms: Sequence[Term]) -> None:
        self._group, self._states, self._guide, self._terms = group, states, guide, terms
        self._basis, self._design = spline_basis(group.knots, times), group.design(times)
        self._weights = np.array([guide.reach, guide.acceleration]) ** -2.0
        count, width = group.points.shape
        self._guide_band = np.zeros((count, width, 4 * width))
        for order, weights in zip((0, 2), self._weights, strict=True):
            products = self._design[:, order].T @ self._design[:, order]
            for apart in range(4):
                self._guide_band[: count - apart, :, apart * width] += np.outer(products.diagonal(apart), weights)
        # Damping by the guide's own stiffness shortens the steps that stiff terms leave open, and only those.
        self._metric = np.tile(self._weights[0], count) * len(times) / count
        self._damping = 1e-6

    def minimise(self, tolerance: float) -> float:
        """Stops when a step gains less than this share of the sum of squares, which is returned."""
        for _ in range(_MOST_STEPS):
            cost, found, pulls = self._evaluate(self._group.points, with_rates=True)
            if cost - self._step(cost, *self._equations(found, pulls)) <= tolerance * cost:
                break
        return self._evaluate(self._group.points)[0]

    def _evaluate(self, points: Floats, *, with_rates: bool = False) -> tuple[float, list[Rows], Floats]:
        self._states[:, :, self._group.dofs] = own = self._basis.apply(points)
        misses = np.array([own[:, 0] - self._guide.values, own[:, 2]])
        pulls, found = misses * self._weights[:, None], [term(self._states, with_rates) for term in self._terms]
        return float((misses * pulls).sum() + sum(rows.values @ rows.values for rows in found)), found, pulls

    def _equations(self, found: list[Rows], pulls: Floats) -> tuple[Floats, Floats]:
        """The normal matrix, with a row of its band for each unknown, and half the gradient."""
        group, (count, width) = self._group, self._group.points.shape
        slopes = self._design[:, 0].T @ pulls[0] + self._design[:, 2].T @ pulls[1]
        # Each block is followed by zeros, so that its rows shear into rows of the band.
        blocks = np.zeros((count - 3, 4 * width, 8 * width))
        for values, samples, rates in (rows for rows in found if len(rows.values)):
            jacobian = (self._basis.weights[samples, : rates.shape[1]].mT @ rates).reshape(len(values), -1)
            edges = np.searchsorted(self._basis.first[samples], np.arange(count - 2))
            for span in np.flatnonzero(np.diff(edges)):
                own = slice(edges[span], edges[span + 1])
                blocks[span, :, : 4 * width] += jacobian[own].T @ jacobian[own]
                slopes[span : span + 4] += (values[own] @ jacobian[own]).reshape(4, width)
        by_span, by_row, by_column = blocks.strides
        shape, strides = (count - 3, 4 * width, 4 * width), (by_span, by_row + by_column, by_column)
        sheared, band = np.lib.stride_tricks.as_strided(blocks, shape, strides), self._guide_band.copy()
        for point in range(4):
            band[point : count - 3 + point] += sheared[:, point * width : (point + 1) * width]
        is_held = ((group.points <= group.lower) & (slopes > 0)) | ((group.points >= group.upper) & (slopes < 0))
        is_held[:2] = is_held[-2:] = True
        band[is_held, 0], slopes[is_held] = _RIGID, 0
        return band.reshape(count * width, -1), slopes

    def _step(self, cost: float, band: Floats, slopes: Floats) -> float:
        """Returns the new cost, which is the old one if no step helps."""
        from scipy.linalg import solveh_banded

        while self._damping < _MOST_DAMPING:
            damped = band.copy()
            damped[:, 0] += self._damping * self._metric
            step = solveh_banded(damped.T, -slopes.ravel(), overwrite_ab=True, lower=True, check_finite=False)
            for share, change in (1.0, 0.25), (0.4, 2.0):
                trial = self._group.moved(share * step.reshape(slopes.shape))
                if (new_cost := self._evaluate(trial)[0]) < cost:
                    self._group.points, self._damping = trial, change * self._damping
                    return new_cost
            self._damping = max(10 * self._damping, 1.0)
        return cost
