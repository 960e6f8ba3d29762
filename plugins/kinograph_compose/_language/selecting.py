"""Names for sets of DOFs: limbs, parts, joints and single DOFs."""

from __future__ import annotations

from fnmatch import fnmatchcase
from functools import lru_cache

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.mechanics import dof_groups, dofs_below
from kinograph.model import Body, Bools, Skeleton

_MOST_NAMED = 3


@lru_cache(maxsize=64)
def select(skeleton: Skeleton, body: Body, names: tuple[str, ...]) -> Bools:
    """The DOFs that any of the names stands for. A part or a joint takes all below it along."""
    groups, dofs = dof_groups(skeleton, body), dof_names(skeleton)
    chosen = np.zeros(skeleton.dof_count, dtype=bool)
    for name in names:
        joints = skeleton.matching(name)
        if name in groups:
            chosen |= groups[name]
        elif name in dofs:
            chosen |= np.array(dofs) == name
        elif joints:
            chosen |= dofs_below(skeleton, joints)
        elif columns := [index for index, dof in enumerate(dofs) if fnmatchcase(dof, name)]:
            chosen[columns] = True
        else:
            known = [*groups, *skeleton.names, *(dofs if "." in name else ())]
            hint = suggest(name, known)
            hint = hint if hint.startswith("Did") else suggest(name, groups)
            raise InputError(f'"{name}" is no limb, part, joint or DOF of this rig. {hint}')
    chosen.flags.writeable = False
    return chosen


def describe(skeleton: Skeleton, body: Body, chosen: Bools) -> str:
    """A few names that together select these DOFs."""
    if chosen.all():
        return "all"
    groups = dof_groups(skeleton, body)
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


def _cover(skeleton: Skeleton, groups: dict[str, Bools], chosen: Bools) -> list[str]:
    """Greedily, the largest first."""
    candidates = list(groups.items())
    candidates += [(name, dofs_below(skeleton, [joint])) for joint, name in enumerate(skeleton.names)]
    candidates += [(f"{name}.*", skeleton.dof_joints == joint) for joint, name in enumerate(skeleton.names)]
    names, left = [], chosen.copy()
    for name, members in sorted(candidates, key=lambda candidate: -candidate[1].sum()):
        if members.any() and left[members].all():
            names.append(name)
            left &= ~members
    return names + [name for name, is_left in zip(dof_names(skeleton), left, strict=True) if is_left]
