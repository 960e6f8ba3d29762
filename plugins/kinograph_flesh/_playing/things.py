"""The rigid objects of a script: their inertias and their surfaces."""

from __future__ import annotations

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
    across = (1 - in_caps) * (radius**2 / 4 + half**2 / 3) + in_caps * (0.4 * radius**2 + half * (half + 0.75 * radius))
    return np.where(squares > 0, along, across)


def mesh_of(thing: Thing) -> Mesh:
    """In its own frame. A box has vertices for each side, which keeps its edges sharp."""
    import trimesh

    x, y, z = thing.halves
    if thing.rounding:
        points, normals, faces = capsule_mesh(Capsule(0, (-x, -y, -z), (x, y, z), thing.rounding, thing.rounding))
        solid = trimesh.Trimesh(points, faces, vertex_normals=normals)  # This welds the halves of a ball.
    else:
        solid = trimesh.graph.smooth_shade(trimesh.creation.box((2 * x, 2 * y, 2 * z)), facet_minarea=None)
    points, faces, normals = map(
        np.array, (solid.vertices, solid.faces[solid.nondegenerate_faces()], solid.vertex_normals)
    )
    return Mesh(points, faces, thing.name, normals=normals, colour=thing.colour)
