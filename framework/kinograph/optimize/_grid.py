"""What stays the same from one point of a program to the next: its rows, and the maps between their layouts."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from kinograph.mechanics import PAIR_ORDERS, spline_basis
from kinograph.model import Floats, Ints
from kinograph.optimize._problem import Problem
from kinograph.optimize._rows import Rows


class Grid:
    """A problem sampled at N times, for splines of D DOFs with these knots."""

    def __init__(self, problem: Problem, knots: Floats, extra: Mapping[int, Floats]) -> None:
        self.problem, self.model, self.root = problem, problem.model, problem._rooting
        self.knots, self.dofs = knots, len(problem.model.free)
        self.size = (len(knots) + 2) * self.dofs
        self.rows = Rows(problem, problem.timeline.places(knots), extra)
        self.basis = spline_basis(knots, self.rows.times)

    @cached_property
    def sampling(self) -> Any:
        """From control points to (N * 3) states."""
        from scipy.sparse import csr_array

        first, weights = self.basis
        columns = np.broadcast_to(first[:, None, None] + np.arange(4), weights.shape)
        shape = 3 * len(first), len(self.knots) + 2
        return csr_array((weights.ravel(), columns.ravel(), np.arange(0, weights.size + 1, 4)), shape=shape)

    @cached_property
    def gathering(self) -> Any:
        return self.sampling.T.tocsr()

    @cached_property
    def transposed(self) -> Any:
        return self.rows.matrix.T.tocsr()

    @cached_property
    def padded(self) -> int:
        """D, up to whole lanes."""
        from kinograph.mechanics.simd.lanes import WIDTH

        return -(-self.dofs // WIDTH) * WIDTH

    @cached_property
    def layout(self) -> Ints:
        """As `_assembly_kernels` describes it, with the quantities' rates yet to be filled in."""
        samples, orders, dofs = np.indices((len(self.rows.times), 3, self.dofs)).reshape(3, -1)
        others = [np.repeat(block.samples, block.size) for block in self.rows.blocks.values()]
        layout = np.full((self.rows.matrix.shape[1], 3), -1)
        layout[:, 0], layout[: len(dofs), 1] = np.concatenate([samples, *others]), orders * self.padded + dofs
        return layout

    @cached_property
    def assembly(self) -> tuple[Any, ...]:
        """The matrix, each sample's rows, and the places of second derivatives."""
        matrix, order = self.rows.matrix, np.argsort(self.rows.samples, kind="stable")
        pointers = np.searchsorted(self.rows.samples[order], np.arange(len(self.rows.times) + 1))
        places = np.sort(self.model.pairs[:, None] + PAIR_ORDERS * self.padded, axis=2)[..., ::-1]
        sparse = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
        return sparse, (pointers, order), np.ascontiguousarray(places.reshape(-1, 2))
