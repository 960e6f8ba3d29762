"""Finding the vertices, and the objects' corners, that are near the floor or an object."""

from __future__ import annotations

from typing import NamedTuple

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.scalars import get, get_rotation, put
from kinograph.mechanics.simd.vectors import Vec, add, add_scaled, dot, rotate, scale, subtract
from kinograph.model import Floats, Ints
from kinograph_flesh._physics import objects as rigid

# A contact's numbers: the vertex or the corner, the corner's object or 0, the object that it touches, and whether it
# has a fixed node.
FEATURE, OWNER, OTHER, IS_BONY, NUMBER_COLUMNS = range(5)
# And its values. The gives are the speeds that a unit force makes in a step: along the normal, and at most across it.
POINT, NORMAL, FORCE, DEPTH, NORMAL_GIVE, SIDE_GIVE, CONTACT_COLUMNS = 0, 3, 6, 9, 10, 11, 12
CORNERS = 8


class Surroundings(NamedTuple):
    """What can touch.

    Attributes:
        corners, weights: (V, 4) nodes of each vertex. Those in one element are listed together, from `groups`.
        holders: (N,) the bone that each node is fixed to, or -1.
        lightness: (N,) inverse masses, or 0 for a fixed node.
        shapes: The objects' constants.
        hardness: A vertex's k.
        slack: A gap that counts as touching.
        numbers, contacts, jacobians: Workspace, with a row, a row and three rows for each pair that might touch.
        forces: (V + 8 objects, 3 objects): those of the last step, to start from.
    """

    corners: Ints
    weights: Floats
    groups: Ints
    holders: Ints
    lightness: Floats
    shapes: Floats
    hardness: float
    slack: float
    numbers: Ints
    contacts: Floats
    jacobians: Floats
    forces: Floats


@helper
def embedded(world: Surroundings, vertex: int, values: Floats) -> Vec:
    total = scale(get(values, world.corners[vertex, 0], 0), world.weights[vertex, 0])
    for k in range(1, 4):
        total = add_scaled(total, get(values, world.corners[vertex, k], 0), world.weights[vertex, k])
    return total


@helper
def note(world: Surroundings, row: int, pair: tuple[int, int, int], point: Vec, normal: Vec, depth: float) -> None:
    world.numbers[row, FEATURE], world.numbers[row, OWNER], world.numbers[row, OTHER] = pair
    put(world.contacts, row, POINT, point)
    put(world.contacts, row, NORMAL, normal)
    world.contacts[row, DEPTH] = depth


@helper
def _is_clear(world: Surroundings, vertex: int, places: Floats, objects: Floats, other: int, reach: float) -> bool:
    """Whether the vertex's whole element is. An object is convex, so it lies behind the plane at any point of it."""
    origin = get(places, world.corners[vertex, 0], 0)
    depth, normal = rigid.surface_near(world.shapes, objects, other, origin)
    nearest = 0.0
    for k in range(1, 4):
        nearest = min(nearest, dot(normal, subtract(get(places, world.corners[vertex, k], 0), origin)))
    return nearest - depth > reach


@kernel("")
def find_near(world: Surroundings, places: Floats, objects: Floats, reach: float) -> int:
    """Lists the pairs within `reach`, and returns how many there are."""
    count, shapes = 0, world.shapes
    for other in range(len(objects)):
        for group in range(len(world.groups) - 1):
            if not _is_clear(world, world.groups[group], places, objects, other, reach):
                for vertex in range(world.groups[group], world.groups[group + 1]):
                    point = embedded(world, vertex, places)
                    depth, normal = rigid.surface_near(shapes, objects, other, point)
                    if depth > -reach:
                        note(world, count, (vertex, 0, other), point, normal, depth)
                        count += 1
        for owner in range(1, len(objects)):
            if owner == other or not (shapes[owner, rigid.LIGHTNESS] or shapes[other, rigid.LIGHTNESS]):
                continue
            (x, y, z), radius = get(shapes, owner, rigid.HALVES), shapes[owner, rigid.ROUNDING]
            for corner in range(CORNERS):
                if (corner & 1 and not x) or (corner & 2 and not y) or (corner & 4 and not z):
                    continue
                local = -x if corner & 1 else x, -y if corner & 2 else y, -z if corner & 4 else z
                point = add(get(objects, owner, rigid.CENTRE), rotate(get_rotation(objects, owner, rigid.AXES), local))
                depth, normal = rigid.surface_near(shapes, objects, other, point)
                if depth + radius > -reach:
                    pair = len(world.weights) + CORNERS * owner + corner, owner, other
                    note(world, count, pair, add_scaled(point, normal, -radius), normal, depth + radius)
                    count += 1
    return count
