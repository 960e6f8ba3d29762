"""Constraints on the aggregate force (Fang and Pollard, Eq. 2 to 9), and on chosen joint torques."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from annotated_types import MinLen

from kinograph import InputError, node
from kinograph.contact import SupportPolygon, friction_pyramid, support_outline, torque_about
from kinograph.model import GRAVITY, Character, FixedContact, Floats, Timeline
from kinograph.optimize import AggregateForce, Constraint, Terms, Torques
from kinograph_spacetime._settings import Names, NotNegative, Positive, chosen_phases, holds_near

WEIGHTS, MOMENTS = "body weights", "body weights x m"
_FORCE, _UP = np.eye(6)[:3], np.array([0.0, 1.0, 0.0])
_CAUTION = 0.05
"""The solver keeps this share away from the limits that scale with the normal force."""
_LEAST_REACH = 0.01
"""Of a support that is an edge or a point, in metres: flesh and soles spread."""


def middle(holds: tuple[FixedContact, ...]) -> Floats:
    return np.mean([hold.position for hold in holds], axis=0)


def supports(
    character: Character, holds: tuple[FixedContact, ...]
) -> tuple[tuple[int, tuple[float, float, float]], ...]:
    return tuple((character.patch(hold.patch).joint, hold.position) for hold in holds)


@node
def flight(timeline: Timeline) -> Terms:
    """In each phase that holds nothing, only gravity acts: no force and no torque."""
    constraints = []
    for index, phase in enumerate(timeline.phases):
        if not phase.holds:
            # With no force any point would serve. A near one keeps force and torque apart while they are being found.
            near = holds_near(timeline, index, 1)
            torque = torque_about(middle(near) if near else np.zeros(3))
            constraints += [
                Constraint("force in flight", index, AggregateForce(), _FORCE, 0, 0, 4e-4, WEIGHTS),
                Constraint("torque in flight", index, AggregateForce(), torque, 0, 0, 3e-3, MOMENTS),
            ]
    return Terms(tuple(constraints))


@node
def bar_contact(
    character: Character,
    timeline: Timeline,
    *,
    torque: Positive = 20.0,
    wrist_torque: Positive = 20.0,
    phases: Names | None = None,
) -> Terms:
    """Limit the torque that a grip takes from a bar. Grips on two bars are limited about the line that joins them.

    Args:
        torque: About the bar, in N m.
        wrist_torque: About the other two axes, where the grip is a single point.
        phases: The phases that it is for. By default, all that hold a bar.
    """
    weight, constraints = character.body.mass * GRAVITY, []
    for index in chosen_phases(timeline, phases):
        grips = tuple(hold for hold in timeline.phases[index].holds if hold.kind == "bar")
        if not grips:
            continue
        points = np.vstack([hold.position + character.patch(hold.patch).corners @ hold.axes for hold in grips])
        _, spreads, directions = np.linalg.svd(points - points.mean(axis=0))
        limits = {"bar torque": (grips[0].axes[:1], torque), "wrist torque": (grips[0].axes[1:], wrist_torque)}
        if spreads[0] > _LEAST_REACH:
            limits = {"bar torque": (directions[:1], torque)} if spreads[1] < _LEAST_REACH else {}
        for name, (axes, limit) in limits.items():
            matrix, most = axes @ torque_about(middle(grips)), limit / weight
            tolerance = min(most / 100, 3e-3)
            constraints.append(Constraint(name, index, AggregateForce(), matrix, -most, most, tolerance, MOMENTS))
    return Terms(tuple(constraints))


@node
def ground_contact(
    character: Character,
    timeline: Timeline,
    *,
    friction: Positive = 1.0,
    least_force: NotNegative = 0.0,
    max_force: Positive = 6.0,
    twist: Positive = 0.04,
    phases: Names | None = None,
) -> Terms:
    """On the ground or a peg, the force only pushes, within friction, from a centre of pressure inside the support.

    Args:
        friction: The coefficient. A pyramid of eight faces inside the cone stands in for it.
        least_force, max_force: Bounds on the normal force, in body weights. It is zero where a flight begins or ends.
        twist: The most torque about the vertical for each unit of normal force, in metres.
        phases: The phases that it is for. By default, all that stand on something.
    """
    pyramid = friction_pyramid(friction)
    normal, constraints = _UP @ _FORCE, []
    for index in chosen_phases(timeline, phases):
        holds = tuple(hold for hold in timeline.phases[index].holds if hold.kind != "bar")
        if not holds:
            continue
        support = _support(character, holds)
        # None of these may be positive. Each is scaled to a share of the normal force.
        shares = {
            "friction": pyramid / -pyramid[:, 1:2],
            "centre of pressure": support.tipping() / support.reaches[:, None],
            "twist": np.outer([1, -1], _UP @ torque_about(support.centre)) / twist - normal,
        }
        constraints.append(
            Constraint("normal force", index, AggregateForce(), normal, least_force, max_force, 2e-3, WEIGHTS)
        )
        for name, rows in shares.items():
            constraints.append(
                Constraint(name, index, AggregateForce(), rows, -np.inf, 0, 2e-3, WEIGHTS, None, _CAUTION * normal)
            )
    return Terms(tuple(constraints))


def _support(character: Character, holds: tuple[FixedContact, ...]) -> SupportPolygon:
    signs = np.array([(x, 0, z) for x in (-1, 1) for z in (-1, 1)])
    outlines = []
    for hold in holds:
        width, length = character.patch(hold.patch).size
        if hold.kind == "peg":  # As much of the patch as lies on its round top.
            width = min(width, hold.radius * np.sqrt(2))
            length = min(length, np.sqrt(4 * hold.radius**2 - width**2))
        outlines.append(hold.position + signs * np.maximum([width / 2, 0, length / 2], _LEAST_REACH) @ hold.axes)
    corners = support_outline(np.vstack(outlines)[:, ::2], np.zeros(len(signs) * len(holds)))
    distinct = np.abs(corners - np.roll(corners, 1, axis=0)).max(axis=1) > 1e-9
    return SupportPolygon.through(middle(holds), corners[distinct])


@node
def torque_limits(
    character: Character,
    timeline: Timeline,
    *,
    limits: Annotated[dict[str, Positive], MinLen(1)],
    phases: Names | None = None,
) -> Terms:
    """Limit the torque at some joints. The cost grows with their number times that of all DOFs.

    Args:
        limits: N m in either direction, by the name of the DOF.
        phases: The phases that it is for. By default, all.
    """
    dofs, weight, constraints = tuple(map(character.dof, limits)), character.body.mass * GRAVITY, []
    for name in (name for name in limits if character.skeleton.dof_joints[character.dof(name)] == 0):
        raise InputError(f'"{name}" belongs to the root, which has no torque to limit.')
    for index in chosen_phases(timeline, phases):
        torques = Torques(dofs, supports(character, timeline.phases[index].holds))
        for row, (name, limit) in zip(np.eye(len(dofs)), limits.items(), strict=True):
            most = limit / weight
            constraints.append(Constraint(f"torque at {name}", index, torques, row, -most, most, most / 100, MOMENTS))
    return Terms(tuple(constraints))
