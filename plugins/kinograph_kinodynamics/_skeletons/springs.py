"""From an animator's tension and damping to gains, scaled by the inertia that each joint carries."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import takewhile

import numpy as np

from kinograph.mechanics import Springs, joint_positions
from kinograph.model import Body, Bools, Floats, Motion, Skeleton
from kinograph.systems import SLACKEST
from kinograph_kinodynamics._skeletons.hinges import find_hinges
from kinograph_kinodynamics._skeletons.parts import by_joint, part_groups

TENSION, DAMPING = 0.5, 0.5
_ARM = 0.45  # Metres: that arm's length as a pendulum.
_SHORTEST = 0.04  # Of the body's size: anything shorter swings as fast as this does.
_FIRMER = {"spine": 1.6, "legs": 1.6}  # A trunk or a leg as slack as an arm looks drunk.
_GIVE = 0.35  # Radians. Joints firm up as ligaments do, so a setting that suits a wave does not fling a sprinter.
_CHAIN = 3  # A chain of more joints than this bends as far as if it had so many.


def make_springs(
    motion: Motion,
    body: Body,
    tension: float | Mapping[str, float],
    damping: float | Mapping[str, float],
    gravity: float,
) -> Springs:
    """Each joint swings as a pendulum of its length would, only faster, so that a jolt turns all about as far."""
    skeleton, joints, slides = motion.skeleton, motion.skeleton.dof_joints, motion.skeleton.dof_slides
    groups = part_groups(skeleton, body)
    masses, moments, inertias = carried_loads(motion, body)
    slack = 1 - by_joint("tension", tension, TENSION, groups, masses > 0)
    ratios = by_joint("damping", damping, DAMPING, groups, masses > 0)
    hinges, straight = find_hinges(motion, body)
    giving = _giving_joints(skeleton, body, groups, loose_root=isinstance(tension, Mapping) and "root" in tension)
    giving[straight] = False

    # Exporters give slides to joints that only turn, and bones must keep their lengths.
    may_slide = skeleton.dof_ranges[:, 1] == skeleton.dof_ranges[:, 2]
    may_slide[groups["root"]] = True
    carried = np.where(slides, masses[joints], inertias[joints])
    free = (giving & (slack > 0))[joints] & (may_slide[joints] | ~slides) & (carried > 0)

    pendulums = np.clip(inertias / np.maximum(moments, 1e-300), _SHORTEST * body.size, body.size)
    giant = max(body.scale, 1.0)  # Oversized rigs are animated at a person's pace.
    rates = SLACKEST / np.where(slack > 0, slack, 1.0)
    for name, factor in _FIRMER.items():
        rates[groups.get(name, [])] *= factor
    frequencies = rates[joints] * np.sqrt(giant * np.where(slides, 1 / body.scale, _ARM / pendulums[joints]))
    carried = carried * np.maximum(_chain_lengths(skeleton, giving, masses > 0) / _CHAIN, 1)[joints]
    return Springs(free, carried * frequencies**2, 2 * carried * ratios[joints] * frequencies, hinges, gravity, _GIVE)


def _giving_joints(skeleton: Skeleton, body: Body, groups: dict[str, list[int]], loose_root: bool) -> Bools:
    """The neck, and a joint for each link that has mass. For a twist bone, that is where its part begins."""
    moving, giving = np.isin(np.arange(skeleton.joint_count), skeleton.dof_joints), np.zeros(skeleton.joint_count, bool)
    starts = [joint for part, joint in body.parts.items() if part.startswith(("left", "right")) and moving[joint]]
    for link in np.flatnonzero(body.masses).tolist():
        run = [link, *takewhile(lambda joint: not body.masses[joint], skeleton.lineage(link)[-2::-1])]
        choices = [joint for joint in run if joint in starts] or [joint for joint in run if moving[joint]]
        giving[choices[:1]] = True
    giving[groups.get("head", [])[:1]] = True
    giving[groups["root"]] = False
    if loose_root:
        for kind in skeleton.dof_slides, ~skeleton.dof_slides:
            giving[[joint for joint in groups["root"] if joint in skeleton.dof_joints[kind]][-1:]] = True
    return giving & moving


def _chain_lengths(skeleton: Skeleton, giving: Bools, heavy: Bools) -> Floats:
    """For each joint, how many joints give between the forks on either side of it."""
    chains = np.arange(skeleton.joint_count)
    for joint, parent in enumerate(skeleton.parents.tolist()):
        if parent >= 0 and heavy[list(skeleton.children[parent])].sum() == 1:
            chains[joint] = chains[parent]
    return np.bincount(chains, weights=giving).astype(np.float64)[chains]


def carried_loads(motion: Motion, body: Body) -> tuple[Floats, Floats, Floats]:
    """The mass, first moment and inertia under each joint, with all limbs stretched out, so no edit changes them."""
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
    return masses, moments, inertias
