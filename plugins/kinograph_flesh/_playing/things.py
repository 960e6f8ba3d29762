"""The rigid objects of a script: their inertias and their surfaces."""

from __future__ import annotations

import itertools
import math

import numpy as np

from kinograph.mechanics import capsule_mesh
from kinograph.model import Capsule, Floats, Mesh
from kinograph_flesh._playing.script import Thing


def unit_inertias(thing: Thing) -> Floats:
    """About its own three axes, for each kilogram."""
    squares, radius = np.square(thing.halves), thing.rounding
    if not radius:
        return (squares.sum() - squares) / 3
    half = math.sqrt(squares.sum())
    in_caps = 2 * radius / (2 * radius + 3 * half)
    along = radius**2 * (0.5 - 0.1 * in_caps)
    across = (1 - in_caps) * (radius**2 / 4 + half**2 / 3) + in_caps * (
        0.4 * radius**2 + half**2 + 0.75 * half * radius
    )
    return np.where(squares > 0, along, across)


def mesh_of(thing: Thing) -> Mesh:
    """In its own frame. A box has vertices for each side, which keeps its edges sharp."""
    x, y, z = thing.halves
    if thing.rounding:
        points, normals, faces = capsule_mesh(Capsule(0, (-x, -y, -z), (x, y, z), thing.rounding, thing.rounding))
        points, first, numbers = np.unique(points.round(12) + 0.0, axis=0, return_index=True, return_inverse=True)
        faces = numbers.ravel()[faces]  # A ball's two halves share a ring.
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        return Mesh(points, faces, thing.name, normals=normals[first], colour=thing.colour)
    side = np.array([[1, -1, -1], [1, 1, -1], [1, 1, 1], [1, -1, 1]], dtype=np.float64)
    sides = np.array(
        [np.roll(side[::sign] * sign, axis, axis=1) for axis, sign in itertools.product(range(3), (1, -1))]
    )
    faces = (4 * np.arange(6)[:, None, None] + np.array([[0, 1, 2], [0, 2, 3]])).reshape(-1, 3)
    normals = np.repeat(sides.mean(axis=1), 4, axis=0)
    return Mesh(sides.reshape(-1, 3) * thing.halves, faces, thing.name, normals=normals, colour=thing.colour)
