"""Which bone each node of a cage belongs to, which nodes are fixed to it, and the links that those make."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kinograph import InputError
from kinograph.model import Body, Bools, Floats, Ints, SoftBody

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ALONG = (np.arange(24)[:, None] + 0.5) / 24  # Where a bone is sampled.
_CANDIDATES = 48  # So many of the nearest elements are searched for one that holds a point.
_LEAST_GRIP = 3
_MOST_LEVERAGE = 40.0  # A lighter or thinner bone would be whipped about by its flesh, and would dictate the step.


def bind(cage: SoftBody, vertices: Floats, segments: Floats, names: list[str], core: float) -> tuple[Ints, Bools]:
    """For (B, 2, 3) bones: each node's nearest, measured through the flesh, and whether it is fixed to it.

    A node is fixed if it lies within `core` of the way from its bone to the surface, there or at the bone's middle.
    Each bone gets at least three that are not in line, or it could twist freely. A piece of the cage that no bone
    passes through is fixed as a whole.
    """
    from scipy.spatial import KDTree

    starts, spans = segments[:, 0], segments[:, 1] - segments[:, 0]
    shares = np.clip(np.einsum("nbi,bi->nb", cage.nodes[:, None] - starts, spans) / (spans**2).sum(axis=1), 0, 1)
    feet = starts + shares[..., None] * spans
    straight = np.linalg.norm(cage.nodes[:, None] - feet, axis=2)
    through = _through_the_flesh(cage, segments, straight)
    is_loose = np.isinf(through).all(axis=1)
    bones, every = np.where(is_loose, straight.argmin(axis=1), through.argmin(axis=1)), np.arange(len(cage.nodes))
    distances = straight[every, bones]
    skin = KDTree(vertices)
    radii = np.maximum(skin.query(feet[every, bones])[0], np.take(skin.query(starts + spans / 2)[0], bones))
    fixed = is_loose | (distances <= core * radii)
    for bone, name in enumerate(names):
        for node in np.argsort(through[:, bone], kind="stable")[: 8 * _LEAST_GRIP]:
            if _grips(cage.nodes[fixed & (bones == bone)]):
                break
            if not fixed[node] or (bones[node] != bone and _can_spare(cage, bones, fixed, node)):
                bones[node], fixed[node] = bone, True
        if not _grips(cage.nodes[fixed & (bones == bone)]):
            raise InputError(f'the cage is too coarse for the bone "{name}" to hold any of it: raise nodes.')
    for bone in range(len(names)):
        own = bones == bone
        while leverage_on(cage, own & fixed, own & ~fixed) > _MOST_LEVERAGE:
            fixed[np.where(own & ~fixed, through[:, bone], np.inf).argmin()] = True
    return bones, fixed


def is_outside(cage: SoftBody, start: Floats, end: Floats) -> bool:
    """Whether too little of a bone is in the cage for it to be bound."""
    return len(_holders(cage, start + _ALONG * (end - start))) < len(_ALONG) / 3


def links_of(cage: SoftBody, bones: Ints, fixed: Bools, starts: Floats, size: float) -> Body:
    """The fixed nodes, merged into their bones (section 4.2)."""
    links = [fixed & (bones == bone) for bone in range(len(starts))]
    centres = np.array([np.average(cage.nodes[own], axis=0, weights=cage.masses[own]) for own in links])
    inertias = np.array([_inertia(cage, own, centre) for own, centre in zip(links, centres, strict=True)])
    return Body(np.array(links) @ cage.masses, centres - starts, inertias, size=size)


def leverage_on(cage: SoftBody, link: Bools, flesh: Bools) -> float:
    """How many times faster a bone's dampers slow the bone than they slow its free nodes, at most."""
    centre = np.average(cage.nodes[link], axis=0, weights=cage.masses[link])
    turning = np.linalg.eigvals(np.linalg.solve(_inertia(cage, link, centre), _inertia(cage, flesh, centre)))
    return float(1 + cage.masses[flesh].sum() / cage.masses[link].sum() + turning.real.max())


def edge_lengths(cage: SoftBody) -> csr_array:
    from scipy.sparse import csr_array

    starts, ends = (cage.elements[:, corners].ravel() for corners in np.nonzero(1 - np.eye(4)))
    starts, ends = np.divmod(np.unique(starts * len(cage.nodes) + ends), len(cage.nodes))
    lengths = np.linalg.norm(cage.nodes[starts] - cage.nodes[ends], axis=1)
    return csr_array((lengths, (starts, ends)), (len(cage.nodes),) * 2)


def _inertia(cage: SoftBody, nodes: Bools, centre: Floats) -> Floats:
    levers = cage.nodes[nodes] - centre
    second = (cage.masses[nodes, None] * levers).T @ levers
    return np.trace(second) * np.eye(3) - second


def _grips(points: Floats) -> bool:
    if len(points) < _LEAST_GRIP:
        return False
    widths = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(widths[1] > 0.02 * widths[0])


def _can_spare(cage: SoftBody, bones: Ints, fixed: Bools, node: int) -> bool:
    others = fixed & (bones == bones[node])
    others[node] = False
    return _grips(cage.nodes[others])


def _through_the_flesh(cage: SoftBody, segments: Floats, straight: Floats) -> Floats:
    """(N, B): straight to the corners of the elements that a bone passes through, and on along the cage's edges."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    count, edges = len(cage.nodes), edge_lengths(cage).tocoo()
    links: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [(edges.row, edges.col, edges.data)]
    for bone, (start, end) in enumerate(segments):
        corners = np.unique(cage.elements[_holders(cage, start + _ALONG * (end - start))])
        links.append((np.full(len(corners), count + bone), corners, straight[corners, bone] + 1e-12))
    rows, columns, lengths = (np.concatenate(parts) for parts in zip(*links, strict=True))
    graph = coo_array((lengths, (rows, columns)), shape=(count + len(segments),) * 2).tocsr()
    return np.asarray(dijkstra(graph, indices=count + np.arange(len(segments)))[:, :count].T)


def _holders(cage: SoftBody, points: Floats) -> Ints:
    """The element of each point that is in one. Where limbs have a copy each, the fullest is taken."""
    from scipy.spatial import KDTree

    centres = KDTree(cage.nodes[cage.elements].mean(axis=1))
    near = np.asarray(centres.query(points, min(_CANDIDATES, len(cage.fills)))[1])
    corners = cage.nodes[cage.elements[near.reshape(len(points), -1)]]
    edges, offsets = (corners[:, :, 1:] - corners[:, :, :1]).mT, points[:, None] - corners[:, :, 0]
    weights = np.linalg.solve(edges, offsets[..., None])[..., 0]
    fills = cage.fills[near] * ((weights.min(axis=2) > -1e-9) & (weights.sum(axis=2) < 1 + 1e-9))
    return np.asarray(near[np.arange(len(points)), fills.argmax(axis=1)][fills.any(axis=1)])
