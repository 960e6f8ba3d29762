"""The materials of a new document: made from a mesh's colour and texture, or copied whole from its source."""

from __future__ import annotations

from typing import Any

import numpy as np

from kinograph.model import Mesh
from kinograph_formats._gltf.document import VERTICES, Document, Json
from kinograph_formats._gltf.images import embed, image_bytes, is_plain


class Materials:
    def __init__(self, document: Document, source: Document | None = None) -> None:
        self.document, self.source = document, source
        self.textures: dict[bytes, int] = {}
        if source:
            with source.reading("a material"):
                self._copy_all(source)

    def plain(self, mesh: Mesh) -> int:
        """The number of a new material."""
        document, colour = self.document, [*np.clip(mesh.colour, 0.0, 1.0).tolist(), 1.0]
        surface: Json = {"baseColorFactor": colour, "metallicFactor": 0.0, "roughnessFactor": 0.6}
        if mesh.uvs is not None and is_plain(mesh.texture):
            if mesh.texture not in self.textures:
                source = document.append("images", {})
                embed(document, document.item("images", source), mesh.texture)
                self.textures[mesh.texture] = document.append("textures", {"source": source})
            surface["baseColorTexture"] = {"index": self.textures[mesh.texture]}
        return document.append("materials", {"name": mesh.name or "mesh", "pbrMetallicRoughness": surface})

    def primitive(self, mesh: Mesh) -> Json:
        """A primitive with the mesh's material, and the attributes that the material reads."""
        document, source = self.document, self.source
        if source is None or mesh.primitive is None:
            places = {} if mesh.uvs is None else {"TEXCOORD_0": document.add(mesh.uvs, target=VERTICES)}
            return {"attributes": places, "material": self.plain(mesh)}
        with source.reading(f"meshes[{mesh.primitive[0]}]"):
            theirs = source.item("meshes", mesh.primitive[0])["primitives"][mesh.primitive[1]]
            attributes = {
                name: document.add(np.nan_to_num(source.floats(index), posinf=0, neginf=0), target=VERTICES)
                for name, index in theirs["attributes"].items()
                if name.startswith(("TEXCOORD_", "COLOR_"))
            }
        return {"attributes": attributes} | ({"material": theirs["material"]} if "material" in theirs else {})

    def _copy_all(self, source: Document) -> None:
        """Everything keeps its number, since an extension may refer to a texture from anywhere in a material."""
        document = self.document
        for kind in ("materials", "textures", "samplers"):
            document.json[kind] = list(source.all(kind))
        for image in source.all("images"):
            embed(document, copy := dict(image), image_bytes(source, image))
            document.append("images", copy)
        used = _extensions([source.all(kind) for kind in ("materials", "textures", "samplers", "images")])
        document.json["extensionsUsed"] = sorted(used)
        document.json["extensionsRequired"] = sorted(used.intersection(source.json.get("extensionsRequired") or ()))


def _extensions(part: Any) -> set[str]:
    """The names of all that are used within a piece of JSON."""
    if isinstance(part, dict):
        inner = [value for key, value in part.items() if key != "extras"]
        return set(part.get("extensions") or ()) | _extensions(inner)
    return {name for item in part for name in _extensions(item)} if isinstance(part, list) else set()
