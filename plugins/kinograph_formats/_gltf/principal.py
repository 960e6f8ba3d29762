"""Few morph targets for many frames."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats


def principal_shapes(offsets: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The fewest (K, V, 3) targets, with (N, K) weights, that give each of (N, V, 3) offsets within the tolerance.

    No weight is beyond 1 in size.
    """
    changes = offsets.reshape(len(offsets), -1)
    # The eigenvectors of the smaller Gram matrix cost a fraction of an SVD.
    if len(changes) <= changes.shape[1]:
        weights = np.linalg.eigh(changes @ changes.T)[1][:, ::-1]
        targets = weights.T @ changes
    else:
        targets = np.linalg.eigh(changes.T @ changes)[1][:, ::-1].T
        weights = changes @ targets.T

    def suffices(count: int) -> bool:
        misses = (weights[:, :count] @ targets[:count] - changes).reshape(-1, 3)
        return bool(np.einsum("ij,ij->i", misses, misses).max() <= tolerance**2)

    too_few, enough = -1, len(targets)
    while enough - too_few > 1:
        count = min(2 * too_few + 2, (too_few + enough) // 2)
        too_few, enough = (too_few, count) if suffices(count) else (count, enough)
    sizes = np.maximum(np.abs(weights[:, :enough]).max(axis=0), 1e-300)
    return (targets[:enough] * sizes[:, None]).reshape(-1, *offsets.shape[1:]), weights[:, :enough] / sizes
