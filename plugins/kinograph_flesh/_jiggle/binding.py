"""Tying a cage to a skeleton: each node's skin weights, how thick the flesh is there, and which nodes are on bones."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kinograph.mechanics import smoothstep
from kinograph.model import Bools, Floats, Ints, Skeleton, SoftBody
from kinograph_flesh._character.binding import edge_lengths
from kinograph_flesh._jiggle.rest import Rest, skin_shapes

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SMOOTHING = 0.01  # How much a neighbouring node counts for, against the usual node's vertices.
_CORE = 0.3  # The share of the flesh's radius that is bone.
_OWN = 0.15  # The weight from which a node belongs to a joint.
_THIN = 0.3  # Flesh whose radius is under this share of the trunk's has nothing to wobble.
_TIE = 1.15  # Nodes so nearly the nearest to a bone count too, which keeps a trunk's two sides alike.
_ANCHOR = 2.0  # For a node on the skin. It bears its neighbours too.
_SAMPLES = 12  # Along a bone.


class Binding(NamedTuple):
    """For each of N nodes.

    Attributes:
        weights: (N, J + 1) skin weights.
        depths: Of its flesh: the radius of its limb, or less in a thin one.
        anchors: Where a coarse cage has no node on a bone, the nearest are tied to it by the flesh between. This is
            how stiffly, as a multiple of the flesh's own stiffness.
    """

    weights: Floats
    depths: Floats
    trunk_radius: float
    fixed: Bools
    anchors: Floats


def embedding(cage: SoftBody) -> csr_array:
    """(V, N), from nodes to vertices."""
    from scipy.sparse import csr_array

    places = np.arange(cage.weights.size) // 4, cage.elements[cage.holders].ravel()
    return csr_array((np.maximum(cage.weights, 0).ravel(), places), (len(cage.holders), len(cage.nodes)))


def at_nodes(cage: SoftBody, values: Floats | csr_array) -> Floats:
    """(N, K) averages of the vertices' (V, K) values. They spread along the cage's edges, and never through the air."""
    from scipy.sparse import diags_array, issparse
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import splu

    shares = embedding(cage).T
    sums, totals = shares @ values, shares.sum(axis=1)
    sums = sums.toarray() if issparse(sums) else sums
    usual = np.median(totals[totals > 0])
    matrix = diags_array(totals + 1e-9 * usual) + _SMOOTHING * usual * laplacian(edge_lengths(cage).sign())
    return np.asarray(splu(matrix.tocsc()).solve(sums))


def bind(cage: SoftBody, rest: Rest, skeleton: Skeleton, softness: Floats) -> Binding:
    from scipy.sparse.csgraph import connected_components

    weights = at_nodes(cage, rest.weights)
    pieces = connected_components(edge_lengths(cage), directed=False)[1]
    is_bare = np.bincount(pieces, embedding(cage).sum(axis=0))[pieces] == 0
    weights[is_bare, -1] = 1.0
    weights /= weights.sum(axis=1, keepdims=True)
    centres, spreads = skin_shapes(rest)
    # Of a tube's three spreads, be it long or short, the middle one is across it.
    radii, gaps = weights @ spreads[:, 1], np.full(len(weights), np.inf)
    trunk = float(np.quantile(radii, 0.7, weights=cage.masses * softness, method="inverted_cdf"))
    for joint in np.flatnonzero(weights.max(axis=0) > _OWN).tolist():
        own = np.flatnonzero(weights[:, joint] > _OWN)
        distances = np.linalg.norm(cage.nodes[own, None] - _bone_points(rest, skeleton, joint, centres[joint]), axis=2)
        least, is_nearest = distances.min(axis=1), (distances <= _TIE * distances.min(axis=0)).any(axis=1)
        gaps[own] = np.minimum(gaps[own], np.where(is_nearest | (least < _CORE * radii[own]), least, np.inf))
    is_loose = np.bincount(pieces, np.isfinite(gaps))[pieces] == 0
    fixed = (gaps <= _CORE * radii) | is_loose | (radii <= _THIN * trunk)
    anchors = _ANCHOR * np.divide(radii, gaps, out=np.zeros(len(gaps)), where=~fixed) ** 2
    depths = np.minimum(radii, trunk) * smoothstep(radii / (2.5 * _THIN * trunk or 1.0))
    return Binding(weights, depths, trunk, fixed, anchors)


def _bone_points(rest: Rest, skeleton: Skeleton, joint: int, centre: Floats) -> Floats:
    """Points on the ways to the joint's children that have skin. With none, on the way through its own skin."""
    if joint == skeleton.joint_count:
        return centre[None]
    skinned: Ints = np.flatnonzero(rest.weights.sum(axis=0))
    start = rest.frames.positions[joint]
    children = [child for child in skeleton.children[joint] if np.isin(skeleton.subtree(child), skinned).any()]
    ends = rest.frames.positions[children] if children else start + 1.3 * (centre - start)[None]
    return np.asarray(start + np.linspace(0, 1, _SAMPLES)[:, None, None] * (ends - start)).reshape(-1, 3)
