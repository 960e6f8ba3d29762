"""Holding curves to every constraint, on a grid much finer than the solver's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import Curves
from kinograph.model import Floats
from kinograph.optimize._problem import Problem, Violation
from kinograph.optimize._quantities import Quantity
from kinograph.optimize._rows import subdivide

_RATE = 480
"""The least samples a second."""
_NEARLY = 0.6
"""The share of its tolerance from which a peak is given to the solver, since solving again moves it a little."""


class Verdict(NamedTuple):
    violations: tuple[Violation, ...]
    """One for each constraint, the worst for its tolerance first."""
    peaks: dict[int, Floats]
    """By a constraint's index: the places along the phases where it fails, or nearly."""

    @property
    def excess(self) -> float:
        """The worst violation, in tolerances."""
        return max((violation.size / violation.tolerance for violation in self.violations), default=0.0)


def verify(problem: Problem, curves: Curves) -> Verdict:
    timeline, model, knots = problem.timeline, problem.model, problem.timeline.places(curves.knots)
    groups: dict[tuple[int, tuple[float, ...]], list[int]] = {}
    for index, constraint in enumerate(problem.terms.constraints):
        fractions = () if constraint.at is None else tuple(np.atleast_1d(constraint.at))
        groups.setdefault((constraint.phase, fractions), []).append(index)

    violations, peaks = [], {}
    for (phase, at), indices in groups.items():
        own = knots[np.abs(knots - phase - 0.5) < 0.5 + 1e-9]
        parts = 9 * max(2, int(np.ceil(np.diff(own).max() * timeline.phases[phase].duration * _RATE / 9)))
        places = np.add(at, phase) if at else subdivide(own, parts)
        times = timeline.clock(places)
        states = problem.states(curves, times)
        values: dict[Quantity, Floats] = {}
        for index in indices:
            constraint = problem.terms.constraints[index]
            if constraint.quantity not in values:
                values[constraint.quantity] = constraint.quantity.values(model, states)
            rows = np.einsum(
                "...k,...rk->...r", values[constraint.quantity], constraint.matrix, optimize=constraint.matrix.ndim == 2
            )
            sizes = np.nan_to_num(
                np.maximum(np.subtract(constraint.lower, rows), np.subtract(rows, constraint.upper)), nan=np.inf
            )
            worst = int(sizes.max(axis=1).argmax())
            size = max(float(sizes[worst].max()), 0.0)
            violations.append(
                Violation(constraint.name, phase, float(times[worst]), size, constraint.tolerance, constraint.unit)
            )
            is_peak = sizes[1:-1] > np.maximum(np.maximum(sizes[:-2], sizes[2:]), _NEARLY * constraint.tolerance)
            if is_peak.any() and not at:
                peaks[index] = places[1:-1][is_peak.any(axis=1)]
    return Verdict(tuple(sorted(violations, key=lambda violation: -violation.size / violation.tolerance)), peaks)
