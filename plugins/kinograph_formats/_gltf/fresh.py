"""A new glTF document: a skeleton, meshes skinned to it, and one animation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph.formats import Content
from kinograph.mechanics import joint_positions
from kinograph.model import Floats, Ints, Mesh, Motion, Skeleton
from kinograph_formats._gltf.binding import merged_influences, placed, rest_matrix, unit_normals, used_bones
from kinograph_formats._gltf.document import INDICES, VERTICES, Document, Json
from kinograph_formats._gltf.figure import figure_mesh
from kinograph_formats._gltf.materials import Materials
from kinograph_formats._gltf.skins import SharedSkin, Slot
from kinograph_formats._local_motion import local_positions, local_quaternions


def fresh_document(clips: list[tuple[str, Content]], figure: str = "figure") -> Document:
    """In metres with Y up. Node j is joint j of the first clip, and rests at its zero pose. All have its joints."""
    first = clips[0][1]
    builder = _Builder(first.motion.skeleton)
    builder.add_scene(meshes_of(first) or [figure_mesh(first.motion, first.body, figure)])
    for name, content in clips:
        builder.add_animation(name, content.motion, meshes_of(content))
    return builder.document


def meshes_of(content: Content) -> list[Mesh]:
    return [mesh for mesh in content.appearance.meshes if len(mesh.faces)] if content.appearance else []


class _Builder:
    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton, self.rest = skeleton, joint_positions(skeleton, np.zeros((1, skeleton.dof_count)))[0]
        self.document = Document({"asset": {"version": "2.0", "generator": "Kinograph"}, "scene": 0})
        self.materials = Materials(self.document)
        self.skins: list[SharedSkin] = []
        self.mesh_nodes: list[int] = []

    def add_scene(self, meshes: list[Mesh]) -> None:
        document, skeleton = self.document, self.skeleton
        for name, offset, children in zip(skeleton.names, skeleton.offsets.tolist(), skeleton.children, strict=True):
            node = {"name": name, "translation": offset} | ({"children": list(children)} if children else {})
            document.append("nodes", node)
        # The mesh with the most bones sets the bind pose.
        order = sorted(range(len(meshes)), key=lambda n: -len(used_bones(skin)) if (skin := meshes[n].skin) else 0)
        bound = {number: self._bind(meshes[number]) for number in order}
        self.skins = self.skins or [SharedSkin(skeleton, self.rest)]
        root = self._add_skins()
        self.mesh_nodes = [self._add_mesh(*bound[number]) for number in range(len(meshes))]
        document.append("scenes", {"nodes": [root, *self.mesh_nodes]})

    def add_animation(self, name: str, motion: Motion, meshes: list[Mesh]) -> None:
        document, skeleton, tracks = self.document, motion.skeleton, list[tuple[int, str, Floats]]()
        for joint, (slides, turns) in enumerate(np.diff(skeleton.dof_ranges).tolist()):
            if slides or np.abs(skeleton.offsets[joint] - self.skeleton.offsets[joint]).max() > 1e-6:
                tracks.append((joint, "translation", local_positions(skeleton, motion.poses, joint)))
            if turns:
                tracks.append((joint, "rotation", local_quaternions(skeleton, motion.poses, joint)))
        shown = motion.file_times * (not motion.origin.details.get("new_clip"))
        for node, mesh, written in zip(self.mesh_nodes, meshes, document.all("meshes"), strict=False):
            if mesh.morphs and list(mesh.morphs.names) == written.get("extras", {}).get("targetNames"):
                weights = mesh.morphs.weights_at(shown)
                if (weights != written["weights"]).any():
                    tracks.append((node, "weights", weights.ravel()))
        if tracks:
            document.add_animation(name, motion.times, tracks)

    def _bind(self, mesh: Mesh) -> tuple[Mesh, int | None, Ints | None]:
        """The mesh in a skin's coordinates, that skin, and the place in it of each of the mesh's bones."""
        if mesh.skin is None or (len(bones := used_bones(mesh.skin)) < 2 and (mesh.skin.joints[bones] < 0).all()):
            return replace(placed(mesh, rest_matrix(mesh, self.rest)), skin=None), None, None
        for number, skin in enumerate(self.skins):
            if found := skin.admit(mesh, mesh.skin):
                return found[0], number, found[1]
        self.skins.append(SharedSkin(self.skeleton, self.rest))  # A new one admits any mesh.
        return self._bind(mesh)

    def _add_skins(self) -> int:
        """Returns the node at the top of the rig."""
        document, count = self.document, self.skeleton.joint_count
        nodes: dict[Slot, int] = {(joint, 0): joint for joint in range(count)}
        roots = np.flatnonzero(self.skeleton.parents < 0).tolist()
        for joint, repeat in sorted({slot for skin in self.skins for slot in skin.slots[count:]}):
            name = f"{self.skeleton.names[joint] if joint >= 0 else 'world'} bind {repeat}"
            nodes[joint, repeat] = document.append("nodes", {"name": name})
            siblings = document.item("nodes", joint).setdefault("children", []) if joint >= 0 else roots
            siblings.append(nodes[joint, repeat])
        # A skin's joints must have a common root.
        root: int = roots[0] if len(roots) == 1 else document.append("nodes", {"name": "roots", "children": roots})
        for skin in self.skins:
            inverses = document.add(skin.inverse_binds().swapaxes(1, 2))  # Matrices are stored by columns.
            joints = [nodes[slot] for slot in skin.slots]
            document.append("skins", {"joints": joints, "skeleton": root, "inverseBindMatrices": inverses})
        return root

    def _add_mesh(self, mesh: Mesh, skin: int | None, places: Ints | None) -> int:
        document, name = self.document, mesh.name or "mesh"
        attributes = {"POSITION": document.add(mesh.vertices, target=VERTICES, bounds=True)}
        if mesh.normals is not None:
            attributes["NORMAL"] = document.add(unit_normals(mesh.normals), target=VERTICES)
        if mesh.uvs is not None:
            attributes["TEXCOORD_0"] = document.add(mesh.uvs, target=VERTICES)
        if mesh.skin and places is not None:
            padding = (0, 0), (0, -mesh.skin.bones.shape[1] % 4)
            bones = np.pad(places[mesh.skin.bones], padding)
            bones, weights = merged_influences(bones, np.pad(mesh.skin.weights, padding))
            for first in range(0, int(np.count_nonzero(weights, axis=1).max()), 4):
                attributes[f"JOINTS_{first // 4}"] = document.add(bones[:, first : first + 4], "<u2", VERTICES)
                attributes[f"WEIGHTS_{first // 4}"] = document.add(weights[:, first : first + 4], target=VERTICES)
        indices = document.add(mesh.faces.ravel(), "<u4", INDICES)
        primitive = {"attributes": attributes, "indices": indices, "material": self.materials.plain(mesh)}
        whole: Json = {"name": name, "primitives": [primitive]}
        if (morphs := mesh.morphs) and morphs.names:
            targets = [document.add(each, target=VERTICES, bounds=True) for each in morphs.offsets]
            primitive["targets"] = [{"POSITION": target} for target in targets]
            whole.update(weights=morphs.weights[0].tolist(), extras={"targetNames": list(morphs.names)})
        # Importers rename a node that has a joint's name, and might choose the joint.
        node = {"name": f"{name} mesh", "mesh": document.append("meshes", whole)}
        return document.append("nodes", node | ({} if skin is None else {"skin": skin}))
