"""Closed curves: the least-squares periodic cubic B-spline, and the bend that takes a kink out of a cycle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kinograph.mechanics import spline_basis
from kinograph.model import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def periodic_basis(spans: int, phases: Floats, derivative: int = 0) -> csr_array:
    """(N, spans) weights of the control points at these shares of a cycle. Derivatives are per span.

    Away from its clamped ends the basis is uniform, so three spans are added at each and the control points wrapped.
    """
    from scipy.sparse import csr_array

    first, weights = spline_basis(np.arange(-3.0, spans + 4), phases % 1 * spans)
    rows, columns = np.repeat(np.arange(len(phases)), 4), (first[:, None] + np.arange(4)) % spans
    return csr_array((weights[:, derivative].ravel(), (rows, columns.ravel())), shape=(len(phases), spans))


def fit_periodic(values: Floats, spans: int) -> Floats:
    """The (spans, D) control points of the closed C2 curves that lie nearest to (P, D) evenly timed values."""
    from scipy.sparse.linalg import splu

    basis = periodic_basis(spans, np.arange(len(values)) / len(values))
    return np.asarray(splu((basis.T @ basis).tocsc()).solve(basis.T @ values))


def seam_bend(period: int, cutoff: float) -> Floats:
    """(P,): the offset that adds a second difference of about 1 at frame 0, and pays for it gently on both sides.

    It minimises |offset|^2 + stiffness |second differences - impulse|^2, and is zero at frame 0, which the spread
    error has moved farthest already. `cutoff`, in cycles a frame, is where the two terms weigh the same.
    """
    second_difference = 2 * np.cos(2 * np.pi * np.fft.rfftfreq(period)) - 2
    stiffness = (2 * np.pi * cutoff) ** -4
    yielding = 1 / (1 + stiffness * second_difference**2)
    bend, pull = np.fft.irfft([stiffness * second_difference * yielding, yielding], period)
    return np.asarray(bend - bend[0] / pull[0] * pull)
