"""Names for sets of DOFs that mean the same on every rig: the root, limbs and parts."""

from __future__ import annotations

import numpy as np

from kinograph.model import Body, Bools, Skeleton

_LIMBS = {"arm": ("upper_arm", "forearm", "hand"), "leg": ("thigh", "shank", "foot")}


def dofs_below(skeleton: Skeleton, tops: list[int]) -> Bools:
    """Those of these joints, and of all below them."""
    return np.isin(skeleton.dof_joints, [joint for top in tops for joint in skeleton.subtree(top)])


def dof_groups(skeleton: Skeleton, body: Body) -> dict[str, Bools]:
    """`root`, which carries the whole body; a humanoid's limbs and halves; and each part with all below it."""
    top = skeleton.common_ancestor(np.flatnonzero(body.masses).tolist())
    parts, groups = body.parts, {"root": np.isin(skeleton.dof_joints, skeleton.lineage(top))}
    if body.kind == "humanoid":
        for limb, segments in _LIMBS.items():
            fork = skeleton.common_ancestor([parts[f"{side}_{segments[0]}"] for side in ("left", "right")])
            for side in "left", "right":
                joints = [parts[f"{side}_{segment}"] for segment in segments]
                branch = set(skeleton.lineage(joints[0])) - set(skeleton.lineage(fork))  # With its collar.
                groups[f"{side}_{limb}"] = dofs_below(skeleton, [*branch, *joints])
            groups[f"{limb}s"] = groups[f"left_{limb}"] | groups[f"right_{limb}"]
        spine = set(skeleton.lineage(parts["chest"])) - set(skeleton.lineage(parts["pelvis"]))
        upper = groups["arms"] | dofs_below(skeleton, [*spine, *([parts["head"]] if "head" in parts else [])])
        groups |= {"upper_body": upper, "lower_body": ~upper}
    return groups | {part: dofs_below(skeleton, [joint]) for part, joint in parts.items() if part not in groups}
