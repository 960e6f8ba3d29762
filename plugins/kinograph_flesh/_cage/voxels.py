"""A surface and its inside on a fine grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kinograph.model import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Voxels:
    """An (X, Y, Z) grid.

    Attributes:
        shares: How much of each voxel is inside.
        solid: Whether it is inside or holds any of the surface.
    """

    shares: NDArray[np.float32]
    solid: Bools


def voxelize(points: Floats, faces: Ints, shape: Ints) -> Voxels:
    """`points` are measured in voxels, and lie strictly within the grid."""
    from kinograph_flesh._cage.voxel_kernels import POLYGONS, rasterize, vote

    touched, shares = np.zeros(shape, bool), np.empty(shape, np.float32)
    steps = np.zeros((*(shape + 1), 3), np.float32)
    rasterize(np.ascontiguousarray(points), np.ascontiguousarray(faces), np.zeros(POLYGONS), touched, steps)
    vote(steps, touched, shares)
    return Voxels(shares, touched | (shares > 0))
