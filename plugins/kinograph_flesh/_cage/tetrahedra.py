"""The six tetrahedra of a cell, and the voxels in each.

Every other cell is mirrored along each axis. In a cell's own coordinates u, from 0 to 1, the tetrahedron of the order
(a, b, c) is where u_a >= u_b >= u_c. Its corners step from the origin along a, then b, then c. Two tetrahedra that
share a face give its corners, and the voxels on it, the same numbers.
"""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import NDArray

from kinograph.model import Bools, Floats, Ints

ORDERS = np.array(list(itertools.permutations(range(3))))
CORNERS = np.tri(4, 3, -1, np.int64) @ np.eye(3, dtype=np.int64)[ORDERS]
"""(order, corner, xyz)"""


def order_numbers(orders: Ints) -> Ints:
    """The rows of ORDERS that equal these."""
    return 2 * orders[:, 0] + (orders[:, 1] > orders[:, 2])


def barycentric(descending: Floats) -> Floats:
    """(..., 4) weights, from (..., 3) cell coordinates u_a, u_b, u_c."""
    return -np.diff(descending, axis=-1, prepend=1.0, append=0.0)


def wedge(fineness: int) -> Bools:
    """Which of a cell's voxels, indexed along a, b and c, reach into the tetrahedron."""
    a, b, c = np.indices((fineness,) * 3)
    return (a >= b) & (b >= c)


def wedge_bits(fineness: int) -> NDArray[np.uint8]:
    """For each of a cell's voxels, a bit for each tetrahedron that it reaches into."""
    wedges = [wedge(fineness).transpose(np.argsort(order)) for order in ORDERS]
    return np.packbits(wedges, axis=0, bitorder="little")[0]


def wedge_faces(fineness: int) -> Bools:
    """(corner, voxel of the wedge): whether the voxel is on the face opposite the corner."""
    a, b, c = np.nonzero(wedge(fineness))
    return np.array([a == fineness - 1, a == b, b == c, c == 0])


def wedge_integrals(fineness: int) -> Floats:
    """(voxel of the wedge, corner): each barycentric coordinate's integral, over the tetrahedron's volume."""
    voxels = np.argwhere(wedge(fineness))
    # A voxel splits into six as a cell does. Each sixth is wholly in or out, so its centre integrates it exactly.
    weights = barycentric((voxels[:, None] + CORNERS.mean(axis=1)) / fineness)
    return (weights * (weights > 0).all(axis=2, keepdims=True)).sum(axis=1) / fineness**3
