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


class _Part(NamedTuple):
    """One term's cells of the matrix, and for each of its rows the sample (-1 if it spans two) and the time."""

    values: Floats
    rows: Ints
    features: Ints
    samples: Ints
    times: Floats
    aims: Floats
    """A constraint's bounds, or an objective's targets."""


def subdivide(knots: Floats, parts: int) -> Floats:
    """The knots, and the points that cut each span into equal parts."""
    return np.interp(np.arange((len(knots) - 1) * parts + 1) / parts, np.arange(len(knots)), knots)


class Rows:
    """Rows are the constraints', in tolerances, then the objectives' residuals. Features begin with the states.

    Args:
        knots: As places along the phases. Each span has three samples.
        extra: More places for some constraints, by their index.
    """

    def __init__(self, problem: Problem, knots: Floats, extra: Mapping[int, Floats]) -> None:
        from scipy.sparse import csr_array

        constraints, objectives, grid = problem.terms.constraints, problem.terms.objectives, subdivide(knots, 3)
        terms: list[Constraint | Objective] = [*constraints, *objectives]
        places = [np.r_[_places(term, grid), extra.get(k, ())] for k, term in enumerate(constraints)]
        places = [np.unique(at.round(_DIGITS)) for at in places + [_within(grid, term.phase) for term in objectives]]
        self.places = np.unique(np.concatenate(places))
        self.times = problem.timeline.clock(self.places)
        samples = [np.searchsorted(self.places, at) for at in places]
        self._state_size = 3 * len(problem.model.free)
        self.blocks = self._lay_out(terms, samples, problem.model)

        parts = [self._of_term(term, used) for term, used in zip(terms, samples, strict=True)]
        self.ends = np.cumsum([0, *(len(part.times) for part in parts)]).tolist()
        """Each term's first row, and the number of all."""
        self.row_times = np.concatenate([part.times for part in parts])
        self.samples = np.concatenate([part.samples for part in parts])
        self.lower, self.upper = np.concatenate([np.empty((2, 0)), *(p.aims for p in parts[: len(constraints)])], 1)
        self.targets = np.concatenate([np.empty(0), *(part.aims for part in parts[len(constraints) :])])
        rows = np.concatenate([part.rows + start for part, start in zip(parts, self.ends, strict=False)])
        cells = np.concatenate([part.values for part in parts]), (rows, np.concatenate([p.features for p in parts]))
        count = max((block.features.stop for block in self.blocks.values()), default=self._state_size * len(self.times))
        self.matrix: Any = csr_array(cells, shape=(self.ends[-1], count))

    def _of_term(self, term: Constraint | Objective, used: Ints) -> _Part:
        block, times, height = self.blocks.get(term.quantity), self.times[used], term.matrix.shape[-2]
        size = block.size if block else self._state_size
        if term.matrix.shape[-1] != size:
            raise ValueError(f'the matrix of "{term.name}" needs {size} columns, but has {term.matrix.shape[-1]}')
        first = block.start + size * np.searchsorted(block.samples, used) if block else size * used
        if isinstance(term, Constraint):
            aims = _aims(term, len(used))
            kept = np.isfinite(aims[0]) | np.isfinite(aims[1])
            values, rows, features = _cells(
                np.add(term.matrix, term.caution) / term.tolerance, first, np.ones(len(used))
            )
            cells = values[kept[rows]], (np.cumsum(kept) - 1)[rows[kept[rows]]], features[kept[rows]]
            return _Part(*cells, np.repeat(used, height)[kept], np.repeat(times, height)[kept], aims[:, kept])
        if term.of_rate:
            scales, middles = np.diff(times) ** -0.5, np.repeat((times[1:] + times[:-1]) / 2, height)
            later, earlier = _cells(term.matrix, first[1:], scales), _cells(term.matrix, first[:-1], -scales)
            values, rows, features = (np.r_[pair] for pair in zip(later, earlier, strict=True))
            return _Part(values, rows, features, np.full(len(middles), -1), middles, np.zeros(len(middles)))
        scales = np.sqrt(_quadrature(times))
        targets = scales[:, None] * _along(np.asarray(term.target), term.at, self.places[used] - term.phase)
        return _Part(
            *_cells(term.matrix, first, scales), np.repeat(used, height), np.repeat(times, height), targets.ravel()
        )

    def _lay_out(
        self, terms: list[Constraint | Objective], samples: list[Ints], model: Derivatives
    ) -> dict[Quantity, Block]:
        wanted: dict[Quantity, list[Ints]] = {}
        for term, used in zip(terms, samples, strict=True):
            wanted.setdefault(term.quantity, []).append(used)
        wanted.pop(Coordinates(), None)
        blocks, start = {}, self._state_size * len(self.places)
        for quantity, lists in wanted.items():
            _, size, width = quantity.rates(model, np.zeros((1, 3, model.dynamics.skeleton.dof_count))).shape
            if width not in (len(model.free), self._state_size):
                raise ValueError(f"{type(quantity).__name__}.rates must have D or 3 D columns, but has {width}")
            blocks[quantity] = Block(quantity, np.unique(np.concatenate(lists)), start, size, width)
            start = blocks[quantity].features.stop
        return blocks


def _cells(matrix: Floats, first: Ints, scales: Floats) -> tuple[Floats, Ints, Ints]:
    """The values, rows and features of a matrix that is scaled and applied at each sample's `first` feature."""
    within, columns = np.nonzero(matrix if matrix.ndim == 2 else matrix.any(axis=0))
    rows = matrix.shape[-2] * np.arange(len(first))[:, None] + within
    return (scales[:, None] * matrix[..., within, columns]).ravel(), rows.ravel(), (first[:, None] + columns).ravel()


def _within(grid: Floats, phase: int) -> Floats:
    margin = 10.0**-_DIGITS
    return grid[np.searchsorted(grid, phase - margin) : np.searchsorted(grid, phase + 1 + margin)]


def _places(constraint: Constraint, grid: Floats) -> Floats:
    return _within(grid, constraint.phase) if constraint.at is None else constraint.phase + np.atleast_1d(constraint.at)


def _aims(constraint: Constraint, count: int) -> Floats:
    """(2, count * R) bounds. Splines cannot meet an equality throughout, so it gets half its tolerance."""
    scales = np.full((count, 1), 1 / constraint.tolerance)
    lower, upper = np.multiply(constraint.lower, scales).ravel(), np.multiply(constraint.upper, scales).ravel()
    room = np.maximum(1 - (upper - lower), 0) / 2
    return np.array([lower - room, upper + room])


def _quadrature(times: Floats) -> Floats:
    """Simpson's weights for three steps a span. They are exact for a spline's squared acceleration."""
    weights, spans = np.zeros(len(times)), np.diff(times[::3])
    for step, share in enumerate((1 / 8, 3 / 8, 3 / 8, 1 / 8)):
        weights[step : step + 3 * len(spans) : 3] += share * spans
    return weights


def _along(table: Floats, given: Floats | None, fractions: Floats) -> Floats:
    """Rows of a table that runs over a phase, evenly or at the `given` fractions, interpolated."""
    at = np.interp(fractions, np.linspace(0, 1, len(table)) if given is None else given, np.arange(len(table)))
    before = at.astype(np.int64)
    return table[before] + (at - before)[:, None] * (table[np.minimum(before + 1, len(table) - 1)] - table[before])
