"""A document's meshes, with their skins, morph targets and base colours."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kinograph import limits
from kinograph.mechanics import joint_positions
from kinograph.model import Floats, Ints, Mesh, Morphs, Skin
from kinograph_formats._gltf.binding import placed, rest_matrix
from kinograph_formats._gltf.clip import Clip, label
from kinograph_formats._gltf.document import Document, Json
from kinograph_formats._gltf.images import image_bytes, is_plain
from kinograph_formats._node_tree.joints import parents_first
from kinograph_formats._node_tree.tree import Rebased

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_PULSE = 0.005


class Surface(NamedTuple):
    """A primitive on a node, in the coordinates that the file has it in."""

    node: int
    mesh: Mesh


def read_surfaces(clip: Clip, rebased: Rebased) -> list[Surface]:
    """In the order of `read_meshes`."""
    return _Reader(clip, rebased).surfaces([])


def read_meshes(clip: Clip, rebased: Rebased, remarks: list[str]) -> tuple[Mesh, ...]:
    """A mesh for each primitive of triangles in the scene, placed as it is at rest."""
    reader, skeleton = _Reader(clip, rebased), rebased.motion.skeleton
    rest, meshes = joint_positions(skeleton, np.zeros((1, skeleton.dof_count)))[0], []
    for node, mesh in reader.surfaces(remarks):
        with clip.document.reading(f"meshes[{clip.nodes[node]['mesh']}], on nodes[{node}],"):
            meshes.append(placed(mesh, rest_matrix(mesh, rest)))
    if meshes and (scaled := _pulsing(clip)) is not None:
        remarks.append(
            f'The scale of "{label(clip.nodes[scaled], f"node_{scaled}")}" is animated. A glTF that is written back'
            " keeps that, but pictures and other files show each mesh at one size."
        )
    if reader.misweighted:
        remarks.append(f"The skin weights of {reader.misweighted} vertices do not add up to 1, so they are scaled.")
    return tuple(meshes)


def _pulsing(clip: Clip) -> int | None:
    """The first node whose scale changes enough to see."""
    for channel in clip.channels:
        is_scale = channel.path == "scale" and channel.node is not None
        if is_scale and np.ptp(channel.values, axis=0).max() > _PULSE * np.abs(channel.values).max():
            return channel.node
    return None


class _Reader:
    def __init__(self, clip: Clip, rebased: Rebased) -> None:
        self.clip, self.document, self.motion, self.bind = clip, clip.document, rebased.motion, cache(rebased.bind)
        # Instances and sparse targets can far outgrow their file.
        self.room, self.misweighted = limits.MESH_POINTS.most, 0

    def surfaces(self, remarks: list[str]) -> list[Surface]:
        document, found = self.document, list[Surface]()
        for index in self._shown():
            node = self.clip.nodes[index]
            with document.reading(f"meshes[{node['mesh']}], on nodes[{index}],"):
                mesh = document.item("meshes", node["mesh"])
                for number, primitive in enumerate(mesh["primitives"]):
                    if self.room < 0:
                        remarks.append("The meshes are too large to draw them all. A written glTF keeps them.")
                        return found
                    if (surface := self._surface(index, mesh, primitive)) is not None:
                        found.append(Surface(index, replace(surface, primitive=(int(node["mesh"]), number))))
        return found

    def _shown(self) -> list[int]:
        """The nodes that put a mesh in the default scene."""
        parents = self.clip.parents
        with self.document.reading("the scene"):
            scenes = self.document.all("scenes")
            roots = self.document.item("scenes", self.document.json.get("scene", 0)).get("nodes") if scenes else None
            shown = set(roots or range(len(parents)))
        for node in parents_first(parents):
            if parents[node] in shown:
                shown.add(node)
        return [index for index, node in enumerate(self.clip.nodes) if index in shown and "mesh" in node]

    def _surface(self, node: int, mesh: Json, primitive: Json) -> Mesh | None:
        document, attributes, mode = self.document, primitive["attributes"], primitive.get("mode", _TRIANGLES)
        if mode not in (_TRIANGLES, _STRIP, _FAN) or "POSITION" not in attributes:
            return None
        vertices = document.floats(attributes["POSITION"])
        corners = document.stored(primitive["indices"])[:, 0] if "indices" in primitive else np.arange(len(vertices))
        if not len(faces := _faces(corners.astype(np.int64), mode)):
            return None
        self.room -= len(vertices) + len(faces)
        normals = document.floats(attributes["NORMAL"]) if "NORMAL" in attributes else None
        surface = Mesh(
            vertices,
            faces,
            label(self.clip.nodes[node], label(mesh, f"mesh_{node}")),
            self._skin(node, attributes, len(vertices)),
            self._morphs(node, mesh, primitive.get("targets") or [], len(vertices)),
            None if normals is None else np.nan_to_num(normals, posinf=0, neginf=0),
        )
        return replace(surface, **_look(document, primitive))

    def _skin(self, node: int, attributes: Json, count: int) -> Skin:
        document, sets = self.document, list(itertools.takewhile(lambda n: f"JOINTS_{n}" in attributes, range(64)))
        if "skin" not in self.clip.nodes[node] or not sets:
            joint, bind = self.bind(node)
            return Skin(np.array([joint]), bind[None, :3], np.zeros((count, 1), np.int64), np.ones((count, 1)))
        skin = document.item("skins", self.clip.nodes[node]["skin"])
        joints, binds = (np.array(part) for part in zip(*(self.bind(int(j)) for j in skin["joints"]), strict=True))
        if "inverseBindMatrices" in skin:
            inverses = document.floats(skin["inverseBindMatrices"]).reshape(-1, 4, 4).swapaxes(1, 2)[: len(joints)]
            inverses[:, 3] = 0, 0, 0, 1
            binds = binds @ inverses
        bones = np.hstack([document.stored(attributes[f"JOINTS_{n}"]) for n in sets]).astype(np.int64)
        weights = np.hstack([document.floats(attributes[f"WEIGHTS_{n}"]) for n in sets])
        weights = np.where(weights > 0, weights, 0)
        self.misweighted += int((np.abs(weights.sum(axis=1) - 1) > 0.01).sum())
        bones[weights == 0] = 0
        weights[weights.sum(axis=1) == 0, 0] = 1
        return Skin(joints, binds[:, :3], bones, weights / weights.sum(axis=1, keepdims=True))

    def _morphs(self, node: int, mesh: Json, targets: list[Json], count: int) -> Morphs | None:
        if not targets:
            return None
        clip, extras = self.clip, mesh.get("extras")
        if channel := clip.by_target.get((node, "weights")):
            times, weights = self.motion.times, channel.at(clip.times)
        else:
            usual = clip.nodes[node].get("weights") or mesh.get("weights") or [0] * len(targets)
            times, weights = np.zeros(1), np.array([usual], dtype=float)
        if weights.shape[1] != len(targets):
            raise self.document.error(f"nodes[{node}] has {weights.shape[1]} weights for {len(targets)} morph targets")
        names = extras.get("targetNames") if isinstance(extras, dict) else None
        if not isinstance(names, list) or len(names) != len(targets):
            names = [None] * len(targets)
        kept = np.arange(len(targets))
        if count * len(kept) > self.room / 2:
            kept = kept[weights.any(axis=0)]
        self.room -= count * len(kept)
        if self.room < 0 or not len(kept):
            return None
        offsets = [
            self.document.floats(targets[n]["POSITION"]) if "POSITION" in targets[n] else np.zeros((count, 3))
            for n in kept
        ]
        labels = tuple(label({"name": names[n]}, f"morph_{n}") for n in kept)
        return Morphs(labels, np.array(offsets), times, weights[:, kept])


def _faces(corners: Ints, mode: int) -> Ints:
    if mode == _TRIANGLES:
        return corners[: len(corners) // 3 * 3].reshape(-1, 3)
    n = np.arange(max(len(corners) - 2, 0))
    return corners[np.column_stack([n, n + 1 + n % 2, n + 2 - n % 2] if mode == _STRIP else [n + 1, n + 2, 0 * n])]


def _look(document: Document, primitive: Json) -> dict[str, Any]:
    """The mesh's colour, texture and texture coordinates, as far as it has them."""
    look: dict[str, Any] = {}
    texture: Json = {}
    if "material" in primitive:
        material = document.item("materials", primitive["material"])
        metal = material.get("pbrMetallicRoughness", {})
        gloss = material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
        factor = metal.get("baseColorFactor") or gloss.get("diffuseFactor") or [1, 1, 1]
        look["colour"] = tuple(np.clip(np.array(factor[:3], dtype=float).reshape(3), 0, 1).tolist())
        texture = metal.get("baseColorTexture") or gloss.get("diffuseTexture") or {}
    shift = texture.get("extensions", {}).get("KHR_texture_transform", {})
    coordinates = primitive["attributes"].get(f"TEXCOORD_{shift.get('texCoord', texture.get('texCoord', 0))}")
    if coordinates is None:
        return look
    look["uvs"] = _shifted(np.nan_to_num(document.floats(coordinates), posinf=0, neginf=0), shift)
    if texture and (source := document.item("textures", texture["index"]).get("source")) is not None:
        data = image_bytes(document, document.item("images", source))
        look["texture"] = data if is_plain(data) else b""
    return look


def _shifted(uvs: Floats, shift: Json) -> Floats:
    cos, sin = np.cos(shift.get("rotation", 0.0)), np.sin(shift.get("rotation", 0.0))
    return np.asarray((uvs * shift.get("scale", 1.0)) @ [[cos, -sin], [sin, cos]] + shift.get("offset", 0.0))
