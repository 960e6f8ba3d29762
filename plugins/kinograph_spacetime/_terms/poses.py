"""Constraints on where the character is, and on how fast it moves."""

from __future__ import annotations

import itertools

import numpy as np

from kinograph import InputError, node
from kinograph.model import Character, Timeline, Vector
from kinograph.optimize import Constraint, Coordinates, PointPath, Points, Terms
from kinograph_spacetime._settings import (
    Names,
    NotNegative,
    Share,
    chosen_phases,
    from_degrees,
    instants,
    joint_dofs,
    pick_state,
)

_PLACE = 5e-4
"""In metres, along each axis. A held point then strays by under 2 mm."""
_ANGLE = 2e-3


@node
def placement(character: Character, timeline: Timeline) -> Terms:
    """Keep hands and feet where the phases hold them. A sole lies flat, an edge can roll, and a point turns freely."""
    constraints = []
    for index, phase in enumerate(timeline.phases):
        for hold in phase.holds:
            patch = character.patch(hold.patch)
            corners = tuple(map(tuple, (patch.centre + patch.corners).tolist()))
            points, places = Points((patch.joint,) * len(corners), corners), hold.position + patch.corners @ hold.axes
            name, at = f"place of {hold.patch}", places.ravel()
            constraints.append(Constraint(name, index, points, np.eye(at.size), at, at, _PLACE, "m"))
    return Terms(tuple(constraints))


@node
def reach(
    character: Character, timeline: Timeline, *, patch: str, position: Vector, phase: str | None = None, at: Share = 0.5
) -> Terms:
    """Have a hand or foot pass through a point, without taking any force from it.

    Args:
        patch: Whose centre passes there.
        position: In metres.
        phase, at: The fraction `at` of each phase of this name, or with no name, of the whole motion.
    """
    found = character.patch(patch)
    point = Points((found.joint,), (found.centre,))
    constraints = (
        Constraint(f"reach of {patch}", index, point, np.eye(3), position, position, _PLACE, "m", fraction)
        for index, fraction in instants(timeline, phase, at)
    )
    return Terms(tuple(constraints))


@node
def key_pose(
    character: Character,
    timeline: Timeline,
    *,
    pose: str | None = None,
    angles: dict[str, float] | None = None,
    phase: str | None = None,
    at: Share = 1.0,
) -> Terms:
    """Strike a pose at one instant.

    Args:
        pose: One of the character's. It sets every joint but the root.
        angles: Degrees by the name of the DOF, beside the pose or instead of it.
        phase, at: The fraction `at` of each phase of this name, or with no name, of the whole motion.
    """
    values = {dof: character.pose(pose)[dof] for dof in joint_dofs(character)} if pose else {}
    for name, angle in (angles or {}).items():
        values[character.dof(name)] = from_degrees(character, character.dof(name), angle)
    if not values:
        raise InputError("a key pose needs a pose or some angles.")
    constraints = []
    for (dof, value), (index, fraction) in itertools.product(values.items(), instants(timeline, phase, at)):
        name, unit = f"key pose at {character.dof_names[dof]}", "m" if character.skeleton.dof_slides[dof] else "rad"
        row = pick_state(character, [dof])
        constraints.append(Constraint(name, index, Coordinates(), row, value, value, _ANGLE, unit, fraction))
    return Terms(tuple(constraints))


@node
def joint_velocity(
    character: Character,
    timeline: Timeline,
    *,
    speed: float = 0.0,
    within: NotNegative = 0.0,
    dofs: Names | None = None,
    phase: str | None = None,
    at: Share | None = None,
) -> Terms:
    """Set or limit how fast joints turn.

    Args:
        speed, within: In degrees a second: what it must be, and how far from that it may be.
        dofs: By default, all but the root's.
        phase, at: The fraction `at` of each phase of this name, or with no name, of the whole motion. With no `at`,
            throughout.
    """
    chosen = joint_dofs(character, dofs)
    lower, upper = ([from_degrees(character, dof, speed + side * within) for dof in chosen] for side in (-1, 1))
    matrix = pick_state(character, chosen, 1)
    constraints = (
        Constraint("joint velocity", index, Coordinates(), matrix, lower, upper, 0.02, "rad/s", fraction)
        for index, fraction in instants(timeline, phase, at)
    )
    return Terms(tuple(constraints))


@node
def com_velocity(
    timeline: Timeline,
    *,
    velocity: Vector = (0.0, 0.0, 0.0),
    within: tuple[NotNegative, NotNegative, NotNegative] = (0.0, 0.0, 0.0),
    phase: str | None = None,
    at: Share | None = None,
) -> Terms:
    """Set or limit the velocity of the centre of mass.

    Args:
        velocity, within: In m/s: what it must be, and how far from that it may be along each axis.
        phase, at: The fraction `at` of each phase of this name, or with no name, of the whole motion. With no `at`,
            throughout.
    """
    name, bounds = "velocity of the centre of mass", (np.subtract(velocity, within), np.add(velocity, within))
    constraints = (
        Constraint(name, index, PointPath(), np.eye(9)[3:6], *bounds, 5e-3, "m/s", fraction)
        for index, fraction in instants(timeline, phase, at)
    )
    return Terms(tuple(constraints))


@node
def joint_limits(
    character: Character,
    timeline: Timeline,
    *,
    limits: dict[str, tuple[float, float]] | None = None,
    phases: Names | None = None,
) -> Terms:
    """Keep every joint within the character's limits.

    Args:
        limits: Others for some DOFs, as [least, greatest] in degrees.
        phases: The phases that it is for. By default, all.
    """
    bounds = character.limits.copy()
    for name, (least, greatest) in (limits or {}).items():
        if least > greatest:
            raise InputError(f'the limits of "{name}" must have the least first, but are [{least}, {greatest}].')
        bounds[character.dof(name)] = [from_degrees(character, character.dof(name), end) for end in (least, greatest)]
    limited = np.flatnonzero(np.isfinite(bounds).any(axis=1)).tolist()
    matrix, (lower, upper) = pick_state(character, limited), bounds[limited].T
    constraints = (
        Constraint("joint limits", index, Coordinates(), matrix, lower, upper, _ANGLE, "rad")
        for index in (chosen_phases(timeline, phases) if limited else ())
    )
    return Terms(tuple(constraints))
