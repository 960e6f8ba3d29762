"""Penalty contact and Coulomb friction, of the surface's vertices and the objects' corners (section 4.1).

    normal force = k (depth - (h + t) v)        friction: whatever stops the sliding, up to mu times that

Here v is the speed away from the contact at the END of the step h, and t is a damper's time, once in contact. So a
stiff floor is stable under the lightest node. Contacts share nodes (Eq. 10), and take turns until they agree.
"""

from __future__ import annotations

import math

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.scalars import gain, get, put
from kinograph.mechanics.simd.vectors import Vec, add, add_scaled, cross, dot, scale, subtract
from kinograph.model import Floats
from kinograph_flesh._physics import objects as rigid
from kinograph_flesh._physics import proximity as near
from kinograph_flesh._physics.priorities import row_dot, substitute
from kinograph_flesh._physics.proximity import DEPTH, FEATURE, FORCE, NORMAL, OTHER, OWNER, POINT, Surroundings
from kinograph_flesh._physics.recoil import Recoil, add_jacobian

_DAMPER = 0.003


@helper
def _parting(world: Surroundings, row: int, velocities: Floats, objects: Floats) -> Vec:
    feature, owner, other = world.numbers[row, FEATURE], world.numbers[row, OWNER], world.numbers[row, OTHER]
    point = get(world.contacts, row, POINT)
    own = rigid.velocity_at(objects, owner, point) if owner else near.embedded(world, feature, velocities)
    return subtract(own, rigid.velocity_at(objects, other, point)) if other else own


@kernel("")
def select_contacts(
    world: Surroundings, listed: int, before: Floats, after: Floats, objects: Floats, step: float
) -> tuple[int, bool, float, float]:
    """Keeps the listed pairs that touch within the step, given the nodes' velocities before and after it.

    Returns how many, whether any has a fixed node, the deepest vertex's depth, and the fastest approach of any pair.
    """
    contacts, numbers = world.contacts, world.numbers
    count, any_bony, deepest, approach = 0, False, 0.0, 0.0
    for row in range(listed):
        feature, owner, other = numbers[row, FEATURE], numbers[row, OWNER], numbers[row, OTHER]
        point, normal, depth = get(contacts, row, POINT), get(contacts, row, NORMAL), contacts[row, DEPTH]
        approach = max(approach, -dot(normal, _parting(world, row, before, objects)))
        force = get(world.forces, feature, 3 * other)
        put(world.forces, feature, 3 * other, (0.0, 0.0, 0.0))
        if depth + step * max(-dot(normal, _parting(world, row, after, objects)), 0.0) > -world.slack:
            near.note(world, count, (feature, owner, other), point, normal, depth)
            put(contacts, count, FORCE, force)
            mobility, is_bony = rigid.mobility_at(world.shapes, objects, other, point) if other else 0.0, False
            if owner:
                mobility += rigid.mobility_at(world.shapes, objects, owner, point)
            for k in range(0 if owner else 4):
                node = world.corners[feature, k]
                mobility += world.weights[feature, k] ** 2 * world.lightness[node]
                is_bony |= world.holders[node] >= 0
            contacts[count, near.NORMAL_GIVE] = contacts[count, near.SIDE_GIVE] = step * mobility + 1e-12
            numbers[count, near.IS_BONY] = is_bony
            count, any_bony, deepest = count + 1, any_bony or is_bony, deepest if owner else max(deepest, depth)
    return count, any_bony, deepest, approach


@helper
def _add_skeleton(world: Surroundings, recoil: Recoil, row: int, places: Floats, step: float) -> None:
    jacobians, size, vertex = world.jacobians, recoil.end - recoil.first, world.numbers[row, FEATURE]
    for k in range(size):
        jacobians[3 * row, k] = jacobians[3 * row + 1, k] = jacobians[3 * row + 2, k] = 0.0
    for k in range(4):
        node = world.corners[vertex, k]
        if world.holders[node] >= 0:
            add_jacobian(
                recoil, world.holders[node], get(places, node, 0), world.weights[vertex, k], jacobians, 3 * row
            )
    for axis in range(3):
        substitute(recoil.factor, size, jacobians, 3 * row + axis)
    for k in range(size):
        column = jacobians[3 * row, k], jacobians[3 * row + 1, k], jacobians[3 * row + 2, k]
        along = dot(column, get(world.contacts, row, NORMAL)) ** 2
        world.contacts[row, near.NORMAL_GIVE] += step * along
        world.contacts[row, near.SIDE_GIVE] += step * (dot(column, column) - along)


@helper
def _apply(world: Surroundings, recoil: Recoil, row: int, impulse: Vec, velocities: Floats, objects: Floats) -> None:
    feature, owner, other = world.numbers[row, FEATURE], world.numbers[row, OWNER], world.numbers[row, OTHER]
    if owner:
        rigid.strike(world.shapes, objects, owner, get(world.contacts, row, POINT), impulse)
    else:
        for k in range(4):
            node = world.corners[feature, k]
            gain(velocities, node, 0, impulse, world.weights[feature, k] * world.lightness[node])
    if other:
        rigid.strike(world.shapes, objects, other, get(world.contacts, row, POINT), scale(impulse, -1.0))
    for k in range((recoil.end - recoil.first) * world.numbers[row, near.IS_BONY]):
        column = world.jacobians[3 * row, k], world.jacobians[3 * row + 1, k], world.jacobians[3 * row + 2, k]
        recoil.change[0, k] += dot(column, impulse)


@helper
def _relax(world: Surroundings, recoil: Recoil, row: int, step: float, velocities: Floats, objects: Floats) -> Vec:
    """The force that suits this contact, while the others keep theirs."""
    contacts, shapes, owner, other = world.contacts, world.shapes, world.numbers[row, OWNER], world.numbers[row, OTHER]
    normal, depth, force = get(contacts, row, NORMAL), contacts[row, DEPTH], get(contacts, row, FORCE)
    velocity, give = _parting(world, row, velocities, objects), contacts[row, near.NORMAL_GIVE]
    if world.numbers[row, near.IS_BONY]:
        rows, change, size = world.jacobians, recoil.change, recoil.end - recoil.first
        x, y = row_dot(rows, 3 * row, change, 0, size), row_dot(rows, 3 * row + 1, change, 0, size)
        velocity = add(velocity, (x, y, row_dot(rows, 3 * row + 2, change, 0, size)))
    hardness = max(shapes[owner, rigid.HARDNESS] if owner else world.hardness, shapes[other, rigid.HARDNESS])
    hardness *= 1 + max(depth, 0.0) / (2 * world.slack)  # It stiffens, so that great loads sink little further.
    away, ahead = dot(velocity, normal) - give * dot(force, normal), step + _DAMPER * (depth > 0)
    pressing = hardness * (depth - ahead * away) / (1.0 + hardness * ahead * give)
    if pressing <= 0:
        return 0.0, 0.0, 0.0
    holding = add_scaled(force, velocity, -1.0 / contacts[row, near.SIDE_GIVE])
    holding = add_scaled(holding, normal, -dot(holding, normal))
    most = min(shapes[owner or other, rigid.FRICTION], shapes[other, rigid.FRICTION]) * pressing
    square = dot(holding, holding)
    return add_scaled(scale(normal, pressing), holding, most / math.sqrt(square) if square > most * most else 1.0)


@kernel("")
def resolve_contacts(
    world: Surroundings,
    recoil: Recoil,
    count: int,
    places: Floats,
    velocities: Floats,
    objects: Floats,
    wrenches: Floats,
    step: float,
    sweeps: int,
) -> Vec:
    """Changes the `velocities` that the free nodes would have after the step, the objects', and the skeleton's recoil.

    Adds the forces on fixed nodes to their bones' `wrenches`, and returns the whole force on the character.
    """
    contacts, numbers = world.contacts, world.numbers
    for row in range(count):
        if numbers[row, near.IS_BONY]:
            _add_skeleton(world, recoil, row, places, step)
    for sweep in range(sweeps + 1):
        for turn in range(count):
            row = count - 1 - turn if sweep % 2 else turn  # Both ways, so that no side is favoured.
            change = force = get(contacts, row, FORCE)
            if sweep:
                wanted = _relax(world, recoil, row, step, velocities, objects)
                put(contacts, row, FORCE, wanted)
                change = subtract(wanted, force)
            if change[0] or change[1] or change[2]:
                _apply(world, recoil, row, scale(change, step), velocities, objects)
    total = 0.0, 0.0, 0.0
    for row in range(count):
        feature, force = numbers[row, FEATURE], get(contacts, row, FORCE)
        put(world.forces, feature, 3 * numbers[row, OTHER], force)
        if not numbers[row, OWNER]:
            total = add(total, force)
        for k in range(4 * numbers[row, near.IS_BONY]):
            node, weight = world.corners[feature, k], world.weights[feature, k]
            if world.holders[node] >= 0:
                gain(wrenches, world.holders[node], 0, force, weight)
                gain(wrenches, world.holders[node], 3, cross(get(places, node, 0), force), weight)
    return total
