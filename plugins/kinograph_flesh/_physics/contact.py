"""Penalty contact and Coulomb friction, of the surface's vertices and the objects' corners (section 4.1).

    normal force = k (depth - (h + t) v)        friction: whatever stops the sliding, up to mu times that

Here v is the speed away from the contact at the END of the step h, and t is a damper's time, once in contact. So a stiff
floor is stable under the lightest node. Contacts share nodes (Eq. 10), and take turns until they agree.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinograph.mechanics.compiling import helper, kernel
from kinograph.mechanics.vectors import Vec, add, add_scaled, dot, rotate, scale, subtract
from kinograph.model import Floats, Ints
from kinograph_flesh._physics import objects as rigid
from kinograph_flesh._physics.scalars import gain, get, get_rotation, put

_DAMPER = 0.003
_MOST_HASTE = 4.0
# A contact's numbers: the vertex or the corner, the corner's object or 0, and the object that it touches.
_FEATURE, _OWNER, _OTHER, NUMBER_COLUMNS = 0, 1, 2, 3
_POINT, _NORMAL, _FORCE, _DEPTH, _MOBILITY, CONTACT_COLUMNS = 0, 3, 6, 9, 10, 11
CORNERS = 8


class Surroundings(NamedTuple):
    """What can touch.

    Attributes:
        corners, weights: (V, 4) nodes of each vertex. Those in one element are listed together, from `groups`.
        mobilities: (V,) the speed that a unit impulse gives a vertex.
        boniness: (V,) how many times its approach counts. A bone behind a vertex takes more steps to stop.
        lightness: (N,) inverse masses.
        shapes: The objects' constants.
        hardness: A vertex's k.
        slack: A gap that counts as touching.
        numbers, contacts: Workspace, with a row for each pair that might touch.
        forces: (V + 8 objects, 3 objects): those of the last step, to start from.
    """

    corners: Ints
    weights: Floats
    groups: Ints
    mobilities: Floats
    boniness: Floats
    lightness: Floats
    shapes: Floats
    hardness: float
    slack: float
    numbers: Ints
    contacts: Floats
    forces: Floats


@helper
def _embedded(world: Surroundings, vertex: int, values: Floats) -> Vec:
    total = scale(get(values, world.corners[vertex, 0], 0), world.weights[vertex, 0])
    for k in range(1, 4):
        total = add_scaled(total, get(values, world.corners[vertex, k], 0), world.weights[vertex, k])
    return total


@helper
def _parting(world: Surroundings, row: int, velocities: Floats, objects: Floats) -> Vec:
    feature, owner, other = world.numbers[row, _FEATURE], world.numbers[row, _OWNER], world.numbers[row, _OTHER]
    point = get(world.contacts, row, _POINT)
    own = rigid.velocity_at(objects, owner, point) if owner else _embedded(world, feature, velocities)
    return subtract(own, rigid.velocity_at(objects, other, point)) if other else own


@helper
def _apply(world: Surroundings, row: int, impulse: Vec, velocities: Floats, objects: Floats) -> None:
    feature, owner, other = world.numbers[row, _FEATURE], world.numbers[row, _OWNER], world.numbers[row, _OTHER]
    if owner:
        rigid.strike(world.shapes, objects, owner, get(world.contacts, row, _POINT), impulse)
    else:
        for k in range(4):
            node = world.corners[feature, k]
            gain(velocities, node, 0, impulse, world.weights[feature, k] * world.lightness[node])
    if other:
        rigid.strike(world.shapes, objects, other, get(world.contacts, row, _POINT), scale(impulse, -1.0))


@helper
def _note(world: Surroundings, row: int, pair: tuple[int, int, int], point: Vec, normal: Vec, depth: float) -> None:
    world.numbers[row, _FEATURE], world.numbers[row, _OWNER], world.numbers[row, _OTHER] = pair
    put(world.contacts, row, _POINT, point)
    put(world.contacts, row, _NORMAL, normal)
    world.contacts[row, _DEPTH] = depth


@helper
def _is_clear(world: Surroundings, vertex: int, places: Floats, objects: Floats, other: int, reach: float) -> bool:
    """Whether the vertex's whole element is. An object is convex, so it lies behind the plane at any point of it."""
    origin = get(places, world.corners[vertex, 0], 0)
    depth, normal = rigid.surface_near(world.shapes, objects, other, origin)
    nearest = 0.0
    for k in range(1, 4):
        nearest = min(nearest, dot(normal, subtract(get(places, world.corners[vertex, k], 0), origin)))
    return nearest - depth > reach


@helper
def _find_near(world: Surroundings, places: Floats, objects: Floats, reach: float) -> int:
    count, shapes = 0, world.shapes
    for other in range(len(objects)):
        for group in range(len(world.groups) - 1):
            if not _is_clear(world, world.groups[group], places, objects, other, reach):
                for vertex in range(world.groups[group], world.groups[group + 1]):
                    point = _embedded(world, vertex, places)
                    depth, normal = rigid.surface_near(shapes, objects, other, point)
                    if depth > -reach:
                        _note(world, count, (vertex, 0, other), point, normal, depth)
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
                    _note(world, count, pair, add_scaled(point, normal, -radius), normal, depth + radius)
                    count += 1
    return count


@helper
def _relax(world: Surroundings, row: int, step: float, velocities: Floats, objects: Floats) -> Vec:
    """The force that suits this contact, while the others keep theirs."""
    contacts, shapes, owner, other = (
        world.contacts,
        world.shapes,
        world.numbers[row, _OWNER],
        world.numbers[row, _OTHER],
    )
    normal, depth, give = get(contacts, row, _NORMAL), contacts[row, _DEPTH], step * contacts[row, _MOBILITY]
    unforced = add_scaled(_parting(world, row, velocities, objects), get(contacts, row, _FORCE), -give)
    hardness = max(shapes[owner, rigid.HARDNESS] if owner else world.hardness, shapes[other, rigid.HARDNESS])
    hardness *= 1 + max(depth, 0.0) / (2 * world.slack)  # It stiffens, so that great loads sink little further.
    away, ahead = dot(unforced, normal), step + _DAMPER * (depth > 0)
    pressing = hardness * (depth - ahead * away) / (1.0 + hardness * ahead * give)
    if pressing <= 0:
        return 0.0, 0.0, 0.0
    sliding = add_scaled(unforced, normal, -away)
    friction = min(shapes[owner or other, rigid.FRICTION], shapes[other, rigid.FRICTION])
    most, speed = friction * pressing, math.sqrt(dot(sliding, sliding))
    return add_scaled(scale(normal, pressing), sliding, -most / speed if speed > most * give else -1.0 / give)


@kernel("")
def resolve_contacts(
    world: Surroundings,
    now: tuple[Floats, Floats],
    velocities: Floats,
    objects: Floats,
    step: float,
    reach: float,
    sweeps: int,
) -> tuple[Vec, float, float]:
    """Changes the `velocities` that the nodes would have after the step, and the objects'. `now` is their places
    and velocities before it.

    Returns the force on the character, its deepest vertex's depth, and the fastest approach within `reach`. One that
    has sunk already counts for more.
    """
    contacts, numbers = world.contacts, world.numbers
    count, deepest, approach = 0, 0.0, 0.0
    for row in range(_find_near(world, now[0], objects, reach + world.slack)):
        feature, owner, other = numbers[row, _FEATURE], numbers[row, _OWNER], numbers[row, _OTHER]
        point, normal, depth = get(contacts, row, _POINT), get(contacts, row, _NORMAL), contacts[row, _DEPTH]
        closing = -dot(normal, _parting(world, row, now[1], objects))
        boniness = 1.0 if owner else world.boniness[feature]
        approach = max(approach, closing * boniness * min(1 + max(depth, 0.0) / (2 * world.slack), _MOST_HASTE))
        force = get(world.forces, feature, 3 * other)
        put(world.forces, feature, 3 * other, (0.0, 0.0, 0.0))
        if depth + step * max(-dot(normal, _parting(world, row, velocities, objects)), 0.0) > -world.slack:
            _note(world, count, (feature, owner, other), point, normal, depth)
            own = rigid.mobility_at(world.shapes, objects, owner, point) if owner else world.mobilities[feature]
            contacts[count, _MOBILITY] = own + (
                rigid.mobility_at(world.shapes, objects, other, point) if other else 0.0
            )
            put(contacts, count, _FORCE, force)
            count, deepest = count + 1, deepest if owner else max(deepest, depth)
    for sweep in range(sweeps + 1):
        for turn in range(count):
            row = count - 1 - turn if sweep % 2 else turn  # Both ways, so that no side is favoured.
            change = force = get(contacts, row, _FORCE)
            if sweep:
                wanted = _relax(world, row, step, velocities, objects)
                put(contacts, row, _FORCE, wanted)
                change = subtract(wanted, force)
            if change[0] or change[1] or change[2]:
                _apply(world, row, scale(change, step), velocities, objects)
    total = 0.0, 0.0, 0.0
    for row in range(count):
        put(world.forces, numbers[row, _FEATURE], 3 * numbers[row, _OTHER], get(contacts, row, _FORCE))
        if not numbers[row, _OWNER]:
            total = add(total, get(contacts, row, _FORCE))
    return total, deepest, approach
