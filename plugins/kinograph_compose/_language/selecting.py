"""Names for sets of DOFs: limbs, parts, joints and single DOFs."""

from __future__ import annotations

from collections.abc import Iterable
from fnmatch import fnmatchcase

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.model import Body, Bools, Skeleton

_LIMBS = {"arm": ("upper_arm", "forearm", "hand"), "leg": ("thigh", "shank", "foot")}
_MOST_NAMED = 3


def select(skeleton: Skeleton, body: Body, names: Iterable[str]) -> Bools:
    """The DOFs that any of the names stands for. A part or a joint takes all below it along."""
    groups, dofs = named_groups(skeleton, body), dof_names(skeleton)
    chosen = np.zeros(skeleton.dof_count, dtype=bool)
    for name in names:
        joints = _matching(name, skeleton.names)
        if name in groups:
            chosen |= groups[name]
        elif joints and name not in dofs:
            chosen |= _below(skeleton, joints)
        elif columns := _matching(name, dofs):
            chosen[columns] = True
        else:
            known = [*groups, *skeleton.names, *(dofs if "." in name else ())]
            hint = suggest(name, known)
            hint = hint if hint.startswith("Did") else suggest(name, groups)
            raise InputError(f'"{name}" is no limb, part, joint or DOF of this rig. {hint}')
    return chosen


def describe(skeleton: Skeleton, body: Body, chosen: Bools) -> str:
    """A few names that together select these DOFs."""
    if chosen.all():
        return "all"
    groups = named_groups(skeleton, body)
    ours, others = _cover(skeleton, groups, chosen), _cover(skeleton, groups, ~chosen)
    is_inverted = len(others) < len(ours)
    names = others if is_inverted else ours
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return "all but " * is_inverted + ", ".join(names[:_MOST_NAMED]) + more


def dof_names(skeleton: Skeleton) -> list[str]:
    """Such as Hips.tx for a slide and Spine.ry for a turn, by the nearest axis with Y up."""
    axes = np.abs(skeleton.dof_axes).argmax(axis=1)
    return [
        f"{skeleton.names[joint]}.{'t' if slides else 'r'}{'xyz'[axis]}"
        for joint, slides, axis in zip(skeleton.dof_joints, skeleton.dof_slides, axes, strict=True)
    ]


def root_dofs(skeleton: Skeleton, body: Body) -> Bools:
    """Those of the joints that carry the whole body."""
    top = skeleton.common_ancestor(np.flatnonzero(body.masses).tolist())
    return np.isin(skeleton.dof_joints, skeleton.lineage(top))


def named_groups(skeleton: Skeleton, body: Body) -> dict[str, Bools]:
    """What means the same on every rig that has it."""
    parts, groups = body.parts, {"root": root_dofs(skeleton, body)}
    if body.kind == "humanoid":
        for limb, segments in _LIMBS.items():
            fork = skeleton.common_ancestor([parts[f"{side}_{segments[0]}"] for side in ("left", "right")])
            for side in "left", "right":
                joints = [parts[f"{side}_{segment}"] for segment in segments]
                branch = set(skeleton.lineage(joints[0])) - set(skeleton.lineage(fork))  # With its collar.
                groups[f"{side}_{limb}"] = _below(skeleton, [*branch, *joints])
            groups[f"{limb}s"] = groups[f"left_{limb}"] | groups[f"right_{limb}"]
        spine = set(skeleton.lineage(parts["chest"])) - set(skeleton.lineage(parts["pelvis"]))
        upper = groups["arms"] | _below(skeleton, [*spine, *([parts["head"]] if "head" in parts else [])])
        groups |= {"upper_body": upper, "lower_body": ~upper}
    return groups | {part: _below(skeleton, [joint]) for part, joint in parts.items() if part not in groups}


def _matching(pattern: str, names: Iterable[str]) -> list[int]:
    """A name that holds brackets is no pattern if it exists as it is."""
    names = list(names)
    same = [index for index, name in enumerate(names) if name == pattern]
    return same or [index for index, name in enumerate(names) if fnmatchcase(name, pattern)]


def _below(skeleton: Skeleton, tops: list[int]) -> Bools:
    return np.isin(skeleton.dof_joints, [joint for top in tops for joint in skeleton.subtree(top)])


def _cover(skeleton: Skeleton, groups: dict[str, Bools], chosen: Bools) -> list[str]:
    """Greedily, the largest first."""
    candidates = list(groups.items())
    candidates += [(name, _below(skeleton, [joint])) for joint, name in enumerate(skeleton.names)]
    candidates += [(f"{name}.*", skeleton.dof_joints == joint) for joint, name in enumerate(skeleton.names)]
    names, left = [], chosen.copy()
    for name, members in sorted(candidates, key=lambda candidate: -candidate[1].sum()):
        if members.any() and left[members].all():
            names.append(name)
            left &= ~members
    return names + [name for name, is_left in zip(dof_names(skeleton), left, strict=True) if is_left]
