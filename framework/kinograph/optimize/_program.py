"""A problem on a grid of samples: the nonlinear program that a solver plugin is given."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from kinograph.mechanics import Curves
from kinograph.model import Floats
from kinograph.optimize._grid import Grid
from kinograph.optimize._linearisation import Linearisation
from kinograph.optimize._problem import Problem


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
        self._grid = grid = Grid(problem, knots, extra or {})
        self.problem, self.knots, self.dofs, self.size, self.give = problem, knots, grid.dofs, grid.size, give
        self.lower, self.upper, self.accuracy = grid.rows.lower, grid.rows.upper, accuracy
        self.times = grid.rows.row_times[: len(self.lower)]
        """When each constraint is sampled."""

    def at(self, x: Floats) -> Linearisation:
        """Values at x. Derivatives are worked out when they are first asked for."""
        return Linearisation(self._grid, x)

    def curves(self, x: Floats) -> Curves:
        return Curves(self.knots, x.reshape(-1, self.dofs))
