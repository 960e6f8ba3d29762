"""Which of a scene's nodes are joints."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np

from kinograph.model import Bools, Floats, Ints

Kind = Literal["bone", "empty", "mesh", "other"]


def parents_first(parents: Sequence[int]) -> list[int]:
    """The nodes, depth first. Those on or under a cycle are left out."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for node in reversed(range(len(parents))):
        children[parents[node]].append(node)
    order, pending = [], children[-1]
    while pending:
        order.append(pending.pop())
        pending += children[order[-1]]
    return order


def choose_joints(
    parents: Sequence[int], kinds: Sequence[Kind], worlds: Sequence[Floats], animated: Collection[int]
) -> tuple[list[int], Ints, Bools]:
    """The joints' nodes with parents first, their parents as joints, and which of them turn.

    Joints are the bones, whatever else moves in its parent, the nodes that join those, and the empties below them.
    A still empty at the end of a chain marks a bone's tip. Still nodes above the rig are folded into its root.
    """
    order = parents_first(parents)
    below: list[set[Kind]] = [{kind} for kind in kinds]
    for node in reversed(order):
        if parents[node] >= 0:
            below[parents[node]] |= below[node]
    # What holds nothing but cameras and lights is their rig, and not the body's.
    usable = [node for node in order if "other" not in below[node] or below[node] & {"bone", "mesh"}]
    active = {
        node
        for node in usable
        if kinds[node] == "bone"
        or node in animated
        or _moves(worlds[node], worlds[parents[node]] if parents[node] >= 0 else np.eye(4)[None])
    }
    active = active or {node for node in usable if kinds[node] == "empty"} or {(usable or order)[0]}

    branches = [0] * (len(parents) + 1)
    for node in reversed(order):
        branches[parents[node]] += node in active or branches[node] > 0
    joints: dict[int, int] = {}
    for node in order:
        is_inside = parents[node] in joints and (branches[node] or below[node] == {"empty"})
        if node in active or branches[node] > 1 or is_inside:
            joints[node] = len(joints)
    joint_parents = np.array([joints.get(parents[node], -1) for node in joints], dtype=np.int64)
    turning = np.array([node in active for node in joints])
    turning[joint_parents[joint_parents >= 0]] = True
    return list(joints), joint_parents, turning


def with_feet_on_legs(
    names: Sequence[str], nodes: list[int], parents: Ints, turning: Bools, rest: Floats
) -> tuple[list[int], Ints, Bools]:
    """Some rigs hang each foot from the root, as its leg's IK target. A body needs it on the shank.

    `rest` has every node's place. It alone decides, so that all of a file's clips get one skeleton.
    """
    parents, places = parents.copy(), rest[nodes]
    feet = [joint for joint, node in enumerate(nodes) if "foot" in names[node].lower()]
    above = [set[int]() for _ in nodes]
    for joint, parent in enumerate(parents.tolist()):
        above[joint] = {parent} | above[parent] if parent >= 0 else set()
    heels = [foot for foot in feet if above[foot] and above[foot].isdisjoint(feet)]
    if any(sum(parents[foot] in others for others in above) < len(nodes) / 2 for foot in heels):
        return nodes, parents, turning  # It has feet on its legs, so any others are controls.
    # A shank ends its chain, but for a tip at the ankle.
    ends = [j for j in range(len(nodes)) if len(above[j]) > 2 and not any(j == k or j in above[k] for k in feet)]
    for foot in heels:
        fits = {}
        for shank in (j for j in ends if parents[foot] in above[parents[j]] and above[j].isdisjoint(feet)):
            upper, lower = places[shank] - places[parents[shank]], places[foot] - places[shank]
            misfit = float(np.linalg.norm(lower - upper) / (np.linalg.norm([upper, lower], axis=1).max() + 1e-300))
            tips = [np.linalg.norm(places[j] - places[foot]) for j in range(len(nodes)) if shank in above[j]]
            if misfit < 0.9 and len(tips) < 2 and max(tips, default=0) < 0.25 * np.linalg.norm(lower):
                fits[shank] = misfit
        if fits:
            parents[foot] = min(fits, key=fits.__getitem__)
            ends.remove(parents[foot])
    order = parents_first(parents.tolist())
    numbers = np.append(np.argsort(order), -1)
    return [nodes[joint] for joint in order], numbers[parents[order]], turning[order]


def _moves(own: Floats, parent: Floats) -> bool:
    """Whether no one local matrix takes the parent's world matrices to the node's own."""
    if len(own) == len(parent) == 1:
        return False
    own, parent = np.broadcast_arrays(own, parent)
    frame = np.argmax(np.abs(np.linalg.det(parent)))
    miss = np.abs(parent @ (np.linalg.pinv(parent[frame]) @ own[frame]) - own)[:, :3]
    scale = np.abs(own[:, :3, :3]).max()
    reach = max(np.abs(own[:, :3, 3]).max(), np.abs(parent[:, :3, 3]).max())
    return bool(miss[..., :3].max() > 1e-5 * scale or miss[..., 3].max() > 1e-6 * reach + 1e-9 * scale)
