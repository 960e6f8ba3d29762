"""Where to put more samples, or more knots, when a solve falls short."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from kinograph.mechanics import Curves
from kinograph.model import Floats
from kinograph.optimize._rows import subdivide


def more_samples(knots: Floats, extra: Mapping[int, Floats], peaks: Mapping[int, Floats]) -> dict[int, Floats]:
    """Adds each peak to its constraint's extra places, with the ninths of its span on either side.

    All lie on the grid that results are verified on, so constraints share most of them.
    """
    grid, wanted = subdivide(knots, 9), dict(extra)
    for index, places in peaks.items():
        after = np.searchsorted(grid, places)
        wanted[index] = np.unique(np.r_[extra.get(index, ()), places, grid[after - 1], grid[after]])
    return wanted


def more_knots(curves: Curves, times: Floats) -> Curves:
    """The same curves, with the spans halved that hold or touch these times."""
    knots = curves.knots
    spans = np.unique(np.searchsorted(knots[1:-1], np.r_[times - 1e-6, times + 1e-6]))
    finer = np.sort(np.r_[knots, (knots[spans] + knots[spans + 1]) / 2])
    samples = subdivide(finer, 3)
    return Curves.fit(finer, samples, curves.states(samples)[:, 0])
