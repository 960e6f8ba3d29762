"""The support polygon: the convex hull of the round patches that contact points press on the floor."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinograph.contact._params import CONTACT
from kinograph.contact._wrench import torque_about
from kinograph.model import Bools, Floats

_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class SupportPolygon(NamedTuple):
    """Level polygons: (..., 3) centres, and each edge's (..., E, 3) outward normal and (..., E) distance from there."""

    centre: Floats
    outwards: Floats
    reaches: Floats

    @classmethod
    def through(cls, centre: Floats, corners: Floats) -> SupportPolygon:
        """From the x and z of (..., E, 2) distinct corners, in the order of `support_outline`."""
        edges = np.roll(corners, -1, axis=-2) - corners
        outwards = edges[..., ::-1] * [1, -1] / np.linalg.norm(edges, axis=-1, keepdims=True)
        reaches = (outwards * (corners - centre[..., None, ::2])).sum(axis=-1)
        return cls(centre, np.insert(outwards, 1, 0.0, axis=-1), reaches)

    def tipping(self) -> Floats:
        """(..., E, 6): from a wrench to the moment that tips the body over each edge. None is positive in balance."""
        return np.cross(self.outwards, [0, 1, 0]) @ torque_about(self.centre) - self.reaches[..., None] * np.eye(6)[1]


def support_polygon(
    points: Floats,
    radii: Floats,
    touching: Bools,
    *,
    force: Floats | None = None,
    along: ArrayLike = (1, 0),
    sides: int = 8,
) -> SupportPolygon:
    """For N instants, a polygon inside the patches that touch, of which there must be one.

    Args:
        points, radii: (N, K, 3) and (K,): the patches, on their surfaces. No radius may be zero.
        force: (N, 3) in body weights, for patches at several heights: see `slid_to_level`.
        along: The x and z of a direction that settles how a round support's polygon is turned.
    """
    shares, (x, z) = touching / touching.sum(axis=1, keepdims=True), np.asarray(along)
    level = (shares * points[..., 1]).sum(axis=1)
    patches = points[..., ::2] if force is None else slid_to_level(points, force, level)
    middle = np.einsum("nk,nki->ni", shares, patches)
    offsets = patches - middle[:, None]

    # Corners are picked in directions that are even once the support is squeezed round, so a long one keeps its sides.
    spread = np.einsum("nk,nki,nkj->nij", shares, offsets, offsets) + (shares @ radii**2)[:, None, None] * np.eye(2) / 2
    sizes, axes = np.linalg.eigh(spread + 1e-3 * radii.min() ** 2 * np.outer([x, z], [x, z]))
    axes[:, :, 0] *= np.copysign(1, axes[:, :, 0] @ [-z, x])[:, None]
    axes[:, :, 1] = axes[:, ::-1, 0] * [-1, 1]
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    directions = (np.column_stack([np.cos(angles), np.sin(angles)]) / np.sqrt(sizes)[:, None]) @ axes.mT
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    return SupportPolygon.through(np.insert(middle, 1, level, axis=1), _outermost(patches, radii, directions, touching))


def _outermost(centres: Floats, radii: Floats, directions: Floats, touching: Bools) -> Floats:
    """(N, E, 2): the point of the hull that is furthest in each direction."""
    chosen = np.where(touching[:, None], directions @ centres.mT + radii, -np.inf).argmax(axis=2)
    return np.take_along_axis(centres, chosen[..., None], axis=1) + radii[chosen][..., None] * directions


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
    return _outermost(centres[None], radii, _DIRECTIONS[None], np.ones((1, len(radii)), dtype=bool))[0]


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
    return ranked[:, 0] if heights.shape[1] < 3 else np.maximum(ranked[:, 0], ranked[:, 1] - CONTACT.toe_tip * scale)
