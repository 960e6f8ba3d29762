"""The cage of a surface (Kim and Pollard, section 4.1)."""

from __future__ import annotations

import numpy as np

from kinograph import InputError, limits
from kinograph.model import Floats, Ints, SoftBody
from kinograph_flesh._cage.lattice import Lattice, candidates, fitted_box, principal_box
from kinograph_flesh._cage.lumping import group_sums, lump
from kinograph_flesh._cage.pieces import Pieces, cut
from kinograph_flesh._cage.winding import wound_outwards

FEWEST_NODES, MOST_NODES = 8, limits.CAGE_NODES.most
_FLAT = 1e-6
"""Thickness over length."""
_POINT = 1e-9
"""Size over distance from the origin. Much below this, rounding would exceed the lattice's margin."""
_NEAR, _FAR = 0.04, 0.08
"""Shares of the nodes asked for: a miss within the first is free, and one beyond the second is dear."""
_SHAPE_COST = 0.08
"""What misshapen cells count for, against missing the number of nodes."""
_GAIN = 0.01
"""The least fall in cost that is worth another trial."""
_MOST_TRIALS = 8


def build_cage(vertices: Floats, faces: Ints, nodes: int, density: float = 1000.0) -> SoftBody:
    """Enclose a surface in tetrahedra with about so many nodes, and give them the mass of its inside.

    Args:
        vertices: (V, 3) in metres. Each gets a holder and weights, whether or not a face uses it.
        faces: (F, 3) triangles. They may be unwelded, wound either way, overlapping, and have holes.
        density: In kilograms per cubic metre.
    """
    vertices, faces = np.asarray(vertices, np.float64), np.asarray(faces, np.int64)
    _check_settings(nodes, density)
    _check_surface(vertices, faces)
    pieces = _search(vertices, _with_tethers(vertices, wound_outwards(vertices, faces)), nodes)
    positions, (elements, owners) = pieces.nodes(), pieces.elements()
    integrals = group_sums(owners, pieces.integrals())
    fills, amounts = lump(positions, elements, integrals)
    held, weights = pieces.locate(vertices)
    holders = owners[held]
    # Half of the lattice's tetrahedra are left-handed.
    mirrored = np.linalg.det(positions[elements[:, 1:]] - positions[elements[:, :1]]) < 0
    elements = np.where(mirrored[:, None], elements[:, [1, 0, 2, 3]], elements)
    weights = np.where(mirrored[holders, None], weights[:, [1, 0, 2, 3]], weights)
    masses = amounts * density * pieces.lattice.spacing.prod() / 6
    return SoftBody(positions, elements, fills, masses, holders, weights)


def _with_tethers(vertices: Floats, faces: Ints) -> Ints:
    """Add a face of no area from each unused vertex to the nearest used one, so that its element does not drift off."""
    from scipy.spatial import KDTree

    uses = np.bincount(faces.ravel(), minlength=len(vertices))
    loose, used = np.flatnonzero(uses == 0), np.flatnonzero(uses)
    anchors = used[KDTree(vertices[used]).query(vertices[loose])[1]]
    return np.vstack([faces, np.column_stack([loose, loose, anchors])])


def _search(vertices: Floats, faces: Ints, nodes: int) -> Pieces:
    """Try lattices, foreseeing the nodes of each from the last one tried, until none promises to beat the best."""

    def miss(found: Floats | int) -> Floats:
        return np.abs(np.log(found / nodes))

    def cost(found: Floats | int, misshapen: Floats) -> Floats:
        return np.maximum(miss(found), _NEAR) + 3 * np.maximum(miss(found) - _FAR, 0) + _SHAPE_COST * misshapen

    box = fitted_box(vertices)
    tried: list[Ints] = []
    best, least, nodes_per_corner = None, np.inf, 1.0
    for _ in range(_MOST_TRIALS):
        counts, misshapen = candidates(box.extents, nodes / nodes_per_corner)
        costs = cost(nodes_per_corner * (counts + 1).prod(axis=1), misshapen)
        for earlier in tried:
            costs[(counts == earlier).all(axis=1)] = np.inf
        choice = costs.argmin()
        # Coarse lattices are hard to foresee, so a wide miss is worth another try even if none is promising.
        settled = best is not None and miss(best.node_count) < _FAR and costs[choice] > least - _GAIN
        if settled or np.isinf(costs[choice]):
            break
        tried.append(counts[choice])
        pieces = cut(Lattice(box, counts[choice]), vertices, faces)
        nodes_per_corner = pieces.node_count / (counts[choice] + 1).prod()
        if (outcome := float(cost(pieces.node_count, misshapen[choice]))) < least:
            best, least = pieces, outcome
    assert best is not None
    return best


def _check_settings(nodes: int, density: float) -> None:
    if not FEWEST_NODES <= nodes <= MOST_NODES:
        raise InputError(f"A cage takes from {FEWEST_NODES} to {MOST_NODES:,} nodes, not {nodes:,}.")
    if not 0 < density < np.inf:
        raise InputError(f"The density must be a positive number, not {density}.")


def _check_surface(vertices: Floats, faces: Ints) -> None:
    if not faces.size:
        raise InputError("The mesh has no faces, so there is nothing to put a cage round.")
    if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,):
        raise InputError(f"A cage needs (V, 3) vertices and (F, 3) faces, not {vertices.shape} and {faces.shape}.")
    if faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError(f"The mesh has {len(vertices)} vertices, but its faces use {faces.min()} to {faces.max()}.")
    if not np.isfinite(vertices).all():
        raise InputError("Some vertices of the mesh are not finite.")
    used = vertices[np.bincount(faces.ravel(), minlength=len(vertices)) > 0]
    if np.ptp(used, axis=0).max() <= _POINT * np.abs(used).max():
        raise InputError("The mesh has no extent: its faces are all at one point.")
    extents = principal_box(used).extents
    if extents.min() < _FLAT * extents.max():
        raise InputError("The mesh is wholly flat, so it has no inside to make flesh of.")
