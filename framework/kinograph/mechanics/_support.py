"""The support polygon: the convex hull of the round patches that contact points press on the floor."""

from __future__ import annotations

import itertools

import numpy as np

from kinograph.model import Floats

_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def slid_to_level(points: Floats, forces: Floats, heights: Floats) -> Floats:
    """(N, K, 2): the x and z at which (N, K, 3) points reach (N,) heights, when slid along (N, 3) total forces.

    A force keeps its moment as it slides along its own line. So contacts at several heights that push in parallel
    act as these points would on one level floor. Where a force does not point up, the points move vertically.
    """
    upward = forces[:, 1:2] > 1e-9 * np.linalg.norm(forces, axis=1, keepdims=True)
    lean = np.divide(forces[:, ::2], forces[:, 1:2], out=np.zeros((len(forces), 2)), where=upward)
    return np.asarray(points[:, :, ::2] + (heights[:, None] - points[:, :, 1])[:, :, None] * lean[:, None])


def support_outline(centres: Floats, radii: Floats) -> Floats:
    """(48, 2) corners, in order, around K patches with (K, 2) centres."""
    outermost = (_DIRECTIONS @ centres.T + radii).argmax(axis=1)
    return centres[outermost] + radii[outermost, None] * _DIRECTIONS


def support_radius(centres: Floats, radii: Floats) -> Floats:
    """The perimeter over 2 pi, for (N, K, 2) centres. By Cauchy's formula it is the mean reach over all directions."""
    return (centres @ _DIRECTIONS.T + radii[:, None]).max(axis=1).mean(axis=1)


def support_distance(centres: Floats, radii: Floats, points: Floats) -> Floats:
    """Signed distance of (N, 2) points from the polygons of (N, K, 2) centres. It is positive outside.

    It is the largest gap along any direction, and that direction faces one patch or is normal to a tangent of two.
    """
    away = points[:, None] - centres
    directions = [_unit(away[:, patch]) for patch in range(len(radii))]
    for a, b in itertools.combinations(range(len(radii)), 2):
        between = centres[:, b] - centres[:, a]
        along = _unit(between)
        lean = np.clip((radii[a] - radii[b]) / np.maximum(np.linalg.norm(between, axis=1, keepdims=True), 1e-12), -1, 1)
        across = along[:, ::-1] * [1, -1] * np.sqrt(1 - lean**2)
        directions += [lean * along + across, lean * along - across]
    distance = np.full(len(points), -np.inf)
    for direction in directions:
        distance = np.maximum(distance, (np.einsum("nki,ni->nk", away, direction) - radii).min(axis=1))
    return distance


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 1e-12, vectors / np.maximum(lengths, 1e-12), [1.0, 0.0])


def underside(heights: Floats, scale: float = 1.0) -> Floats:
    """The lowest of a part's (N, K) heights. A toe tip bends and is captured badly, so it counts only so far."""
    ranked = np.sort(heights, axis=1)
    return ranked[:, 0] if heights.shape[1] < 3 else np.maximum(ranked[:, 0], ranked[:, 1] - 0.025 * scale)
