"""Winding an untidy surface's faces so that they look out of its material."""

from __future__ import annotations

import numpy as np

from kinograph.model import Bools, Floats, Ints
from kinograph_flesh._cage.graphs import distinct_rows, group_sums, linked_groups
from kinograph_flesh._cage.voxels import voxelize

_WELD = 1e-6
"""Vertices this close, as a share of the surface's size, are one."""
_SURVEY = 64
"""Voxels a side, for telling cavities from parts that are inside out."""


def wound_outwards(points: Floats, faces: Ints) -> Ints:
    """The faces without repeats, each turned to agree with its neighbours and to look away from the material."""
    points = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    welded = distinct_rows(np.rint(points / _WELD).astype(np.int64))[1]
    faces = faces[np.sort(distinct_rows(np.sort(welded[faces], axis=1))[0])]
    patches, dissenting = _patches(welded[faces])
    faces = _turned(faces, dissenting)
    if np.linalg.det(points[faces]).sum() < 0:
        faces = faces[:, ::-1]
    return _turned(faces, _inside_out(points, faces, patches)[patches])


def _turned(faces: Ints, which: Bools) -> Ints:
    return np.where(which[:, None], faces[:, ::-1], faces)


def _patches(faces: Ints) -> tuple[Ints, Bools]:
    """Each face's patch, joined by edges with just two faces, and whether it is wound against most of that patch."""
    count, following = len(faces), np.roll(faces, -1, axis=1)
    proper = np.flatnonzero(np.repeat((faces != following).all(axis=1), 3))
    starts, ends = faces.ravel()[proper], following.ravel()[proper]
    keys = np.minimum(starts, ends) * (faces.max() + 1) + np.maximum(starts, ends)
    order = np.argsort(keys, kind="stable")
    _, firsts, sharers = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[firsts[sharers == 2]], order[firsts[sharers == 2] + 1]
    # Each face has two sides. Neighbours that run the same way along their edge join front to back.
    opposed = starts[one] == starts[other]
    one, other = proper[one] // 3, proper[other] // 3
    sides = linked_groups(
        2 * count, np.array([one, one + count]), np.array([other + count * opposed, other + count * ~opposed])
    )
    fronts, backs = sides[:count], sides[count:]
    votes = np.bincount(fronts, minlength=2 * count)
    dissenting = (votes[fronts] < votes[backs]) | ((votes[fronts] == votes[backs]) & (fronts > backs))
    return np.unique(np.minimum(fronts, backs), return_inverse=True)[1], dissenting


def _inside_out(points: Floats, faces: Ints, patches: Ints) -> Bools:
    """Which patches look inwards without being the wall of a cavity, which would lie within the other patches."""
    corners = points[faces]
    centres = group_sums(patches, corners.mean(axis=1)) / np.bincount(patches)[:, None]
    inward = np.bincount(patches, np.linalg.det(corners - centres[patches, None])) < -(_WELD**2)
    if not inward.any():
        return inward
    spots = 0.5 + (points - points.min(axis=0)) / np.ptp(points, axis=0) * (_SURVEY - 1)
    others = voxelize(spots, faces[~inward[patches]], np.ones(3, np.int64), _SURVEY).solid
    exposed = others[tuple(spots.astype(np.int64).T)] == 0
    return inward & (np.bincount(patches, exposed[faces].any(axis=1)) > 0)
