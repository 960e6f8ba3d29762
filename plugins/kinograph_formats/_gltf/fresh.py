"""A new glTF document: a skeleton, meshes skinned to it, and one animation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph.formats import Content
from kinograph.mechanics import joint_positions
from kinograph.model import Floats, Ints, Mesh, Morphs
from kinograph_formats._gltf.binding import merged_influences, placed, rest_matrix, unit_normals, used_bones
from kinograph_formats._gltf.document import INDICES, VERTICES, Document, Json
from kinograph_formats._gltf.figure import figure_mesh
from kinograph_formats._gltf.images import embed, is_plain
from kinograph_formats._gltf.skins import SharedSkin, Slot
from kinograph_formats._local_motion import local_positions, local_quaternions


def fresh_document(content: Content, figure: str, clip: str) -> Document:
    """In metres with Y up. Node j is joint j, and the nodes rest at the zero pose."""
    meshes = [mesh for mesh in content.appearance.meshes if len(mesh.faces)] if content.appearance else []
    return _Builder(content).build(meshes or [figure_mesh(content.motion, content.body, figure)], clip)


class _Builder:
    def __init__(self, content: Content) -> None:
        self.motion, self.skeleton = content.motion, content.motion.skeleton
        self.rest = joint_positions(self.skeleton, np.zeros((1, self.skeleton.dof_count)))[0]
        self.document = Document({"asset": {"version": "2.0", "generator": "Kinograph"}, "scene": 0})
        self.tracks: list[tuple[int, str, Floats]] = []
        self.textures: dict[bytes, int] = {}
        self.skins: list[SharedSkin] = []

    def build(self, meshes: list[Mesh], clip: str) -> Document:
        document, skeleton = self.document, self.skeleton
        for name, offset, children in zip(skeleton.names, skeleton.offsets.tolist(), skeleton.children, strict=True):
            node = {"name": name, "translation": offset} | ({"children": list(children)} if children else {})
            document.append("nodes", node)
        for joint, counts in enumerate(np.diff(skeleton.dof_ranges).tolist()):
            tracks = zip(("translation", "rotation"), (local_positions, local_quaternions), counts, strict=True)
            self.tracks += [
                (joint, path, of(skeleton, self.motion.poses, joint)) for path, of, count in tracks if count
            ]

        # The mesh with the most bones sets the bind pose.
        order = sorted(range(len(meshes)), key=lambda n: -len(used_bones(skin)) if (skin := meshes[n].skin) else 0)
        bound = {number: self._bind(meshes[number]) for number in order}
        self.skins = self.skins or [SharedSkin(skeleton, self.rest)]
        root = self._add_skins()
        document.append("scenes", {"nodes": [root, *(self._add_mesh(*bound[n]) for n in range(len(meshes)))]})
        if self.tracks:
            times = document.add(self.motion.times, bounds=True)
            samplers = [{"input": times, "output": document.add(v), "interpolation": "LINEAR"} for *_, v in self.tracks]
            targets = [{"node": node, "path": path} for node, path, _ in self.tracks]
            channels = [{"sampler": number, "target": target} for number, target in enumerate(targets)]
            document.append("animations", {"name": clip, "samplers": samplers, "channels": channels})
        return document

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
            bones, weights = merged_influences(
                np.pad(places[mesh.skin.bones], padding), np.pad(mesh.skin.weights, padding)
            )
            for first in range(0, int(np.count_nonzero(weights, axis=1).max()), 4):
                attributes[f"JOINTS_{first // 4}"] = document.add(bones[:, first : first + 4], "<u2", VERTICES)
                attributes[f"WEIGHTS_{first // 4}"] = document.add(weights[:, first : first + 4], target=VERTICES)
        indices = document.add(mesh.faces.ravel(), "<u4", INDICES)
        primitive = {"attributes": attributes, "indices": indices, "material": self._add_material(mesh, name)}
        whole: Json = {"name": name, "primitives": [primitive]}
        # Importers rename a node that has a joint's name, and might choose the joint.
        node: Json = {"name": f"{name} mesh", "mesh": document.append("meshes", whole)}
        number = document.append("nodes", node | ({} if skin is None else {"skin": skin}))
        if mesh.morphs and mesh.morphs.names:
            self._add_morphs(mesh.morphs, whole, number)
        return number

    def _add_morphs(self, morphs: Morphs, mesh: Json, node: int) -> None:
        is_new = self.motion.origin.details.get("new_clip")
        weights = morphs.weights_at(np.zeros(1) if is_new else self.motion.file_times)
        targets = [{"POSITION": self.document.add(each, target=VERTICES, bounds=True)} for each in morphs.offsets]
        mesh["primitives"][0]["targets"] = targets
        mesh.update(weights=weights[0].tolist(), extras={"targetNames": list(morphs.names)})
        if np.ptp(weights, axis=0).any():
            self.tracks.append((node, "weights", weights.ravel()))

    def _add_material(self, mesh: Mesh, name: str) -> int:
        document, colour = self.document, [*np.clip(mesh.colour, 0.0, 1.0).tolist(), 1.0]
        surface: Json = {"baseColorFactor": colour, "metallicFactor": 0.0, "roughnessFactor": 0.6}
        if mesh.uvs is not None and is_plain(mesh.texture):
            if mesh.texture not in self.textures:
                source = document.append("images", {})
                embed(document, document.item("images", source), mesh.texture)
                self.textures[mesh.texture] = document.append("textures", {"source": source})
            surface["baseColorTexture"] = {"index": self.textures[mesh.texture]}
        return document.append("materials", {"name": name, "pbrMetallicRoughness": surface})
