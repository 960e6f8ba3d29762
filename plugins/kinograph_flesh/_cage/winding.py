"""Winding an untidy surface's faces so that they look out of its material."""

from __future__ import annotations

import numpy as np

from kinograph.model import Bools, Floats, Ints
from kinograph_flesh._cage.lumping import group_sums
from kinograph_flesh._cage.voxels import voxelize

_WELD = 1e-6
"""Vertices this close, as a share of the surface's size, are one."""
_SURVEY = 64
"""Voxels a side, for telling cavities from parts that are inside out."""


def wound_outwards(points: Floats, faces: Ints) -> Ints:
    """The faces without repeats, each turned to agree with its neighbours and to look away from the material."""
    from trimesh.grouping import unique_rows

    points = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    welded = unique_rows(np.rint(points / _WELD).astype(np.int64))[1]
    faces = faces[np.sort(unique_rows(np.sort(welded[faces], axis=1))[0])]
    patches, dissenting = _patches(welded[faces])
    faces = _turned(faces, dissenting)
    if np.linalg.det(points[faces]).sum() < 0:
        faces = faces[:, ::-1]
    return _turned(faces, _inside_out(points, faces, patches)[patches])


def _turned(faces: Ints, which: Bools) -> Ints:
    return np.where(which[:, None], faces[:, ::-1], faces)


def _patches(faces: Ints) -> tuple[Ints, Bools]:
    """Each face's patch, joined by edges with just two faces, and whether it is wound against most of that patch."""
    from trimesh.graph import connected_component_labels, face_adjacency

    count, following = len(faces), np.roll(faces, -1, axis=1)
    proper = np.flatnonzero((faces != following).all(axis=1))
    pairs, edges = face_adjacency(faces[proper], return_edges=True)
    pairs = proper[pairs]
    # Each face has two sides. Neighbours that run the same way along their edge join front to back.
    forwards = ((faces[pairs] == edges[:, :1, None]) & (following[pairs] == edges[:, 1:, None])).any(axis=2)
    links = pairs + np.outer(forwards[:, 0] == forwards[:, 1], [0, count])
    sides = connected_component_labels(np.vstack([links, (links + count) % (2 * count)]), 2 * count)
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
