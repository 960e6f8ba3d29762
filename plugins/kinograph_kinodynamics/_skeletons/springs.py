"""From an animator's tension and damping to gains, scaled by the inertia that each joint carries."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from kinograph.mechanics import Springs, joint_positions
from kinograph.model import Body, Floats, Motion
from kinograph_kinodynamics._skeletons.hinges import find_hinges
from kinograph_kinodynamics._skeletons.parts import by_joint, part_groups

TENSION, DAMPING = 0.5, 0.5
_SLACKEST = 2 * np.pi * 1.5  # rad/s: how fast an adult's joint swings by itself at a tension of 0.
_FIRMER = {"spine": 1.5, "legs": 1.5}  # A trunk as slack as an arm looks drunk.


def make_springs(
    motion: Motion,
    body: Body,
    tension: float | Mapping[str, float],
    damping: float | Mapping[str, float],
    gravity: float,
) -> Springs:
    skeleton, joints = motion.skeleton, motion.skeleton.dof_joints
    groups, heavy = part_groups(skeleton, body), body.masses > 0
    slack = 1 - by_joint("tension", tension, TENSION, groups, heavy)
    ratios = by_joint("damping", damping, DAMPING, groups, heavy)
    loose_root = isinstance(tension, Mapping) and "root" in tension
    loose = heavy & (slack > 0)
    if not loose_root:
        loose[groups["root"]] = False
    # Exporters give slides to joints that only turn, and bones must keep their lengths.
    may_slide = skeleton.dof_ranges[:, 1] == skeleton.dof_ranges[:, 2]
    may_slide[groups["root"]] = True
    if loose_root:
        moving = [joint for joint in groups["root"] if joint in joints]
        loose[moving[-1:]] = slack[moving[-1:]] > 0
    free = loose[joints] & (may_slide[joints] | ~skeleton.dof_slides)

    frequencies = _SLACKEST / np.sqrt(body.scale) / np.where(loose, slack, 1.0)
    for name, factor in _FIRMER.items():
        frequencies[groups.get(name, [])] *= factor
    masses, inertias = _carried(motion, body)
    carried = np.where(skeleton.dof_slides, masses[joints], inertias[joints])
    hinges, straight = find_hinges(motion, body)
    free &= ~np.isin(joints, straight) & (carried > 0)
    stiffness, friction = carried * frequencies[joints] ** 2, 2 * carried * (ratios * frequencies)[joints]
    return Springs(free, stiffness, friction, hinges, gravity)


def _carried(motion: Motion, body: Body) -> tuple[Floats, Floats]:
    """The mass under each joint, and its inertia with every limb stretched out, which no edit of the clip changes."""
    parents = motion.skeleton.parents
    positions = joint_positions(motion.skeleton, motion.poses[[motion.lead_in]])[0]
    lengths, reach = np.linalg.norm(positions - positions[parents], axis=1), np.linalg.norm(body.centres, axis=1)
    masses, moments = body.masses.copy(), body.masses * reach
    inertias = moments * reach + np.linalg.eigvalsh(body.inertias)[:, -1]
    for joint in np.flatnonzero(parents >= 0)[::-1]:
        parent, length = parents[joint], lengths[joint]
        inertias[parent] += inertias[joint] + 2 * length * moments[joint] + length**2 * masses[joint]
        moments[parent] += moments[joint] + length * masses[joint]
        masses[parent] += masses[joint]
    return masses, inertias
