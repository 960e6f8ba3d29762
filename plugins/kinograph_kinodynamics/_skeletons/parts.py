"""Settings by body part: from a number, or a table of names, to a value for each joint."""

from __future__ import annotations

from collections.abc import Mapping
from fnmatch import fnmatchcase

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.mechanics import Springs, forward_kinematics, is_ball, joint_groups
from kinograph.model import Body, Bools, Floats, Motion, Skeleton
from kinograph.systems import ControlLimits

# How readily an edit turns the spine, a weightless joint, and a knee or an elbow sideways. A limb's is 1.
_SPINE, _WEIGHTLESS, _SIDEWAYS = 0.3, 0.05, 0.01
_LARGEST_TURN = 2.0


def part_groups(skeleton: Skeleton, body: Body) -> dict[str, list[int]]:
    """The joints that each name stands for: those of `joint_groups`, the head with its neck, the spine, and joints."""
    groups = {name: skeleton.subtree(skeleton.index(name)) for name in skeleton.names}
    parts = joint_groups(skeleton, body)
    roots = sorted({*parts["root"], *np.flatnonzero(skeleton.parents < 0).tolist()})
    if "head" in parts:
        neck, limbs = skeleton.lineage(body.parts["head"])[1:], {*parts.get("arms", ()), *parts.get("legs", ())}
        forks = [joint for joint in neck if limbs & {*skeleton.subtree(joint)}]
        parts["head"] = skeleton.subtree(neck[len(forks)]) if len(forks) < len(neck) else parts["head"]
    ends = [name for name in parts if name in ("arms", "legs", "head", "tail") or name.endswith("_limb")]
    others = {*roots, *(joint for name in ends for joint in parts[name])}
    parts["spine"] = [joint for joint in range(skeleton.joint_count) if joint not in others]
    below = {name: [joint for joint in joints if joint not in roots] for name, joints in (groups | parts).items()}
    return {name: joints for name, joints in below.items() if joints or name in groups} | {"root": roots}


def by_joint(
    setting: str, given: float | Mapping[str, float], default: float, groups: dict[str, list[int]], heavy: Bools
) -> Floats:
    """Each joint's value. Of the names that cover a joint, the one that covers the fewest holds."""
    table = dict(given) if isinstance(given, Mapping) else {"default": given}
    values = np.full(len(heavy), table.pop("default", default), dtype=np.float64)
    chosen = []
    for pattern, value in table.items():
        found = [groups[pattern]] if pattern in groups else [groups[n] for n in groups if fnmatchcase(n, pattern)]
        if not found:
            names = ["default", *reversed(groups)]
            raise InputError(f'{setting} names "{pattern}", which is no part or joint. {suggest(pattern, names)}')
        if pattern != "root" and not any(heavy[joints].any() for joints in found):
            raise InputError(
                f'{setting} names "{pattern}", which weighs nothing and so keeps to the source.'
                " Give it a mass in a character file, or make it an attachment."
            )
        chosen += [(joints, value) for joints in found]
    for joints, value in sorted(chosen, key=lambda choice: -len(choice[0])):
        values[joints] = value
    return values


def skeleton_leeway(motion: Motion, body: Body, springs: Springs) -> ControlLimits:
    """Edits go to the limbs first. They move the root, or slide a joint, only if it is loose."""
    skeleton = motion.skeleton
    groups, ease = part_groups(skeleton, body), np.ones(skeleton.joint_count)
    ease[groups.get("spine", [])] = _SPINE
    ease[body.masses == 0] = _WEIGHTLESS
    weights = ease[skeleton.dof_joints]
    weights[(skeleton.dof_slides | np.isin(skeleton.dof_joints, groups["root"])) & ~springs.free] = 0.0
    rotations = forward_kinematics(skeleton, motion.poses[[motion.lead_in]]).rotations[0]
    for hinge in springs.hinges:
        turns = skeleton.turns(hinge.joint)
        alike = skeleton.dof_axes[turns] @ hinge.axis
        if is_ball(skeleton, hinge.joint):
            alike = rotations[hinge.joint].T @ rotations[skeleton.parents[hinge.joint]] @ hinge.axis
        weights[turns] *= np.maximum(alike**2, _SIDEWAYS)
    return ControlLimits(weights, np.where(skeleton.dof_slides, body.size, _LARGEST_TURN))
