"""The rotation in a matrix that also scales, shears or mirrors."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats, Ints


def nearest_orthogonal(matrices: Floats) -> Floats:
    """The orthogonal factors of (N, 3, 3) matrices. One that mirrors gives a reflection."""
    result = matrices / np.maximum(np.linalg.norm(matrices, axis=1, keepdims=True), 1e-300)
    sheared = np.abs(result.swapaxes(1, 2) @ result - np.eye(3)).max(axis=(1, 2)) > 1e-4
    left, _, right = np.linalg.svd(matrices[sheared])
    result[sheared] = left @ right
    for _ in range(2):  # Newton's steps take out the rounding, and cost far less than an SVD.
        result = 1.5 * result - 0.5 * result @ (result.swapaxes(1, 2) @ result)
    return result


def world_turns(parents: Ints, rest: Floats, frames: Floats) -> Floats:
    """(J, F, 3, 3) rotations from (J, 3, 3) rest matrices to (J, F, 3, 3) others. Parents come first."""
    turns, count = np.empty(frames.shape), frames.shape[1]
    for joint, (parent, start) in enumerate(zip(parents.tolist(), nearest_orthogonal(rest), strict=True)):
        above = turns[parent] if parent >= 0 else np.broadcast_to(np.eye(3), (count, 3, 3))
        local = above.swapaxes(1, 2) @ nearest_orthogonal(frames[joint])
        mirrored = np.linalg.det(local) * np.linalg.det(start) < 0
        if mirrored.any():  # A scale changed sign. Blame the axis that leaves the least turn.
            local[mirrored, :, np.argmin((local[mirrored] * start).sum(axis=(0, 1)))] *= -1
        local = local @ start.T
        # A node that is scaled to nothing has no rotation: it holds the last that it had.
        lengths = np.linalg.norm(frames[joint], axis=1)
        shown = np.flatnonzero(np.median(lengths, axis=1) > 1e-9 * lengths.max())
        held = np.maximum(np.searchsorted(shown, np.arange(count), side="right") - 1, 0)
        turns[joint] = above @ local[shown[held]] if len(shown) else above
    return turns
