"""Cutting the material into an element for each connected piece in each tetrahedron of a lattice.

Pieces share nodes only where material crosses the face between them, so limbs that are apart stay apart.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinograph.model import Floats, Ints
from kinograph_flesh._cage import tetrahedra
from kinograph_flesh._cage.lattice import Lattice
from kinograph_flesh._cage.tetrahedra import CORNERS, ORDERS, order_numbers
from kinograph_flesh._cage.voxels import voxelize


@dataclass(frozen=True, eq=False)
class Pieces:
    """A lattice's material.

    Attributes:
        cells: (cell, xyz), of those that hold any.
        labels: (cell, order, voxel of the wedge): the piece there, or -1.
        shares: (cell, u_x, u_y, u_z): how full the part of a voxel is that belongs to a piece.
        corners: (piece, corner) node numbers.
    """

    lattice: Lattice
    cells: Ints
    labels: NDArray[np.int32]
    shares: NDArray[np.float32]
    corners: Ints

    @property
    def node_count(self) -> int:
        return int(self.corners.max()) + 1

    def nodes(self) -> Floats:
        """(node, xyz) in the world."""
        homes = np.empty(len(self.corners) + 1, np.int64)
        homes[self.labels] = np.arange(6 * len(self.cells)).reshape(-1, 6, 1)
        cells, steps = self.cells[homes[:-1] // 6, None], CORNERS[homes[:-1] % 6]
        spots = np.empty((self.node_count, 3), np.int64)
        spots[self.corners] = cells + np.where(cells % 2, 1 - steps, steps)
        return self.lattice.in_world(spots)

    def elements(self) -> tuple[Ints, Ints]:
        """(element, corner) nodes, and each piece's element. Pieces with the same four nodes move as one."""
        from trimesh.grouping import unique_rows

        firsts, owners = unique_rows(self.corners)
        return self.corners[firsts], owners

    def integrals(self) -> Floats:
        """(piece, corner): each barycentric coordinate's integral over the inside, over the tetrahedron's volume."""
        wedge, labels = tetrahedra.wedge(self.lattice.fineness), self.labels.ravel() + 1
        shares = np.stack([self.shares.transpose(0, *order + 1)[:, wedge] for order in ORDERS], axis=1)
        columns = tetrahedra.wedge_integrals(self.lattice.fineness).T
        return np.column_stack([np.bincount(labels, (shares * column).ravel())[1:] for column in columns])

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """The piece that holds each vertex of the faces that were cut, and the weights of its corners."""
        fineness, spots = self.lattice.fineness, self.lattice.in_cells(points)
        cells, voxels = np.divmod((spots * fineness).astype(np.int64), fineness)
        within = np.where(cells % 2, 1 - (spots - cells), spots - cells)
        voxels = np.where(cells % 2, fineness - 1 - voxels, voxels)
        # Voxels lead the sort, so that rounding cannot choose a tetrahedron that the point's voxel is not in.
        orders = np.lexsort((-within, -voxels), axis=1)
        numbers = np.cumsum(tetrahedra.wedge(fineness)).reshape((fineness,) * 3) - 1
        rows = _cell_rows(self.cells, self.lattice.counts)[tuple(cells.T)]
        pieces = self.labels[rows, order_numbers(orders), numbers[tuple(np.take_along_axis(voxels, orders, 1).T)]]
        return pieces.astype(np.int64), tetrahedra.barycentric(np.take_along_axis(within, orders, 1))


def cut(lattice: Lattice, points: Floats, faces: Ints) -> Pieces:
    """The pieces of a surface that is wound outwards."""
    fineness, (nx, ny, nz) = lattice.fineness, lattice.counts
    voxels = voxelize(lattice.in_cells(points) * fineness, faces, lattice.counts, fineness)
    cells = np.argwhere(
        voxels.solid.reshape(nx, fineness, -1).any(axis=1).reshape(nx, ny, fineness, nz, fineness).any(axis=(2, 4))
    )
    reached = tetrahedra.wedge_bits(fineness)
    solid = _blocks(voxels.solid, cells, fineness) & reached
    # A voxel that several tetrahedra divide gives its material to those that have any there.
    shares = _blocks(voxels.shares, cells, fineness) * np.bitwise_count(reached)
    shares /= np.maximum(np.bitwise_count(solid), 1)
    labels = _label(solid)
    return Pieces(lattice, cells, labels, shares, _share_nodes(lattice, cells, labels))


def _blocks(grid: NDArray[Any], cells: Ints, fineness: int) -> NDArray[Any]:
    """(cell, u_x, u_y, u_z): the voxels of each cell, mirrored as it is."""
    nx, ny, nz = np.array(grid.shape) // fineness
    x, y, z = cells.T
    blocks = grid.reshape(nx, fineness, ny, fineness, nz, fineness)[x, :, y, :, z]
    for axis, odd in enumerate(cells.T % 2 == 1):
        blocks[odd] = np.flip(blocks[odd], axis + 1)
    return blocks


def _label(solid: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Number the connected pieces of every tetrahedron."""
    from scipy import ndimage

    wedge = tetrahedra.wedge(solid.shape[1])
    within_cell = np.zeros((3, 3, 3, 3), bool)
    within_cell[1] = ndimage.generate_binary_structure(3, 1)
    labels, total = np.empty((len(solid), 6, wedge.sum()), np.int32), 0
    for number, order in enumerate(ORDERS):
        found, count = ndimage.label((solid & (1 << number)).transpose(0, *order + 1), within_cell)
        found = found[:, wedge]
        labels[:, number] = np.where(found, found + (total - 1), -1)
        total += count
    return labels


def _share_nodes(lattice: Lattice, cells: Ints, labels: NDArray[np.int32]) -> Ints:
    """(piece, corner) node numbers: two pieces that meet on a face have its three nodes in common."""
    from trimesh.graph import connected_component_labels

    count, rows = int(labels.max()) + 1, _cell_rows(cells, lattice.counts)
    firsts, seconds = [], []
    for corner, on_face in enumerate(tetrahedra.wedge_faces(lattice.fineness)):
        here = labels[:, :, on_face]
        if corner in (1, 2):
            there = here[:, order_numbers(ORDERS[:, [1, 0, 2] if corner == 1 else [0, 2, 1]])]
        else:
            # The walls u_a = 1 and u_c = 0 lead to the tetrahedron's mirror image in the next cell.
            steps = np.eye(3, dtype=np.int64)[ORDERS[:, 0]] if corner == 0 else -np.eye(3, dtype=np.int64)[ORDERS[:, 2]]
            beyond = rows[tuple(np.moveaxis(cells[:, None] + np.where(cells[:, None] % 2, -steps, steps), 2, 0))]
            there = np.where(beyond[..., None] >= 0, here[beyond, np.arange(6)], -1)
        meeting = (here >= 0) & (there > here)
        pairs = here[meeting].astype(np.int64) * count + there[meeting]
        one, other = np.divmod(pairs[np.diff(pairs, prepend=-1) != 0, None], count)
        shared = np.delete(np.arange(4), corner)
        firsts.append(4 * one + shared)
        seconds.append(4 * other + shared)
    links = np.column_stack([np.concatenate(ends).ravel() for ends in (firsts, seconds)])
    return connected_component_labels(links, 4 * count).astype(np.int64).reshape(count, 4)


def _cell_rows(cells: Ints, counts: Ints) -> Ints:
    """A grid of each cell's row in `cells`, or -1. A spare layer answers for steps off either end."""
    rows = np.full(counts + 1, -1)
    rows[tuple(cells.T)] = np.arange(len(cells))
    return rows
