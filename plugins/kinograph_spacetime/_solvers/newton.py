"""Damped primal-dual Newton steps on cost + penalty. Each costs one banded Cholesky factorisation, or a few."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import spline_basis
from kinograph.model import Floats
from kinograph.optimize import Linearisation, Program
from kinograph_spacetime._solvers.penalty import Bounds, Penalty, Springs

_METRIC_SECONDS = 0.3
"""Damping counts a step's velocity over this time beside its size, since dynamics curve most under quick changes."""
_LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1e14
_LONGEST_STEP = 1.0
"""In radians or metres."""
_WALL_PASSES = 3


class Trial(NamedTuple):
    point: Linearisation
    springs: Springs
    merit: float


class Newton:
    """Holds the iterate, and the forces that the last linear model foresaw. They set each bound's stiffness."""

    def __init__(self, program: Program, x: Floats, *, curved: bool = True) -> None:
        self._program, self.bounds, self._curved = program, Bounds(program), curved
        self._metric, self._damping = _metric(program), 1.0
        self.point, self._foreseen = program.at(x), np.zeros(1)
        self.multipliers = np.zeros(len(program.lower))

    def use(self, penalty: Penalty) -> None:
        self.penalty = penalty
        _, self.springs, self._merit = self._judge(self.point)

    def step(self) -> float:
        """Moves downhill. Returns twice the fall in merit that the model foresaw, or NaN if there is no model."""
        from scipy.linalg.lapack import dpbtrs

        point, springs, penalty, bounds = self.point, self.springs, self.penalty, self.bounds
        # A force that was foreseen too low would let the next step run through the bound.
        foreseen = np.maximum(self._foreseen, np.minimum(springs.forces, penalty.barrier / penalty.width) / 2)
        stiffness, fading = foreseen / (springs.slacks + penalty.softness * foreseen), penalty.fading(springs)
        gradient = point.gradient(bounds.multipliers(springs.forces - fading))
        bending = bounds.multipliers((foreseen - fading).clip(0)) if self._curved else None
        hessian = point.hessian(bending, bounds.weights(stiffness))
        for passes_left in reversed(range(_WALL_PASSES + 1)):
            if (factor := self._factorise(hessian)) is None:
                return np.nan
            direction = -dpbtrs(factor, gradient, lower=1)[0]
            change, fall = point.change(direction), -float(gradient @ direction)
            if not passes_left or not (walls := self._walls(bounds.change(change), stiffness, fall)).any():
                break
            stiffness = stiffness + walls
            hessian += point.hessian(None, bounds.weights(walls), cost_factor=0.0)

        length = min(1.0, _LONGEST_STEP / max(np.abs(direction).max(), 1e-300))
        while length > 1e-6:
            trial = self._judge(self._program.at(point.x + length * direction))
            if not trial.merit < self._merit - 0.25 * length * fall:
                # The constraints curve away from the step. The same factors give a step back to where it aimed.
                missed = trial.point.constraints - point.constraints - length * change
                back = dpbtrs(factor, point.gradient(bounds.weights(stiffness) * missed, 0.0), lower=1)[0]
                trial = min(trial, self._judge(self._program.at(trial.point.x - back)), key=lambda each: each.merit)
            if trial.merit < self._merit - 1e-3 * length * fall:
                self.point, self.springs, self._merit = trial
                break
            length *= 0.4
        forces = springs.forces + stiffness * bounds.change(change)
        # These balance the cost's gradient far better than the springs' own forces, which a stiff spring makes noisy.
        self._foreseen, self.multipliers = np.maximum(forces, foreseen / 10), bounds.multipliers(forces - fading)
        self._damping = max(self._damping * (0.25 if length == 1 else 1 if length > 0.1 else 3), _LEAST_DAMPING)
        return fall

    def _judge(self, point: Linearisation) -> Trial:
        springs = self.penalty.springs(self.bounds.gaps(point))
        return Trial(point, springs, point.cost + self.penalty.total(springs))

    def _factorise(self, hessian: Floats) -> Floats | None:
        """With as much damping as makes it positive definite."""
        from scipy.linalg.lapack import dpbtrf

        while self._damping < _MOST_DAMPING:
            damped = hessian.copy()
            damped[:, :: self._program.dofs] += self._damping * self._metric
            factor, failure = dpbtrf(damped.T, lower=1, overwrite_ab=1)
            if not failure:
                return factor if np.isfinite(factor[0]).all() else None
            self._damping *= 5
        return None

    def _walls(self, change: Floats, stiffness: Floats, fall: float) -> Floats:
        """More stiffness for slack bounds that the step would run into, if that would undo much of its gain."""
        before, after = self.springs, self.penalty.springs(self.springs.gaps + change)
        unforeseen = self.penalty.rise(before, after) - change * (before.forces + stiffness * change / 2)
        walls, hit = np.zeros(len(change)), np.flatnonzero((unforeseen > 1e-3 * fall) & (change > 0))
        if len(hit) and unforeseen.clip(0).sum() > 0.1 * fall:
            to_stop = np.maximum(stiffness[hit], 0.3 * fall / len(hit) / before.slacks[hit] ** 2)
            walls[hit] = np.minimum((after.forces - before.forces)[hit] / change[hit], to_stop)
        return walls


def _metric(program: Program) -> Floats:
    """The four diagonals of the integral of a step's squared size and velocity, the same for each DOF."""
    spans = np.diff(program.knots)
    first, weights = spline_basis(program.knots, (program.knots[:-1, None] + np.outer(spans, [1, 3, 5]) / 6).ravel())
    shares, band = np.outer(np.repeat(spans / 3, 3), [1, _METRIC_SECONDS**2, 0]), np.zeros((len(spans) + 3, 4))
    for a in range(4):
        for b in range(a, 4):
            np.add.at(band[:, b - a], first + a, (weights[:, :, a] * weights[:, :, b] * shares).sum(axis=1))
    return np.repeat(band, program.dofs, axis=0)
