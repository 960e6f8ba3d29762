"""More vertices for a coarse surface, which bends and touches only at its vertices."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats, Ints


def refined(vertices: Floats, faces: Ints, longest: float) -> tuple[Floats, Ints]:
    """The same surface with no edge over `longest`. Its own vertices come first.

    An edge is halved for its length alone, so the faces on both sides agree and no crack opens.
    """
    count, done = len(vertices), []
    while len(faces):
        lengths = np.linalg.norm(vertices[faces] - vertices[np.roll(faces, -1, axis=1)], axis=2)
        is_long = lengths.max(axis=1) > longest
        done.append(faces[~is_long])
        a, b, c = np.take_along_axis(faces, (lengths.argmax(axis=1)[:, None] + np.arange(3)) % 3, axis=1)[is_long].T
        middles = len(vertices) + np.arange(len(a))
        vertices = np.vstack([vertices, (vertices[a] + vertices[b]) / 2])
        faces = np.vstack([np.column_stack([a, middles, c]), np.column_stack([middles, b, c])])
    added, numbers = np.unique(vertices[count:], axis=0, return_inverse=True)
    return np.vstack([vertices[:count], added]), np.r_[np.arange(count), count + numbers.ravel()][np.vstack(done)]
