"""Soft shapes whose motion is known."""

import numpy as np

from kinograph.model import Appearance, Mesh, Morphs, Motion, Skeleton, Skin


def sheet(side, frames=60, fps=30.0, seed=0, morphs=4):
    """A rippling square of side x side vertices, a metre wide, bent and carried by two joints."""
    random, times = np.random.default_rng(seed), np.arange(frames) / fps
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, side)] * 2))
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].ravel()
    faces = (corners[:, None] + [0, 1, side + 1, 0, side + 1, side]).reshape(-1, 3)

    def waves(count):
        return np.sin(np.outer(times, random.uniform(2, 12, count)) + random.uniform(0, 6, count))

    ripples = [np.outer(0.04 * np.sin(a * x + b * y), [0.2, 0.2, 1]) for a, b in random.uniform(-9, 9, (morphs, 2))]
    shapes = Morphs(tuple(f"ripple{n}" for n in range(morphs)), np.array(ripples), times, waves(morphs))
    skeleton = Skeleton(
        ("base", "bend"), [-1, 0], np.zeros((2, 3)), [0, 0, 0, 1, 1], np.eye(3)[[0, 1, 2, 0, 1]], np.arange(5) < 3
    )
    skin = Skin([0, 1], np.tile(np.eye(3, 4), (2, 1, 1)), np.tile([0, 1], (len(x), 1)), np.column_stack([1 - y, y]))
    mesh = Mesh(np.column_stack([x, y, 0 * x]), faces, "sheet", skin, shapes)
    return Motion(skeleton, waves(5) * [0.05, 0.05, 0.05, 0.3, 0.3], fps), Appearance(skeleton.names, (mesh,))
