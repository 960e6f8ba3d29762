"""A problem's terms on a grid of samples, as one sparse matrix over the values of all its quantities."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kinograph.mechanics import Derivatives
from kinograph.model import Floats, Ints
from kinograph.optimize._problem import Constraint, Objective, Problem
from kinograph.optimize._quantities import Coordinates, Quantity

_DIGITS = 9
"""Places along the phases that agree to this many decimals are one sample."""


class Block(NamedTuple):
    """A quantity's values at some samples, which are consecutive features from `start`."""

    quantity: Quantity
    samples: Ints
    start: int
    size: int
    width: int
    """Of its rates: D or 3 D."""

    @property
    def features(self) -> slice:
        return slice(self.start, self.start + self.size * len(self.samples))


def subdivide(knots: Floats, parts: int) -> Floats:
    """The knots, and the points that cut each span into equal parts."""
    return np.interp(np.arange((len(knots) - 1) * parts + 1) / parts, np.arange(len(knots)), knots)


class Rows:
    """Rows are the constraints', in tolerances, then the objectives' residuals. Features begin with the states.

    Args:
        knots: As places along the phases. Each span has three samples.
        extra: More places for some constraints, by their index.
    """

    def __init__(self, problem: Problem, model: Derivatives, knots: Floats, extra: Mapping[int, Floats]) -> None:
        from scipy.sparse import csr_array

        constraints, objectives = problem.terms.constraints, problem.terms.objectives
        terms: list[Constraint | Objective] = [*constraints, *objectives]
        grid = subdivide(knots, 3)
        places = [np.r_[_places(term, grid), extra.get(k, ())] for k, term in enumerate(constraints)]
        places = [np.unique(at.round(_DIGITS)) for at in places + [_within(grid, term.phase) for term in objectives]]
        self.places = np.unique(np.concatenate(places))
        self.times = problem.timeline.clock(self.places)
        samples = [np.searchsorted(self.places, at) for at in places]
        self.blocks, state_size = self._lay_out(terms, samples, model)

        entries, row_samples, row_times, bounds, targets, self.ends = [], [], [], [], [], [0]
        for term, used in zip(terms, samples, strict=True):
            block = self.blocks.get(term.quantity)
            size = block.size if block else state_size
            if term.matrix.shape[1] != size:
                raise ValueError(f'the matrix of "{term.name}" needs {size} columns, but has {term.matrix.shape[1]}')
            first = block.start + size * np.searchsorted(block.samples, used) if block else size * used
            times = self.times[used]
            if isinstance(term, Constraint):
                pieces = [(first, np.full(len(used), 1 / term.tolerance))]
                bounds.append(np.tile(_aims(term), len(used)))
            elif term.of_rate:
                scales = np.diff(times) ** -0.5
                times = (times[1:] + times[:-1]) / 2
                pieces, used = [(first[1:], scales), (first[:-1], -scales)], np.full(len(scales), -1)
                targets.append(np.zeros(len(used) * len(term.matrix)))
            else:
                scales = np.sqrt(_quadrature(times))
                pieces = [(first, scales)]
                targets.append(
                    (scales[:, None] * _along(np.asarray(term.target), self.places[used] - term.phase)).ravel()
                )
            matrix = np.add(term.matrix, term.caution) if isinstance(term, Constraint) else term.matrix
            within, columns = np.nonzero(matrix)
            rows = self.ends[-1] + len(term.matrix) * np.arange(len(used))[:, None] + within
            entries += [(np.outer(by, matrix[within, columns]), rows, at[:, None] + columns) for at, by in pieces]
            row_samples.append(np.repeat(used, len(term.matrix)))
            row_times.append(np.repeat(times, len(term.matrix)))
            self.ends.append(self.ends[-1] + len(row_samples[-1]))

        self.row_times = np.concatenate(row_times)
        self.samples = np.concatenate(row_samples)
        """Of each row, or -1 for one that spans two."""
        self.lower, self.upper = np.concatenate([np.empty((2, 0)), *bounds], axis=1)
        self.targets = np.concatenate([np.empty(0), *targets])
        data, *cells = (np.concatenate([entry[k].ravel() for entry in entries]) for k in range(3))
        features = max((block.features.stop for block in self.blocks.values()), default=state_size * len(self.places))
        self.matrix: Any = csr_array((data, (cells[0], cells[1])), shape=(self.ends[-1], features))

    def _lay_out(
        self, terms: list[Constraint | Objective], samples: list[Ints], model: Derivatives
    ) -> tuple[dict[Quantity, Block], int]:
        wanted: dict[Quantity, list[Ints]] = {}
        for term, used in zip(terms, samples, strict=True):
            wanted.setdefault(term.quantity, []).append(used)
        wanted.pop(Coordinates(), None)
        probe = np.zeros((1, 3, model.dynamics.skeleton.dof_count))
        blocks, start = {}, probe.size * len(self.places)
        for quantity, lists in wanted.items():
            _, size, width = quantity.rates(model, probe).shape
            if width not in (probe.shape[2], probe.size):
                raise ValueError(f"{type(quantity).__name__}.rates must have D or 3 D columns, but has {width}")
            blocks[quantity] = Block(quantity, np.unique(np.concatenate(lists)), start, size, width)
            start = blocks[quantity].features.stop
        return blocks, probe.size


def _within(grid: Floats, phase: int) -> Floats:
    margin = 10.0**-_DIGITS
    return grid[np.searchsorted(grid, phase - margin) : np.searchsorted(grid, phase + 1 + margin)]


def _places(constraint: Constraint, grid: Floats) -> Floats:
    return _within(grid, constraint.phase) if constraint.at is None else np.array([constraint.phase + constraint.at])


def _aims(constraint: Constraint) -> Floats:
    """(2, R) bounds for the solver. Splines cannot meet an equality throughout, so it gets half its tolerance."""
    lower, upper = np.array([constraint.lower, constraint.upper]) / constraint.tolerance
    room = np.maximum(1 - (upper - lower), 0) / 2
    return np.array([lower - room, upper + room])


def _quadrature(times: Floats) -> Floats:
    """Simpson's weights for three steps a span. They are exact for a spline's squared acceleration."""
    weights, spans = np.zeros(len(times)), np.diff(times[::3])
    for step, share in enumerate((1 / 8, 3 / 8, 3 / 8, 1 / 8)):
        weights[step : step + 3 * len(spans) : 3] += share * spans
    return weights


def _along(table: Floats, fractions: Floats) -> Floats:
    """Rows of a table that runs evenly over a phase, interpolated."""
    at = np.clip(fractions, 0, 1) * (len(table) - 1)
    before = at.astype(np.int64)
    return table[before] + (at - before)[:, None] * (table[np.minimum(before + 1, len(table) - 1)] - table[before])
