"""Boxes of cells round a surface, and the choice among them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from kinograph.model import Floats, Ints

_MARGIN = 1.0002
_MOST_STRETCH = 1.7
"""A cell's longest side over its shortest."""
_TIGHTER = 0.6
"""The principal axes are used if their box has less than this share of the volume of the world's."""
_VOXELS, _MOST_VOXELS = 1e6, 16e6
_MOST_CELLS = _MOST_VOXELS / 2**3


@dataclass(frozen=True, eq=False)
class Box:
    """`axes` are the columns of a rotation. `centre` is measured along them."""

    axes: Floats
    centre: Floats
    extents: Floats


@dataclass(frozen=True, eq=False)
class Lattice:
    """`counts` cells along each axis, centred on a box."""

    box: Box
    counts: Ints

    @property
    def spacing(self) -> Floats:
        return _spacings(self.box.extents, self.counts)

    @property
    def fineness(self) -> int:
        """Voxels along a side of a cell: enough to see narrow gaps, as far as memory allows."""
        cells = self.counts.prod()
        return int(min(np.clip(np.cbrt(_VOXELS / cells), 6, 20), max(np.cbrt(_MOST_VOXELS / cells), 2)))

    def in_cells(self, points: Floats) -> Floats:
        return (points @ self.box.axes - self.box.centre) / self.spacing + self.counts / 2

    def in_world(self, spots: Floats | Ints) -> Floats:
        return ((spots - self.counts / 2) * self.spacing + self.box.centre) @ self.box.axes.T


def box_along(points: Floats, axes: Floats) -> Box:
    along = points @ axes
    return Box(axes, (along.min(axis=0) + along.max(axis=0)) / 2, np.ptp(along, axis=0) * _MARGIN)


def principal_box(points: Floats) -> Box:
    axes = np.linalg.eigh(np.cov(points.T))[1]
    return box_along(points, axes * np.sign(np.linalg.det(axes)))


def fitted_box(points: Floats) -> Box:
    """Along the world's axes, in which characters are modelled, unless the principal ones fit much better."""
    world, principal = box_along(points, np.eye(3)), principal_box(points)
    return principal if principal.extents.prod() < _TIGHTER * world.extents.prod() else world


def candidates(extents: Floats, corners: float) -> tuple[Ints, Floats]:
    """(C, 3) cell counts of lattices with roughly so many corners, and how misshapen the cells of each are."""
    sizes = extents.max() / np.geomspace(1, 1e5, 2000)
    cubic = np.maximum(extents / sizes[:, None], 1)
    nearest = cubic[np.abs(np.log((cubic + 1).prod(axis=1) / min(corners, _MOST_CELLS))).argmin()]
    choices = [np.unique(np.rint(count * np.geomspace(0.55, 1.8, 25)).astype(np.int64)) for count in nearest]
    counts = np.array(list(itertools.product(*choices)))
    spacings = _spacings(extents, counts)
    sound = ((counts - 1) * spacings < extents).all(axis=1) & (counts.prod(axis=1) <= _MOST_CELLS)
    counts, spacings = counts[sound], spacings[sound]
    # Padding a single layer cannot be helped, so it does not count.
    logs = np.log(np.where(counts > 1, extents / counts, spacings))
    # Sides of like length weigh most, so that a round limb is cut alike both ways.
    likeness = np.minimum(extents / np.roll(extents, 1), np.roll(extents, 1) / extents)
    return counts, np.abs(logs - np.roll(logs, 1, axis=1)) @ (likeness + 0.2)


def _spacings(extents: Floats, counts: Ints) -> Floats:
    """The sides of a cell, with short ones padded."""
    snug = extents / counts
    return np.maximum(snug, snug.max(axis=-1, keepdims=True) / _MOST_STRETCH)
