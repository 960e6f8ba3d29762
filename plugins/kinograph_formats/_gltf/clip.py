"""One animation of a document, evaluated on its nodes."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from kinograph import limits
from kinograph.formats import Hints
from kinograph.model import Floats, Origin
from kinograph_formats._gltf.channels import (
    TRANSFORMS,
    Channel,
    frame_grid,
    frame_times,
    read_channel,
    target_of,
    unit_quaternions,
)
from kinograph_formats._gltf.document import Document, Json
from kinograph_formats._names import distinct
from kinograph_formats._node_tree.joints import Kind, parents_first
from kinograph_formats._node_tree.tree import NodeTree, Rebased, rebase, world_matrices
from kinograph_formats._node_tree.turns import nearest_orthogonal

Transform = dict[str, Floats]
"""A node's translation, rotation and scale, each as (frames or 1, width)."""

_IDENTITY = {"translation": [0, 0, 0], "rotation": [0, 0, 0, 1], "scale": [1, 1, 1]}
_MOST_INVENTED = 2_000_000  # Node poses between keys. A wrong key time could ask for billions.


def clip_names(document: Document) -> list[str]:
    """Distinct names. A clip that has none is called by its number, and a repeated one gets a count."""
    return distinct(label(animation, f"clip_{index}") for index, animation in enumerate(document.all("animations")))


def label(item: Json, default: str) -> str:
    name = item.get("name")
    return name.encode(errors="replace").decode() if isinstance(name, str) and name.strip() else default


def rotation_matrices(quaternions: Floats) -> Floats:
    from scipy.spatial.transform import Rotation

    matrices: Floats = Rotation.from_quat(quaternions).as_matrix()
    return matrices


def local_matrices(transform: Transform) -> Floats:
    matrices = np.tile(np.eye(4), (max(map(len, transform.values())), 1, 1))
    matrices[:, :3, :3] = rotation_matrices(transform["rotation"]) * transform["scale"][:, None]
    matrices[:, :3, 3] = transform["translation"]
    return matrices


class Clip:
    """The animation at `index`, or with None the nodes at rest."""

    def __init__(self, document: Document, index: int | None) -> None:
        self.document, self.index, self.nodes = document, index, document.all("nodes")
        limits.SCENE_NODES.check(len(self.nodes), document.path)
        self.parents = self._parents()
        self.rest = [self._rest(node) for node in range(len(self.nodes))]
        with document.reading(f"animations[{index}]"):
            listed = [] if index is None else document.item("animations", index).get("channels") or []
            self.channels, held = list[Channel](), 0
            for number in range(len(listed)):  # Channels may share their keys, but each holds a copy.
                self.channels.append(read_channel(document, index or 0, number))
                limits.VALUES.check(held := held + self.channels[-1].values.size, document.path)
        self.by_target = {(channel.node, channel.path): channel for channel in self.channels}
        keys, self.fps = frame_grid(self.channels)
        frames = (keys[-1] - keys[0]) * self.fps
        if frames > 10 * len(keys) and frames * max(len(self.nodes), 10) > _MOST_INVENTED:
            raise document.error(f"animations[{index}] has {len(keys)} keys over {keys[-1]:.3g} s, which is too long")
        limits.FRAMES.check(frames, document.path)
        limits.POSES.check(frames * self._moving_count(), document.path)
        self.times = frame_times(keys, self.fps)

    def _moving_count(self) -> int:
        moving = {channel.node for channel in self.channels if channel.path in TRANSFORMS}
        for node in parents_first(self.parents):
            if self.parents[node] in moving:
                moving.add(node)
        return len(moving)

    def transform(self, node: int, times: Floats) -> Transform:
        channels = {path: self.by_target.get((node, path)) for path in TRANSFORMS}
        return self.rest[node] | {path: channel.at(times) for path, channel in channels.items() if channel}

    def signs(self, node: int) -> Floats:
        """The axes that the node mirrors."""
        return np.where(self.rest[node]["scale"][0] < 0, -1.0, 1.0)

    def attitudes(self, transforms: list[Transform]) -> list[Floats]:
        """World rotations and reflections. Unlike the matrices, they outlive a scale of zero and take no shear."""
        local = [rotation_matrices(each["rotation"]) * self.signs(node) for node, each in enumerate(transforms)]
        return world_matrices(self.parents, local)

    @cached_property
    def rest_attitudes(self) -> list[Floats]:
        return self.attitudes(self.rest)

    def rebased(self, stated: Origin, hints: Hints) -> Rebased:
        transforms = [self.transform(node, self.times) for node in range(len(self.nodes))]
        rest, frames = (
            world_matrices(self.parents, [self._matrices(node, each) for node, each in enumerate(state)])
            for state in (self.rest, transforms)
        )
        turns = [now @ start[0].T for now, start in zip(self.attitudes(transforms), self.rest_attitudes, strict=True)]
        # A clip of morph weights alone has frames too.
        frames[:1] = [np.broadcast_to(first, (len(self.times), 4, 4)) for first in frames[:1]]
        names, kinds = [label(node, f"node_{index}") for index, node in enumerate(self.nodes)], self._kinds()
        tree = NodeTree(names, self.parents, kinds, np.reshape(rest, (-1, 4, 4)), frames, self._animated(kinds), turns)
        if hints.lead_in is None and any(map(self._is_blocked_out, self.channels)):
            hints = replace(hints, lead_in=0)
        return rebase(tree, self.fps, stated, hints, self.document.path or "")

    def _is_blocked_out(self, channel: Channel) -> bool:
        """Poses that are held and cut between on purpose look like a false opening."""
        return channel.interpolation == "STEP" and 2 * len(channel.times) <= len(self.times) and channel.varies

    def _matrices(self, node: int, transform: Transform) -> Floats:
        if "matrix" in self.nodes[node] and all(transform[path] is self.rest[node][path] for path in TRANSFORMS):
            return np.array(self.nodes[node]["matrix"], dtype=float).reshape(1, 4, 4).swapaxes(1, 2)
        return local_matrices(transform)

    def _parents(self) -> list[int]:
        parents = [-1] * len(self.nodes)
        for index, node in enumerate(self.nodes):
            with self.document.reading(f"nodes[{index}]"):
                for child in {self.document.index("nodes", child) for child in node.get("children") or ()}:
                    if parents[child] >= 0:
                        raise self.document.error(f"nodes[{child}] has two parents: {parents[child]} and {index}")
                    parents[child] = index
        if looped := set(range(len(parents))).difference(parents_first(parents)):
            raise self.document.error(f"nodes[{min(looped)}] hangs from a loop of nodes")
        return parents

    def _rest(self, index: int) -> Transform:
        from scipy.spatial.transform import Rotation

        node = self.nodes[index]
        with self.document.reading(f"nodes[{index}]"):
            rest = {
                path: np.array(node.get(path, _IDENTITY[path]), dtype=float).reshape(1, width)
                for path, width in TRANSFORMS.items()
            }
            matrix = np.array(node.get("matrix", np.eye(4)), dtype=float).reshape(4, 4).T
        if not all(np.abs(values).max() < 1e30 for values in (matrix, *rest.values())):
            raise self.document.error(f"the transform of nodes[{index}] is not finite")
        if "matrix" not in node:
            return rest | {"rotation": unit_quaternions(rest["rotation"])}
        attitude = nearest_orthogonal(matrix[None, :3, :3])[0]
        attitude[:, np.argmin(np.diag(attitude))] *= np.sign(np.linalg.det(attitude))
        scale = (attitude * matrix[:3, :3]).sum(axis=0, keepdims=True)
        return {
            "translation": matrix[None, :3, 3],
            "rotation": Rotation.from_matrix([attitude]).as_quat(),
            "scale": scale,
        }

    def _kinds(self) -> list[Kind]:
        kinds: list[Kind] = []
        for index, node in enumerate(self.nodes):
            with self.document.reading(f"nodes[{index}]"):
                is_other = "skin" in node or "camera" in node or "KHR_lights_punctual" in node.get("extensions", {})
            kinds.append("mesh" if "mesh" in node and "skin" not in node else "other" if is_other else "empty")
        for index, skin in enumerate(self.document.all("skins")):
            with self.document.reading(f"skins[{index}]"):
                for joint in skin["joints"]:
                    kinds[self.document.index("nodes", joint)] = "bone"
        return kinds

    def _animated(self, kinds: list[Kind]) -> set[int]:
        """The nodes besides bones that any clip moves."""
        found: set[int] = set()
        for clip, animation in enumerate(self.document.all("animations")):
            with self.document.reading(f"animations[{clip}]"):
                for number, channel in enumerate(animation.get("channels") or ()):
                    node, path = target_of(self.document, channel)
                    if node is None or node in found or path not in TRANSFORMS or kinds[node] == "bone":
                        continue
                    if read_channel(self.document, clip, number).varies:
                        found.add(node)
        return found
