"""A problem on a grid of samples: the nonlinear program that a solver plugin is given."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kinograph.mechanics import PAIR_ORDERS, Curves, spline_basis
from kinograph.model import Floats, Ints
from kinograph.optimize._linearisation import Linearisation
from kinograph.optimize._problem import Problem
from kinograph.optimize._rows import Rows


class Attempt(NamedTuple):
    """What a solver is started from, and what it returns.

    Attributes:
        settled: Whether `x` is a solution: when starting, of a problem that differs a little.
        multipliers: For each constraint, positive at its upper bound.
    """

    x: Floats
    settled: bool = False
    iterations: int = 0
    multipliers: Floats | None = None


class Program:
    """Minimise the cost, with `lower` <= constraints <= `upper`, over x: the control points, one after another.

    Constraints are scaled so that 1 is their tolerance. The cost is a sum of squares.

    Args:
        knots: In seconds.
        extra: More places along the phases at which to sample some constraints, by their index.
        accuracy: The violation, in tolerances, that a solver may leave.
        give: If not zero, constraints are soft instead: a violation v adds v^2 / (2 give) to the cost.
    """

    def __init__(
        self,
        problem: Problem,
        knots: Floats,
        extra: Mapping[int, Floats] | None = None,
        *,
        accuracy: float = 0.3,
        give: float = 0.0,
    ) -> None:
        self.problem, self.knots, self.dofs, self.give = problem, knots, len(problem.model.free), give
        self.size = (len(knots) + 2) * self.dofs
        self._model, self._root = problem.model, problem._rooting
        self._rows = Rows(problem, problem.timeline.places(knots), extra or {})
        self._basis = spline_basis(knots, self._rows.times)
        self.lower, self.upper, self.accuracy = self._rows.lower, self._rows.upper, accuracy
        self.times = self._rows.row_times[: len(self.lower)]
        """When each constraint is sampled."""

    def at(self, x: Floats) -> Linearisation:
        """Values at x. Derivatives are worked out when they are first asked for."""
        return Linearisation(self, x)

    def curves(self, x: Floats) -> Curves:
        return Curves(self.knots, x.reshape(-1, self.dofs))

    @cached_property
    def _sampling(self) -> Any:
        """From control points to (N * 3) states."""
        from scipy.sparse import csr_array

        first, weights = self._basis
        columns = np.broadcast_to(first[:, None, None] + np.arange(4), weights.shape)
        shape = 3 * len(first), len(self.knots) + 2
        return csr_array((weights.ravel(), columns.ravel(), np.arange(0, weights.size + 1, 4)), shape=shape)

    @cached_property
    def _gathering(self) -> Any:
        return self._sampling.T.tocsr()

    @cached_property
    def _transposed(self) -> Any:
        return self._rows.matrix.T.tocsr()

    @cached_property
    def _padded(self) -> int:
        """D, up to whole lanes."""
        from kinograph.mechanics.lanes import WIDTH

        return -(-self.dofs // WIDTH) * WIDTH

    @cached_property
    def _layout(self) -> Ints:
        """As `_assembly_kernels` describes it, with the quantities' rates yet to be filled in."""
        samples, orders, dofs = np.indices((len(self._rows.times), 3, self.dofs)).reshape(3, -1)
        others = [np.repeat(block.samples, block.size) for block in self._rows.blocks.values()]
        layout = np.full((self._rows.matrix.shape[1], 3), -1)
        layout[:, 0], layout[: len(dofs), 1] = np.concatenate([samples, *others]), orders * self._padded + dofs
        return layout

    @cached_property
    def _assembly(self) -> tuple[Any, ...]:
        """The matrix, each sample's rows, and the places of second derivatives."""
        matrix, order = self._rows.matrix, np.argsort(self._rows.samples, kind="stable")
        pointers = np.searchsorted(self._rows.samples[order], np.arange(len(self._rows.times) + 1))
        places = np.sort(self._model.pairs[:, None] + PAIR_ORDERS * self._padded, axis=2)[..., ::-1]
        sparse = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
        return sparse, (pointers, order), np.ascontiguousarray(places.reshape(-1, 2))
