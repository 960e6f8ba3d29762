"""A scene's nodes: what each is, and where it is over time. Runs in the child process."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from kinograph.model import Floats
from kinograph_formats._fbx.takes import Take, curves
from kinograph_formats._node_tree.joints import Kind

_CONTROL_RIG = re.compile(r"_Ctrl[_:]")  # How HumanIK names the second skeleton that drives the true one.
_CHUNK = 4096


def node_kinds(scene: Any) -> list[Kind]:
    """As `NodeTree` wants them. ufbx lists parents first, from a root of its own."""
    nodes = list(scene.nodes)
    bound = {cluster.bone_node.typed_id for cluster in scene.skin_clusters if cluster.bone_node is not None}
    limbs = {node.typed_id for node in nodes if node.bone is not None}
    bones = bound | {limb for limb in limbs if not _CONTROL_RIG.search(nodes[limb].name)} or limbs
    kinds: list[Kind] = []
    for node in nodes:
        if node.typed_id in bones:
            kinds.append("bone")
        elif node.mesh is not None:
            kinds.append("other" if len(node.mesh.skin_deformers) else "mesh")
        else:
            kinds.append("empty" if node.attrib_type.name in ("UNKNOWN", "EMPTY") and not node.is_root else "other")
    if bones:  # Beside a skeleton, nulls that hold nothing are IK controls, optical markers or a camera's targets.
        is_on_rig = _holders(nodes, kinds, ("bone", "mesh"))
        under_bones = set(bones)
        for node in nodes[1:]:
            if node.parent.typed_id in under_bones:
                under_bones.add(node.typed_id)
            elif not is_on_rig[node.typed_id]:
                kinds[node.typed_id] = "other"
    return kinds


def posable(scene: Any, kinds: list[Kind]) -> list[Any]:
    """The nodes that can be joints or carry them."""
    nodes = list(scene.nodes)
    holds = _holders(nodes, kinds, ("bone", "mesh", "empty"))
    return [node for node in nodes[1:] if holds[node.typed_id]]


def _holders(nodes: list[Any], kinds: list[Kind], wanted: tuple[Kind, ...]) -> list[bool]:
    holds = [kind in wanted for kind in kinds]
    for node in reversed(nodes[1:]):
        holds[node.parent.typed_id] |= holds[node.typed_id]
    return holds


def matrix(columns: Any) -> Floats:
    return np.vstack([np.array(columns).T, [0, 0, 0, 1]])


def sample_nodes(scene: Any, kinds: list[Kind], take: Take, alive: Callable[[], None]) -> dict[str, Any]:
    """The tree, with ufbx's root left out of it, and each node's translation, quaternion and scale in each frame."""
    nodes, wanted = list(scene.nodes)[1:], {node.element_id for node in posable(scene, kinds)}
    tracks = []
    for node in nodes:
        if node.element_id in wanted and node.element_id in take.keyed:
            chunks = []
            for first in range(0, len(take.times), _CHUNK):
                alive()
                times = take.times[first : first + _CHUNK].tolist()
                chunks.append(_rows([node.evaluate_transform(take.anim, time) for time in times]))
            track = np.vstack(chunks)
            tracks.append(track if (track != track[0]).any() else track[:1])
        else:
            tracks.append(_rows([node.local_transform]))
    moved = {
        element
        for stack in scene.anim_stacks
        for element, name, curve in curves(stack)
        if name.startswith("Lcl ") and curve.max_value - curve.min_value > 1e-4 and element in wanted
    }
    return {
        "names": [node.name or f"node {number}" for number, node in enumerate(nodes)],
        "parents": [node.parent.typed_id - 1 for node in nodes],
        "kinds": kinds[1:],
        "inherit_modes": [node.inherit_mode.name for node in nodes],
        "animated": [number for number, node in enumerate(nodes) if node.element_id in moved],
        "rest": np.array(_rest(scene)[1:]).reshape(-1, 4, 4),
        "track_lengths": [len(track) for track in tracks],
        "tracks": np.vstack([np.zeros((0, 10)), *tracks]),
    }


def _rows(transforms: list[Any]) -> Floats:
    numbers = itertools.chain.from_iterable(itertools.chain.from_iterable(transforms))
    return np.fromiter(numbers, np.float64).reshape(-1, 10)


def _rest(scene: Any) -> list[Floats]:
    """World matrices in the bind pose, where there is one. A node's own values are just the frame that was on show."""
    bound = {
        bone.bone_node.typed_id: bone.bone_to_world
        for pose in scene.poses
        if pose.is_bind_pose
        for bone in pose.bone_poses
    }
    for skin in sorted(scene.skin_deformers, key=lambda skin: len(skin.clusters)):
        bound |= {each.bone_node.typed_id: each.bind_to_world for each in skin.clusters if each.num_weights}
    shown, rest = [matrix(node.node_to_world) for node in scene.nodes], [np.eye(4)]
    for number, node in enumerate(list(scene.nodes)[1:], 1):
        parent = node.parent.typed_id
        if number in bound and np.linalg.det(own := matrix(bound[number])):
            rest.append(own)
        elif np.array_equal(rest[parent], shown[parent]) or not np.linalg.det(shown[parent]):
            rest.append(shown[number])
        else:
            rest.append(rest[parent] @ np.linalg.solve(shown[parent], shown[number]))
    return rest
