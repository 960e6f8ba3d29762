"""Constraints that keep the body out of the floor, of itself, and of bars and pegs."""

from __future__ import annotations

import itertools
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from kinograph import node
from kinograph.mechanics import Derivatives, Dynamics
from kinograph.model import Capsule, Character, FixedContact, Floats, Timeline
from kinograph.optimize import Clearances, Constraint, Points, Terms
from kinograph_spacetime._settings import Names, NotNegative, chosen_phases, holds_near

_TOLERANCE = 2e-3
_SLIGHT_TAPER = 0.028


@node
def no_penetration(
    character: Character,
    timeline: Timeline,
    *,
    floor: float = 0.0,
    lift: NotNegative = 0.0,
    phases: Names | None = None,
) -> Terms:
    """Keep every shape above the floor.

    Args:
        floor: Its height, in metres.
        lift: How far above it a link must stay, unless it is held in this phase or in one beside it.
        phases: The phases that it is for. By default, all.
    """
    shapes = character.body.shapes
    joints = np.repeat([shape.joint for shape in shapes], 2)
    positions = tuple(end for shape in shapes for end in (shape.start, shape.end))
    ends = Points(tuple(joints.tolist()), positions, ((0.0, 1.0, 0.0),))
    radii = np.array([radius for shape in shapes for radius in (shape.start_radius, shape.end_radius)])
    constraints = []
    for index in chosen_phases(timeline, phases) if shapes else ():
        held = holds_near(timeline, index, 1)
        lifted = ~np.isin(joints, [character.patch(hold.patch).joint for hold in held])
        heights, least = np.eye(len(joints)), floor + radii + lift * lifted
        constraints.append(Constraint("height above the floor", index, ends, heights, least, np.inf, _TOLERANCE, "m"))
    return Terms(tuple(constraints))


@node
def no_collision(character: Character, timeline: Timeline, *, gap: Annotated[float, Ge(0), Le(0.08)] = 0.01) -> Terms:
    """Keep the body's shapes apart, and off the bars and pegs that it holds.

    Links that share a joint may overlap, as may shapes that do so at rest.

    Args:
        gap: The least, in metres.
    """
    shapes, constraints = _solids(character), []
    parents = character.skeleton.parents
    pairs = [
        (a, b)
        for (a, first), (b, second) in itertools.combinations(enumerate(shapes), 2)
        if second.joint not in (first.joint, parents[first.joint]) and parents[second.joint] != first.joint
    ]
    at_rest = _gaps_at_rest(character, Clearances(shapes, tuple(pairs))) if pairs else np.empty(0)
    apart = Clearances(shapes, tuple(itertools.compress(pairs, at_rest > 0)))
    least = np.minimum(gap, at_rest[at_rest > 0] / 2)
    for index in range(len(timeline.phases)):
        if len(least):
            matrix = np.eye(len(least))
            constraints.append(Constraint("gap between limbs", index, apart, matrix, least, np.inf, _TOLERANCE, "m"))
        near = set(holds_near(timeline, index, 2))
        for hold in sorted((hold for hold in near if hold.kind != "ground"), key=repr):
            to_prop = _to_prop(character, hold, gap)
            if count := len(to_prop.pairs):
                name = f"gap to the {hold.kind}"
                constraints.append(Constraint(name, index, to_prop, np.eye(count), gap, np.inf, _TOLERANCE, "m"))
    return Terms(tuple(constraints))


def _solids(character: Character) -> tuple[Capsule, ...]:
    """A capsule collides with its mean radius, so one that tapers much also gets a sphere at its wide end."""
    shapes = list(character.body.shapes)
    for shape in character.body.shapes:
        (narrow, _), (wide, end) = sorted([(shape.start_radius, shape.start), (shape.end_radius, shape.end)])
        if wide - narrow > _SLIGHT_TAPER:
            shapes.append(Capsule(shape.joint, end, end, wide, wide))
    return tuple(shapes)


def _to_prop(character: Character, hold: FixedContact, gap: float) -> Clearances:
    """A hand may enclose its bar. A peg has a round end, which is sunk further for the foot that stands on it."""
    shapes, holder = _solids(character), character.patch(hold.patch).joint
    sinkings = (0.0,) if hold.kind == "bar" else (0.75 * hold.radius + gap, hold.radius + gap + _TOLERANCE)
    start, end = hold.ends
    props = [Capsule(-1, tuple(start), tuple(end - [0, sunk, 0]), hold.radius, hold.radius) for sunk in sinkings]
    pairs = [(k, len(shapes) + (shape.joint == holder)) for k, shape in enumerate(shapes)]
    return Clearances((*shapes, *props), tuple(pair for pair in pairs if pair[1] < len(shapes) + len(props)))


def _gaps_at_rest(character: Character, gaps: Clearances) -> Floats:
    states = np.zeros((1, 3, character.skeleton.dof_count))
    states[0, 0] = character.poses.get("stand", 0.0)
    return gaps.values(Derivatives(Dynamics(character.skeleton, character.body)), states)[0]
