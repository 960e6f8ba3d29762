"""Cutting polygons into triangles, which the bindings of ufbx do not offer."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats, Ints


def triangulate(points: Floats, starts: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Triangles as rows of `points`, and the polygon of each. Polygon p has `sizes[p]` points from `starts[p]` on."""
    triangles, owners = [np.zeros((0, 3), np.int64)], [np.zeros(0, np.int64)]
    for size in np.unique(sizes[sizes >= 3]).tolist():
        polygons = np.flatnonzero(sizes == size)
        fan = np.arange(size - 2)[:, None] * [0, 1, 1] + [0, 1, 2]
        cut = starts[polygons, None, None] + fan
        areas = np.cross(points[cut[..., 1]] - points[cut[..., 0]], points[cut[..., 2]] - points[cut[..., 0]])
        normals = areas.sum(axis=1)
        for row in np.flatnonzero((np.einsum("ptx,px->pt", areas, normals) < 0).any(axis=1)):  # The fan folds over.
            start = starts[polygons[row]]
            cut[row] = start + _clip_ears(points[start : start + size], normals[row])
        triangles.append(cut.reshape(-1, 3))
        owners.append(np.repeat(polygons, size - 2))
    order = np.argsort(np.concatenate(owners), kind="stable")
    return np.concatenate(triangles)[order], np.concatenate(owners)[order]


def _clip_ears(points: Floats, normal: Floats) -> Ints:
    """Takes off, one by one, a convex corner with no other point in it. A polygon that crosses itself may have none."""
    left, triangles, at = list(range(len(points))), [], 0
    while len(left) >= 3:
        for _ in left:
            at = (at + 1) % len(left)
            ear = [left[at - 2], left[at - 1], left[at]]
            corners, others = points[ear], points[left]
            inwards = np.cross(normal, corners[[1, 2, 0]] - corners)
            away = others[:, None] - corners
            inside = np.all(((away * inwards).sum(axis=2) >= 0) & away.any(axis=2), axis=1)
            if inwards[0] @ (corners[2] - corners[0]) > 0 and not inside.any():
                break
        triangles.append(ear)
        left.remove(ear[1])
    return np.array(triangles)
