"""A linear model of how edits change a residual, and the steps that it recommends."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kinograph.model import Floats
from kinograph_kinodynamics._inverse.bells import effort_matrix
from kinograph_kinodynamics._inverse.trials import Columns


class Step(NamedTuple):
    """`amounts` of each column. `size` is the root of its effort, and `is_whole` says that it was not shortened."""

    amounts: Floats
    size: float
    is_whole: bool


class LinearModel:
    """Amounts x of the columns take `responses` @ x from the residual. A control of high `costs` is spared."""

    def __init__(self, columns: Columns, responses: Floats, costs: Floats, fps: float) -> None:
        self.columns, self.responses = columns, responses
        effort = effort_matrix(columns.curves, fps) * ((columns.directions * costs) @ columns.directions.T)
        self._effort = effort + 1e-10 * np.diag(effort.diagonal()) + 1e-30 * np.eye(len(effort))
        # In these coordinates, the length of a step is its size.
        self._from_plain = np.linalg.inv(np.linalg.cholesky(self._effort)).T

    def steps(self, residual: Floats, radius: float) -> Iterator[Step]:
        """The least edit that best takes the residual away, within a radius. Then ever shorter ones (Levenberg)."""
        left, gains, right = np.linalg.svd(self.responses @ self._from_plain, full_matrices=False)
        felt = gains > 1e-7 * gains.max(initial=0)
        gains, right, wanted = gains[felt], right[felt], residual @ left[:, felt]
        damping = 0.0
        while len(gains) and damping < 1e8 * gains[0] ** 2:
            plain = gains * wanted / (gains**2 + damping)
            size = float(np.linalg.norm(plain))
            if size <= radius:
                yield Step(self._from_plain @ (plain @ right), size, is_whole=not damping)
                radius = 0.7 * size
            damping = max(1.5 * damping, 0.1 * gains[-1] ** 2)

    def learn(self, step: Step, taken: Floats) -> None:
        """Broyden's update: the least change after which the model explains what a step really took away."""
        surprise = taken - self.responses @ step.amounts
        self.responses = self.responses + np.outer(surprise, self._effort @ step.amounts / step.size**2)
