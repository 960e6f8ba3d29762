"""Names for sets of joints that mean the same on every rig: the root, limbs and parts."""

from __future__ import annotations

import numpy as np

from kinograph.model import Body, Bools, Skeleton

_HUMAN_LIMBS = {"arm": ("upper_arm", "forearm", "hand"), "leg": ("thigh", "shank", "foot")}
_ANIMAL_LIMBS = {"arm": "fore_limb", "leg": "hind_limb"}
_SIDES = "left", "right"


def dofs_below(skeleton: Skeleton, tops: list[int]) -> Bools:
    """Those of these joints, and of all below them."""
    return np.isin(skeleton.dof_joints, [*_below(skeleton, tops)])


def dof_groups(skeleton: Skeleton, body: Body) -> dict[str, Bools]:
    """The DOFs of each of `joint_groups`."""
    return {name: np.isin(skeleton.dof_joints, joints) for name, joints in joint_groups(skeleton, body).items()}


def joint_groups(skeleton: Skeleton, body: Body) -> dict[str, list[int]]:
    """`root`, which carries the whole body; limbs; a humanoid's halves; and each part with all below it."""
    parts, top = body.parts, skeleton.common_ancestor(np.flatnonzero(body.masses).tolist())
    groups = {"root": set(skeleton.lineage(top))}
    for limb in _HUMAN_LIMBS:
        if any(sides := [_below(skeleton, _limb_tops(skeleton, body, side, limb)) for side in _SIDES]):
            groups |= {f"left_{limb}": sides[0], f"right_{limb}": sides[1], f"{limb}s": sides[0] | sides[1]}
    if body.kind == "humanoid":
        spine = set(skeleton.lineage(parts["chest"])) - set(skeleton.lineage(parts["pelvis"]))
        upper = groups["arms"] | _below(skeleton, [*spine, *([parts["head"]] if "head" in parts else [])])
        groups |= {"upper_body": upper, "lower_body": set(range(skeleton.joint_count)) - upper}
    groups |= {part: _below(skeleton, [joint]) for part, joint in parts.items() if part not in groups}
    return {name: sorted(joints) for name, joints in groups.items() if joints}


def _limb_tops(skeleton: Skeleton, body: Body, side: str, limb: str) -> list[int]:
    """A humanoid's limb has its collar, and its segments even where they do not hang from each other."""
    parts, segments = body.parts, _HUMAN_LIMBS[limb]
    if body.kind != "humanoid":
        return [parts[name] for start in (segments[0], _ANIMAL_LIMBS[limb]) if (name := f"{side}_{start}") in parts]
    fork = skeleton.common_ancestor([parts[f"{each}_{segments[0]}"] for each in _SIDES])
    joints = [parts[f"{side}_{segment}"] for segment in segments]
    return [*{*skeleton.lineage(joints[0])} - {*skeleton.lineage(fork)}, *joints]


def _below(skeleton: Skeleton, tops: list[int]) -> set[int]:
    return {joint for top in tops for joint in skeleton.subtree(top)}
