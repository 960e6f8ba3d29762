"""Solving a group of goals together: Rahgoshay's Algorithm 2, with a quasi-Newton update in a trust region.

The thesis tries one edit for each target and scales it by a secant, which ignores that a position's edit changes a
velocity, and one target's edit another's. Here the responses of all goals to all trial edits make one linear model.
A point has three trial edits for each curve. A pose, which may have any number of controls, gains its own error as a
new one in each iteration, as in a Krylov method. If that goes badly, every control is tried by itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinograph import progress
from kinograph.model import Bools, Floats, Miss
from kinograph.systems import ControlLimits
from kinograph_kinodynamics._inverse.basis import Basis
from kinograph_kinodynamics._inverse.goals import Goal, PointGoal, PoseGoal, shortfall
from kinograph_kinodynamics._inverse.model import LinearModel, Step
from kinograph_kinodynamics._inverse.trials import Columns, Simulator, joined

_AIM = 0.5
"""The share of the tolerance to get within, which leaves the rest for the rounding of a file."""
_MOST_ITERATIONS = 60
_PATIENCE = 8
"""Iterations after which the cheap trial edits are given up, and in which the residual must fall by `_LEAST_GAIN`."""
_LEAST_GAIN = 0.03
_STRIDE = 0.4
"""The most that one step moves a control, as a share of its limit."""


class Freedom(NamedTuple):
    """How readily each control moves and how far it may, for points and for poses."""

    points: ControlLimits
    poses: ControlLimits


class Attempt(NamedTuple):
    """(K, C) offsets, and each goal's states, residual and miss with them."""

    offsets: Floats
    states: list[Floats]
    residuals: list[Floats]
    misses: list[Miss]

    @property
    def residual(self) -> Floats:
        return np.concatenate(self.residuals)

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.residual))


class Search:
    """After `run`, `best` holds offsets from frame `first` on, and `history` the goals' misses at each iteration."""

    def __init__(self, simulator: Simulator, goals: Sequence[Goal], freedom: Freedom, tolerance: Miss) -> None:
        self._simulator, self._goals, self._freedom, self._tolerance = simulator, goals, freedom, tolerance
        self._basis = Basis(goals)
        self._grows = self._has_poses = any(isinstance(goal, PoseGoal) for goal in goals)
        self._weights, self._limits = freedom.poses if self._has_poses else freedom.points
        self.first = self._basis.first
        self.best = self._attempt(np.zeros((len(self._basis.frames), len(self._limits))))
        self.start, self.history = self.best, [self.best.misses]

    @property
    def shortfalls(self) -> list[float]:
        return [shortfall(miss, self._tolerance) for miss in self.best.misses]

    def run(self) -> Search:
        model, radius, singly, errors = None, np.inf, False, [self.best.error]
        while _AIM < max(self.shortfalls) < np.inf and len(errors) <= _MOST_ITERATIONS:
            is_fresh = model is None
            model = self._measured(singly) if model is None else self._extended(model)
            step = self._step(model, radius) if model else None
            if model is None or step is None:
                if is_fresh and singly:
                    break
                model, singly = None, True
                continue
            trust = self._take(model, step)
            errors.append(self.best.error)
            progress(f"frame {self._goals[0].bell.peak}: iteration {len(errors) - 1}, error {errors[-1]:.1e}")
            if len(errors) > 2 * _PATIENCE and errors[-1] > (1 - _LEAST_GAIN) * errors[-1 - _PATIENCE]:
                break
            if trust > 0.75:
                radius = max(radius, 2 * step.size)
            elif trust < 0.25 and is_fresh:
                radius = step.size / 3
            # Broyden's update serves near a solution. Far from one, the pose has changed too much.
            if trust < 0.5 or not step.is_whole or (len(errors) > _PATIENCE and not singly):
                model, singly = None, singly or is_fresh or len(errors) > _PATIENCE
        return self

    def _take(self, model: LinearModel, step: Step) -> float:
        """Keep a step if it helps. Returns the share of the promised fall of the squared error that came true."""
        old = self.best
        new = self._attempt(old.offsets + model.columns.offsets(step.amounts))
        promised = old.error**2 - float(np.sum((old.residual - model.responses @ step.amounts) ** 2))
        helps = new.error < old.error
        if helps:
            self.best = new
            model.learn(step, old.residual - new.residual)
        self.history.append(self.best.misses)
        return (old.error**2 - new.error**2) / promised if helps and promised > 0 else 0.0

    def _step(self, model: LinearModel, radius: float) -> Step | None:
        limits = self._limits
        for step in model.steps(self.best.residual, radius):
            change = model.columns.offsets(step.amounts)
            if (np.abs(change) <= _STRIDE * limits).all() and (np.abs(self.best.offsets + change) <= limits).all():
                return step if step.size > 0 else None
        return None

    def _measured(self, singly: bool) -> LinearModel | None:
        weights = self._freedom.points.weights * self._room()
        parts = self._pose_columns(singly)
        # Once every control has been tried by itself, an error is no new direction.
        self._grows = any(len(part.curves) <= len(self._basis.pose_curves) for part in parts)
        for goal, states in zip(self._goals, self.best.states, strict=True):
            if isinstance(goal, PointGoal):
                parts.append(self._basis.for_point(goal, states[-1], weights, singly=singly))
        columns = joined(parts)
        return self._model(columns, self._responses(columns))

    def _extended(self, model: LinearModel) -> LinearModel | None:
        if not self._grows:
            return model
        columns = joined(self._pose_columns(singly=False))
        return self._model(joined([model.columns, columns]), np.hstack([model.responses, self._responses(columns)]))

    def _pose_columns(self, singly: bool) -> list[Columns]:
        if not self._has_poses:
            return []
        weights = self._freedom.poses.weights
        errors = self.best.residual[self._pose_rows].reshape(-1, len(weights))
        boosted = np.einsum("cij,jc->ic", self._boosts, errors)
        return [self._basis.for_poses(boosted, weights, singly=singly)]

    @cached_property
    def _pose_rows(self) -> Bools:
        return np.repeat([isinstance(goal, PoseGoal) for goal in self._goals], list(map(len, self.best.residuals)))

    @cached_property
    def _boosts(self) -> Floats:
        """(C, N, N): from a control's N errors to the amounts of the curves, if no control pulled on another."""
        curves, count = self._basis.pose_curves, len(self._limits)
        responses = self._responses(Columns(curves, np.ones((len(curves), count))))[self._pose_rows]
        own = responses.reshape(len(curves), count, len(curves)).swapaxes(0, 1)
        turned = own.swapaxes(1, 2)
        return np.linalg.solve(turned @ own + 1e-4 * np.eye(len(curves)), turned).astype(np.float64)

    def _model(self, columns: Columns, responses: Floats) -> LinearModel | None:
        """None if nothing can be moved, or if a trial's simulation failed."""
        if not responses.size or not np.isfinite(responses).all():
            return None
        costs = 1 / np.where(self._weights > 0, self._weights * self._room(), 1)
        return LinearModel(columns, responses, costs, self._simulator.system.fps)

    def _room(self) -> Floats:
        """A control gives way less as it nears its limit, so that others take over."""
        used = np.abs(self.best.offsets).max(axis=0) / self._limits
        return np.maximum((1 - used**2) ** 2, 1e-6)

    def _responses(self, columns: Columns) -> Floats:
        pairs = zip(self._goals, self.best.residuals, strict=True)
        offsets = self.best.offsets
        return np.vstack([self._simulator.responses(goal, self.first, offsets, left, columns) for goal, left in pairs])

    def _attempt(self, offsets: Floats) -> Attempt:
        states = [self._simulator.states(goal, self.first, offsets) for goal in self._goals]
        pairs = list(zip(self._goals, states, strict=True))
        residuals = [goal.residuals(own[None])[0] for goal, own in pairs]
        return Attempt(offsets, states, residuals, [goal.miss(own) for goal, own in pairs])
