"""Refusing a start with one thing inside another, which contact would crush or fire out."""

from __future__ import annotations

import itertools

import numpy as np

from kinograph import InputError
from kinograph.model import Floats
from kinograph_flesh._playing.script import Thing, World, rotation_of
from kinograph_flesh._playing.things import mesh_of

_DEEP = 0.05  # Of the thickness of what is inside.


def check_objects(world: World) -> None:
    """A fixed object may be sunk in the floor, or in another that is fixed."""
    for thing in world.things:
        depth = -np.inf if world.floor is None else world.floor - _surface(thing)[:, 1].min()
        if thing.mass < np.inf and depth > _DEEP * _thickness(thing):
            raise InputError(f'"{thing.name}" starts {depth:.2g} m into the floor. Its position is that of its centre.')
    for thing, other in itertools.permutations(world.things, 2):
        depth = _depth(np.vstack([_surface(thing), thing.position]), other)
        if min(thing.mass, other.mass) < np.inf and depth > _DEEP * min(_thickness(thing), _thickness(other)):
            raise InputError(f'"{thing.name}" starts inside "{other.name}". A position is that of the centre.')


def check_body(world: World, vertices: Floats, thickness: float) -> None:
    for thing in world.things:
        if (depth := _depth(vertices, thing)) > _DEEP * thickness:
            raise InputError(
                f'the character starts {depth:.2g} m inside "{thing.name}": move that, or change start.offset or'
                " start.lift, which is measured from the floor."
            )


def _thickness(thing: Thing) -> float:
    return 2 * (min(thing.halves) + thing.rounding)


def _surface(thing: Thing) -> Floats:
    return mesh_of(thing).vertices @ rotation_of(thing.turn).T + thing.position


def _depth(points: Floats, thing: Thing) -> float:
    """Of the deepest point, in a box with rounded edges."""
    beyond = np.abs((points - thing.position) @ rotation_of(thing.turn)) - thing.halves
    distances = np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(axis=1), 0)
    return float(thing.rounding - distances.min())
