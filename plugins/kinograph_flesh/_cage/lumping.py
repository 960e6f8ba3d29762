"""Fills and nodal masses that an explicit integrator can live with."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats, Ints

LEAST_FILL = 0.01
_LEAST_SHARE = 0.65
"""Of an even quarter of an element's material, what each corner gets at least. Frequencies go as its inverse root."""
_NO_VOLUME = 1e-6
"""A mean fill below this is a mere sheet."""


def lump(nodes: Floats, elements: Ints, integrals: Floats) -> tuple[Floats, Floats]:
    """Each element's fill, and each node's material in element volumes, with the total and centre of `integrals`.

    Args:
        integrals: (element, corner) of the barycentric coordinates over the inside, over the element's volume.
    """

    def gathered(values: Floats) -> Floats:
        return np.bincount(elements.ravel(), np.broadcast_to(values, elements.shape).ravel()).astype(np.float64)

    true_fills = integrals.sum(axis=1)
    if true_fills.mean() < _NO_VOLUME:
        return np.full(len(elements), LEAST_FILL), gathered(np.array(LEAST_FILL / 4))
    # The floor is paid for by the rest of the body, so it is lower in a body that is thin all over.
    fills = np.clip(true_fills, min(LEAST_FILL, true_fills.mean() / 10), 1.0)
    # Stiffness goes with fill, so this much mass bounds the frequencies. The rest goes where the material is.
    owed = _LEAST_SHARE * fills[:, None] / 4
    spare = np.maximum(integrals - _LEAST_SHARE * true_fills[:, None] / 4, 0)
    spare *= ((1 - _LEAST_SHARE) * true_fills / np.maximum(spare.sum(axis=1), 1e-300))[:, None]
    return fills, gathered(owed) + _rebalanced(nodes, gathered(spare), gathered(integrals - owed))


def _rebalanced(nodes: Floats, masses: Floats, model: Floats) -> Floats:
    """The masses, scaled by the linear function of position that gives them the total and centre of `model`."""
    basis = np.column_stack([np.ones(len(nodes)), (nodes - nodes.mean(axis=0)) / np.ptp(nodes, axis=0)])
    slopes = np.linalg.lstsq(basis.T @ (masses[:, None] * basis), basis.T @ (model - masses))[0]
    scaled = masses * np.maximum(1 + basis @ slopes, 0)
    return scaled * model.sum() / scaled.sum()


def group_sums(groups: Ints, rows: Floats) -> Floats:
    """The sum of the rows in each group."""
    return np.column_stack([np.bincount(groups, column) for column in rows.T]).astype(np.float64)
