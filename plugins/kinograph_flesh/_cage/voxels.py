"""A surface and its inside on a fine grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kinograph.model import Floats, Ints

ALL_SIX = np.uint8(0b111111)


@dataclass(frozen=True, eq=False)
class Voxels:
    """An (X, Y, Z) grid.

    Attributes:
        shares: How much of each voxel is inside.
        solid: A bit for each of its cell's six tetrahedra: whether that has material or surface in this voxel.
    """

    shares: NDArray[np.float32]
    solid: NDArray[np.uint8]


def voxelize(points: Floats, faces: Ints, counts: Ints, fineness: int) -> Voxels:
    """`points` are measured in voxels, and lie strictly within `counts` cells of `fineness` voxels a side."""
    from kinograph_flesh._cage.voxel_kernels import POLYGONS, rasterize, vote

    shape = counts * fineness
    mirrors = (np.arange(shape.max()) // fineness + 1) // 2 * 2 * fineness
    touched, shares = np.zeros(shape, np.uint8), np.empty(shape, np.float32)
    steps = np.zeros((*(shape + 1), 3), np.float32)
    rasterize(np.ascontiguousarray(points), np.ascontiguousarray(faces), mirrors, np.zeros(POLYGONS), touched, steps)
    vote(steps, touched, shares)
    # The half of a voxel that the surface misses is inside if most of the voxel is.
    return Voxels(shares, touched | ALL_SIX * (shares > 0.5))
