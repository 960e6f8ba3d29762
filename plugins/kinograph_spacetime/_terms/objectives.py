"""What to minimise (Fang and Pollard, Eq. 19 to 23). Each is scaled so that a weight of 1 is a fair start."""

from __future__ import annotations

import numpy as np

from kinograph import InputError, node
from kinograph.contact import torque_about
from kinograph.model import GRAVITY, Character, Floats, Motion, Phase, Timeline
from kinograph.optimize import AggregateForce, Coordinates, Objective, Terms, Torques
from kinograph_spacetime._settings import Names, NotNegative, chosen_phases, from_degrees, joint_dofs, pick_state
from kinograph_spacetime._terms.forces import middle, supports

_RATE_SECONDS = 0.1
"""A force that changes by a body weight in this time costs as much as a force of a body weight."""


def subtended_masses(character: Character, phase: Phase) -> Floats:
    """For each DOF, the share of the mass that lies beyond it, seen from the phase's effective root.

    That root is the hand or foot that is held, and several give the mean. In flight it is the centre of mass, which
    keeps to the heavier side.
    """
    skeleton, body = character.skeleton, character.body
    below = [skeleton.subtree(joint) for joint in skeleton.dof_joints]
    shares = np.array([body.masses[joints].sum() for joints in below]) / body.mass
    if not phase.holds:
        return np.minimum(shares, 1 - shares)
    holders = [character.patch(hold.patch).joint for hold in phase.holds]
    return np.mean([np.where([holder in joints for joints in below], 1 - shares, shares) for holder in holders], axis=0)


@node
def smoothness(
    character: Character, timeline: Timeline, *, weight: NotNegative = 1.0, phases: Names | None = None
) -> Terms:
    """Minimise squared joint accelerations, each weighted by the mass that the joint moves. The root's are free.

    Args:
        weight: Of the integral, with accelerations in 10 g over the body's size.
        phases: The phases that it is for. By default, all.
    """
    dofs = joint_dofs(character)
    matrix = pick_state(character, dofs, 2) * np.sqrt(weight) * character.body.size / (10 * GRAVITY)
    masses = {k: subtended_masses(character, timeline.phases[k])[dofs, None] for k in chosen_phases(timeline, phases)}
    return Terms(objectives=tuple(Objective("smoothness", k, Coordinates(), matrix * masses[k]) for k in masses))


@node
def stay_close(
    character: Character,
    timeline: Timeline,
    reference: Motion | None,
    *,
    weight: NotNegative = 1.0,
    pose: str | None = None,
    angles: dict[str, float] | None = None,
    dofs: Names | None = None,
    phases: Names | None = None,
) -> Terms:
    """Minimise the squared distance from a pose, or from a motion that is stretched over the whole timeline.

    Args:
        weight: Of the integral, with angles in radians.
        pose: One of the character's, in place of a motion on the topic `reference`.
        angles: Degrees by the name of the DOF, in place of those of the pose or the motion.
        dofs: By default, those of `angles` if there is nothing else, and otherwise all but the root's.
        phases: The phases that it is for. By default, all.
    """
    if pose is not None:
        poses = character.pose(pose)[None].copy()
    elif reference is not None:
        poses = reference.poses[reference.lead_in :].copy()
        if not reference.skeleton.shares_channels(character.skeleton):
            raise InputError(f'the reference motion must be on the skeleton of "{character.name}".')
    elif angles:
        poses, dofs = np.zeros((1, len(character.dof_names))), dofs or tuple(angles)
    else:
        raise InputError('stay_close needs a pose, some angles, or a motion on the topic "reference".')
    for name, angle in (angles or {}).items():
        poses[:, character.dof(name)] = from_degrees(character, character.dof(name), angle)
    chosen, objectives = joint_dofs(character, dofs), []
    frames, scale = timeline.boundaries / timeline.boundaries[-1] * (len(poses) - 1), np.sqrt(weight)
    matrix = scale * pick_state(character, chosen)
    for index in chosen_phases(timeline, phases):
        at = np.linspace(frames[index], frames[index + 1], int(np.ceil(frames[index + 1] - frames[index])) + 1)
        target = np.column_stack([np.interp(at, np.arange(len(poses)), poses[:, dof]) for dof in chosen])
        objectives.append(Objective("closeness", index, Coordinates(), matrix, scale * target))
    return Terms(objectives=tuple(objectives))


@node
def contact_force(timeline: Timeline, *, weight: NotNegative = 1.0, phases: Names | None = None) -> Terms:
    """Minimise the squared force and torque that contacts supply. It makes for a tiptoeing gait.

    Args:
        weight: Of the integral, with forces in body weights.
        phases: The phases that it is for. By default, all.
    """
    return _on_contacts("contact force", timeline, phases, np.sqrt(weight), of_rate=False)


@node
def contact_jerk(timeline: Timeline, *, weight: NotNegative = 1.0, phases: Names | None = None) -> Terms:
    """Minimise how much the force and torque of contacts change from each sample to the next.

    Args:
        weight: Of the integral, with rates in body weights for each tenth of a second.
        phases: The phases that it is for. By default, all.
    """
    return _on_contacts("contact jerk", timeline, phases, np.sqrt(weight) * _RATE_SECONDS, of_rate=True)


def _on_contacts(name: str, timeline: Timeline, phases: Names | None, scale: float, *, of_rate: bool) -> Terms:
    objectives = []
    for index in chosen_phases(timeline, phases):
        if holds := timeline.phases[index].holds:
            matrix = scale * np.vstack([np.eye(6)[:3], torque_about(middle(holds))])
            objectives.append(Objective(name, index, AggregateForce(), matrix, of_rate=of_rate))
    return Terms(objectives=tuple(objectives))


@node
def effort(
    character: Character,
    timeline: Timeline,
    *,
    weight: NotNegative = 1.0,
    dofs: Names | None = None,
    phases: Names | None = None,
) -> Terms:
    """Minimise squared joint torques. For all joints, an iteration's cost grows with the square of their number.

    Args:
        weight: Of the integral, with torques in body weights x a tenth of the body's size.
        dofs: By default, all but the root's.
        phases: The phases that it is for. By default, all.
    """
    chosen = tuple(joint_dofs(character, dofs))
    matrix = np.eye(len(chosen)) * np.sqrt(weight) * 10 / character.body.size
    held = {k: supports(character, timeline.phases[k].holds) for k in chosen_phases(timeline, phases)}
    return Terms(objectives=tuple(Objective("effort", k, Torques(chosen, held[k]), matrix) for k in held))
