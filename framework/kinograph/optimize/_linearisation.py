"""A program's values at one point, and their exact derivatives there."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kinograph.model import Floats, Ints
from kinograph.optimize._grid import Grid

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Linearisation:
    """The `cost` and `constraints` at `x`. The cost is the sum of the squared `residuals`. See `Program.at`."""

    def __init__(self, grid: Grid, x: Floats) -> None:
        self._grid, self._rows, self._model, self.x = grid, grid.rows, grid.model, x
        self._states = grid.problem._on_skeleton(self._to_states(x), self._rows.times)
        self._own = [(block, self._states[block.samples]) for block in self._rows.blocks.values()]
        values = [block.quantity.values(self._model, states) for block, states in self._own]
        rows = self._rows.matrix @ np.concatenate([self._states[:, :, self._model.free], *values], axis=None)
        count = len(self._rows.lower)
        self.constraints, self.residuals = rows[:count], rows[count:] - self._rows.targets
        self.cost = float(self.residuals @ self.residuals)

    @cached_property
    def excess(self) -> Floats:
        """How far each constraint is outside its bounds."""
        return np.maximum(self._rows.lower - self.constraints, self.constraints - self._rows.upper).clip(0)

    @property
    def costs(self) -> dict[str, float]:
        """The cost's parts, by the objectives' names."""
        terms, totals = self._grid.problem.terms, dict[str, float]()
        ends = np.array(self._rows.ends[len(terms.constraints) :]) - len(self.constraints)
        for objective, own in zip(terms.objectives, np.split(self.residuals, ends[1:]), strict=False):
            totals[objective.name] = totals.get(objective.name, 0.0) + float(own @ own)
        return totals

    @property
    def strained(self) -> tuple[str, ...]:
        """The names of the constraints that are at their bounds, or outside."""
        room = np.minimum(self.constraints - self._rows.lower, self._rows.upper - self.constraints)
        parts = zip(self._grid.problem.terms.constraints, np.split(room < 0.1, self._rows.ends[1:]), strict=False)
        return tuple(dict.fromkeys(constraint.name for constraint, own in parts if own.any()))

    def gradient(self, multipliers: Floats | float, cost_factor: float = 1.0) -> Floats:
        """Of cost + multipliers . constraints."""
        by_state = self._by_state(self._by_feature(multipliers, cost_factor))
        by_slides = by_state[:, :, self._grid.root.slides].reshape(len(by_state), 1, -1)
        by_state += (by_slides @ self._slide_rates).reshape(by_state.shape)
        return (self._grid.gathering @ by_state[..., : self._grid.dofs].reshape(-1, self._grid.dofs)).ravel()

    def change(self, step: Floats) -> Floats:
        """Of the constraints, to first order."""
        from kinograph.optimize._assembly_kernels import push_forward

        table, states = self._table(len(self._states))
        states[..., : self._grid.dofs] = self._to_states(step)
        followed = self._slide_rates @ states.reshape(len(states), -1, 1)
        states[:, :, self._grid.root.slides] += followed.reshape(len(states), 3, -1)
        features = np.empty(self._rows.matrix.shape[1])
        push_forward(*self._rates, table, self._table(1)[0], features)
        return (self._rows.matrix @ features)[: len(self.constraints)]

    def hessian(self, multipliers: Floats | None, weights: Floats | float = 0.0, cost_factor: float = 1.0) -> Floats:
        """Of cost + multipliers . constraints, plus J^T weights J. With no multipliers it is Gauss and Newton's.

        The result is (size, 4 D), and row i runs right from the diagonal: its transpose is LAPACK's lower band form.
        """
        from kinograph.mechanics.simd.lanes import WIDTH, scratch
        from kinograph.optimize._assembly_kernels import assemble_band

        grid, chunks = self._grid, self._grid.padded // WIDTH
        matrix, by_sample, places = grid.assembly
        every = self._for_rows(weights, 2 * cost_factor)
        curvature = np.empty((len(self._states), 0))
        if multipliers is not None:
            curvature = self._curvature(self._by_feature(multipliers, cost_factor))
        tables = scratch(1, 3 * chunks), scratch(3 * grid.padded, 3 * chunks), scratch(4 * grid.dofs, 4 * chunks)
        band, basis = np.zeros((grid.size, 4 * grid.dofs)), (grid.basis.first, grid.basis.weights)
        follows = self._slide_rates.reshape(-1, 3 * chunks, WIDTH)
        assemble_band(matrix, by_sample, every, *self._rates, (places, curvature), follows, basis, tables, band)
        starts, spanning = self._spell(by_sample[1][: by_sample[0][0] if cost_factor else 0])
        for start in np.unique(starts).tolist():
            own, width = spanning[starts == start], band.shape[1]
            # Read with one more step between its rows, a square's upper triangle is in band form.
            skewed = np.zeros((width + 1, 2 * width))
            skewed[:width, :width] = 2 * cost_factor * own.T @ own
            rows = skewed.ravel()[: width * (2 * width + 1)].reshape(width, -1)[:, :width]
            band[start * grid.dofs :][:width] += rows
        return band

    def jacobian(self, rows: Ints | None = None) -> csr_array[np.float64]:
        """Of all or some constraints. Each row has an entry, zero or not, for every DOF of four control points."""
        from scipy.sparse import csr_array

        starts, values = self._spell(np.arange(len(self.constraints)) if rows is None else rows)
        columns = starts[:, None] * self._grid.dofs + np.arange(values.shape[1])
        pointers = np.arange(len(values) + 1) * values.shape[1]
        return csr_array((values.ravel(), columns.ravel(), pointers), shape=(len(values), self._grid.size))

    def _spell(self, rows: Ints) -> tuple[Ints, Floats]:
        """Each row's first control point, and its (rows, 4 D) derivatives from there."""
        from kinograph.optimize._assembly_kernels import spell_rows

        grid, (line, _) = self._grid, self._table(1)
        starts = np.searchsorted(grid.knots[1:-1], self._rows.row_times[rows], side="right")
        jacobian, follows = np.zeros((len(rows), 4, grid.dofs)), self._slide_rates.reshape(-1, *line.shape[1:])
        if len(rows):
            basis = grid.basis.first, grid.basis.weights
            spell_rows(grid.assembly[0], rows, starts, *self._rates, follows, basis, line, jacobian)
        return starts, jacobian.reshape(len(rows), 4 * grid.dofs)

    def _to_states(self, x: Floats) -> Floats:
        return (self._grid.sampling @ x.reshape(-1, self._grid.dofs)).reshape(-1, 3, self._grid.dofs)

    def _table(self, count: int) -> tuple[Floats, Floats]:
        """Zero states in lanes, and the same memory as (count, 3, padded D)."""
        from kinograph.mechanics.simd.lanes import WIDTH, scratch

        table = scratch(count, 3 * self._grid.padded // WIDTH)
        table[:] = 0.0
        return table, table.reshape(count, 3, self._grid.padded)

    @cached_property
    def _rates(self) -> tuple[Ints, Floats]:
        from kinograph.mechanics.simd.lanes import WIDTH, scratch
        from kinograph.optimize._assembly_kernels import pack_rates

        dofs, layout, end = self._grid.dofs, self._grid.layout.copy(), 0
        orders = sum(len(block.samples) * block.size * block.width // dofs for block, _ in self._own)
        rates = scratch(1, orders * self._grid.padded // WIDTH)
        for block, states in self._own:
            given = block.quantity.rates(self._model, states).reshape(len(states) * block.size, block.width)
            end = pack_rates(np.ascontiguousarray(given, dtype=np.float64), dofs, layout[block.features], rates, end)
        return layout, rates

    @cached_property
    def _slide_rates(self) -> Floats:
        """(N, 3 x slides, padded state)."""
        rates, dofs = self._grid.root.slide_rates(self._states), self._grid.dofs
        padded = self._table(rates.size // (3 * dofs))[1]
        padded[..., :dofs] = rates.reshape(-1, 3, dofs)
        return padded.reshape(len(rates), 3 * rates.shape[2], 3 * self._grid.padded)

    def _for_rows(self, of_constraints: Floats | float, of_residuals: Floats | float) -> Floats:
        values = np.empty(self._rows.matrix.shape[0])
        values[: len(self.constraints)], values[len(self.constraints) :] = of_constraints, of_residuals
        return values

    def _by_feature(self, multipliers: Floats | float, cost_factor: float) -> Floats:
        return self._grid.transposed @ self._for_rows(multipliers, 2 * cost_factor * self.residuals)

    def _by_state(self, by_feature: Floats) -> Floats:
        """(N, 3, padded D): the gradient by the skeleton's states."""
        from kinograph.optimize._assembly_kernels import pull_back

        table, by_state = self._table(len(self._states))
        pull_back(*self._rates, by_feature, table)
        return by_state

    def _curvature(self, by_feature: Floats) -> Floats:
        """(N, pairs * 6): what the quantities' and the effective root's second derivatives add."""
        model, states, root = self._model, self._states, self._grid.root
        curvature = np.zeros((len(states), len(model.pairs), 6))
        for block, own in self._own:
            loads = block.quantity.loads(model, own, by_feature[block.features].reshape(-1, block.size))
            if loads is None:
                by_feature[block.features] = 0.0  # The root's part alone would be worse than none.
            elif loads.on_force is not None:
                curvature[block.samples] += model.force_curvature(own, loads.on_force)
            if loads and loads.points is not None and loads.pulls is not None:
                axes = model.axes(own[:, 0])
                curvature[block.samples, :, 0] += model.point_curvature(axes, loads.joints, loads.points, loads.pulls)
        curvature += root.slide_curvature(states, self._by_state(by_feature)[:, :, root.slides])
        # A DOF paired with itself has each mixed derivative twice.
        curvature[:, model.pairs[:, 0] == model.pairs[:, 1], 1:3] = 0.0
        return curvature.reshape(len(states), -1)
