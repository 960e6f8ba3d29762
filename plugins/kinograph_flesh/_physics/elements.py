"""A cage's elements as the elasticity kernel takes them, and the step that they allow."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinograph.model import Floats, Ints, SoftBody

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Columns after the three gradients. The moduli are multiplied by the volume of material. Only the queue has the rest.
MU, LAME, DEFORMATION, IS_PLAIN = 9, 10, 11, 20

_STIFFENING = 2.0  # The most that stretching multiplies the stiffness by.
_SAFETY = 0.9


class Elements(NamedTuple):
    """`corners` and `table` have a row for each batch of lanes. `waiting` and `queue` are the kernel's workspace."""

    corners: Ints
    table: Floats
    total: int
    waiting: Ints
    queue: Floats


def in_lanes(values: Floats) -> Floats:
    """(E, K) values as a table of (batches, K, lanes). The last row fills a short batch."""
    from kinograph.mechanics.simd.lanes import WIDTH, scratch

    padded = np.pad(values, ((0, -len(values) % WIDTH), (0, 0)), mode="edge")
    table = scratch(len(padded) // WIDTH, values.shape[1])
    table[:] = padded.reshape(-1, WIDTH, values.shape[1]).swapaxes(1, 2)
    return table


def elements_of(cage: SoftBody, stiffness: ArrayLike, poisson: float) -> Elements:
    """`stiffness` is Young's modulus in pascals, for all or for each."""
    from kinograph.mechanics.simd.lanes import WIDTH, scratch

    count = len(cage.elements)
    table = in_lanes(np.column_stack([_gradients(cage)[:, 1:].reshape(-1, 9), *_moduli(cage, stiffness, poisson)]))
    table[-1, MU : LAME + 1, (count - 1) % WIDTH + 1 :] = 0.0
    queue = scratch(2, IS_PLAIN + 1)
    queue[:] = 0.0
    corners = in_lanes(cage.elements.astype(np.float64)).astype(np.int64)
    return Elements(corners, table, count, np.zeros((1, 4, WIDTH), np.int64), queue)


def stiffness_matrix(cage: SoftBody, stiffness: ArrayLike, poisson: float) -> csr_array:
    """(3 N, 3 N), at rest."""
    from scipy.sparse import coo_array

    g, (mu, lame) = _gradients(cage), _moduli(cage, stiffness, poisson)
    outer = np.einsum("eai,ebj->eaibj", g, g)
    shear = outer.swapaxes(2, 4) + np.einsum("eak,ebk,ij->eaibj", g, g, np.eye(3))
    blocks = (lame * outer.T + mu * shear.T).T.reshape(-1, 12, 12)
    places = (3 * cage.elements[:, :, None] + np.arange(3)).reshape(-1, 12)
    rows, columns = np.repeat(places, 12, axis=1).ravel(), np.tile(places, 12).ravel()
    return coo_array((blocks.ravel(), (rows, columns)), shape=(3 * len(cage.nodes),) * 2).tocsr()


def stable_step(cage: SoftBody, stiffness: ArrayLike, poisson: float) -> float:
    """Seconds: symplectic Euler is stable under 2 / w, for the fastest vibration w. Fixing nodes only slows that."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import eigsh

    lightness = diags_array(np.repeat(cage.masses, 3) ** -0.5)
    matrix = lightness @ stiffness_matrix(cage, stiffness, poisson) @ lightness
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    (highest,) = eigsh(matrix, 1, which="LA", v0=start, tol=1e-3, return_eigenvectors=False)
    # Rounded, so that another machine's last digits give the same step.
    return float(f"{_SAFETY * 2 / math.sqrt(_STIFFENING * highest):.2g}")


def _gradients(cage: SoftBody) -> Floats:
    """(E, 4, 3), of each corner's barycentric coordinate."""
    corners = cage.nodes[cage.elements]
    later = np.linalg.inv(corners[:, 1:] - corners[:, :1]).mT
    return np.concatenate([-later.sum(axis=1, keepdims=True), later], axis=1)


def _moduli(cage: SoftBody, stiffness: ArrayLike, poisson: float) -> tuple[Floats, Floats]:
    mu = np.asarray(stiffness, dtype=np.float64) * cage.fills * cage.volumes / (2 + 2 * poisson)
    return mu, mu * 2 * poisson / (1 - 2 * poisson)
