"""Where a mesh's vertices go as its skeleton moves."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics._kinematics.forward import forward_kinematics
from kinograph.model import Floats, Mesh, Motion, Skin

_VERTICES_AT_ONCE = 1 << 15  # Their blended matrices then stay in the processor's cache.


def skinned_vertices(mesh: Mesh, motion: Motion, frames: ArrayLike | None = None) -> Floats:
    """(N, V, 3) world positions in every frame, or in those numbered: morphs at `Motion.file_times`, then the skin."""
    rows = _rows(motion, frames)
    points = np.tile(mesh.vertices, (len(rows), 1, 1))
    if (morphs := mesh.morphs) and morphs.weights.size:
        points += np.tensordot(morphs.weights_at(motion.file_times[rows]), morphs.offsets, axes=1)
    if mesh.skin is None:
        return points
    origins, rotations = forward_kinematics(motion.skeleton, motion.poses[rows], mesh.skin.joints.tolist())
    matrices = rotations @ mesh.skin.binds
    matrices[..., 3] += origins
    return _blended(mesh.skin, matrices, points)


def skinned_normals(mesh: Mesh, motion: Motion, frames: ArrayLike | None = None) -> Floats:
    """(N, V, 3) unit normals, on the side from which the posed faces run anticlockwise. Morphs do not turn them."""
    rows = _rows(motion, frames)
    normals = np.tile(moved_normals(mesh, [mesh.vertices]) if mesh.normals is None else mesh.normals, (len(rows), 1, 1))
    if skin := mesh.skin:
        # Normals go by the cofactor matrix, which is right under uneven scales and reflections too.
        cofactors = np.cross(skin.binds[:, [1, 2, 0], :3], skin.binds[:, [2, 0, 1], :3])
        rotations = forward_kinematics(motion.skeleton, motion.poses[rows], skin.joints.tolist()).rotations
        normals = _blended(skin, rotations @ np.pad(cofactors, ((0, 0), (0, 0), (0, 1))), normals)
    return np.asarray(normals / np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), 1e-300))


def moved_normals(mesh: Mesh, vertices: ArrayLike) -> Floats:
    """(N, V, 3) unit normals of a mesh at (N, V, 3) other vertices. They are smooth wherever its own normals are."""
    from scipy.sparse import coo_array

    points, groups = np.asarray(vertices, dtype=np.float64), np.arange(len(mesh.vertices))
    if mesh.normals is not None:  # A seam in the texture splits vertices, but is no edge.
        groups = np.unique(np.hstack([mesh.vertices, mesh.normals.round(3)]), axis=0, return_inverse=True)[1].ravel()
    corners = groups[mesh.faces].ravel()
    around = coo_array((np.ones(len(corners)), (corners, np.arange(len(corners)) // 3)), (len(groups), len(mesh.faces)))
    summing, normals = around.tocsr()[groups], np.empty_like(points)
    for frame, placed in enumerate(points):
        a, b, c = placed[mesh.faces.T]
        normals[frame] = summing @ np.cross(b - a, c - a)
    lengths = np.linalg.norm(normals, axis=2, keepdims=True)
    return np.where(lengths > 0, normals / np.maximum(lengths, 1e-300), [0.0, 1.0, 0.0])


def _rows(motion: Motion, frames: ArrayLike | None) -> np.ndarray:
    return np.arange(motion.frame_count) if frames is None else np.asarray(frames, dtype=np.int64).reshape(-1)


def _blended(skin: Skin, matrices: Floats, points: Floats) -> Floats:
    """Move (N, V, 3) points, in place, by the weighted sums of (N, bones, 3, 4) matrices."""
    step = max(_VERTICES_AT_ONCE // max(points.shape[1], 1), 1)
    flat = matrices.reshape(len(matrices), len(skin.joints), 12)
    for first in range(0, len(points), step):
        some = points[first : first + step]
        blend = (skin.weights[:, None] @ flat[first : first + step, skin.bones]).reshape(*some.shape, 4)
        some[:] = np.einsum("nvij,nvj->nvi", blend[..., :3], some) + blend[..., 3]
    return points
