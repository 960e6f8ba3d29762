"""Putting edited motions back into the glTF that they came from."""

from __future__ import annotations

from collections.abc import Iterable

from kinograph.model import Motion
from kinograph_formats._gltf.channels import TRANSFORMS, Channel
from kinograph_formats._gltf.container import from_glb
from kinograph_formats._gltf.document import COMPONENTS, Document, Json
from kinograph_formats._gltf.edit import Edit, find_edit
from kinograph_formats._gltf.validity import make_valid


def written_back(source: bytes, motions: Iterable[Motion]) -> Document | None:
    """The source with each motion's clip replaced, or None if one of them is not on its rig."""
    document, edits = from_glb(source), []
    for motion in motions:
        if (edit := find_edit(document, motion)) is None:
            return None
        edits.append(edit)
    with document.reading("the file that the clip came from"):
        keys = Keys(document)
        for edit in sorted(edits, key=lambda edit: edit.name is not None):  # A new clip renumbers the others.
            _apply(document, edit, keys)
        keys.forget_unused()
        make_valid(document, edits[0].source.parents)
    return document


class Keys:
    """Adds samplers, and drops the data of those that were replaced."""

    def __init__(self, document: Document) -> None:
        self.document, self.inputs = document, dict[bytes, int]()
        self.at_first = self._used()

    def sampler(self, channel: Channel, dtype: str = "<f4", is_scalar: bool = False) -> Json:
        if (key := channel.times.tobytes()) not in self.inputs:
            self.inputs[key] = self.document.add(channel.times, bounds=True)
        output = self.document.add(channel.values.ravel() if is_scalar else channel.values, dtype)
        return {"input": self.inputs[key], "output": output, "interpolation": channel.interpolation}

    def add_channel(self, animation: Json, channel: Channel, is_scalar: bool = False) -> None:
        target = {"node": channel.node, "path": channel.path}
        animation["channels"].append({"sampler": len(animation["samplers"]), "target": target})
        animation["samplers"].append(self.sampler(channel, is_scalar=is_scalar))

    def forget_unused(self) -> None:
        """Extensions may refer to any accessor or view by number, so none is removed: they are emptied."""
        accessors, emptied = self.document.all("accessors"), set[int]()
        for index in self.at_first - self._used():
            emptied.add(accessors[index].get("bufferView", -1))
            accessors[index] = {"componentType": 5126, "count": 1, "type": "SCALAR"}
        parts = [*accessors, *self.document.all("images")]
        parts += [each["sparse"][part] for each in accessors if "sparse" in each for part in ("indices", "values")]
        for view in emptied - {-1, *(part.get("bufferView", -1) for part in parts)}:
            self.document.views[view], self.document.json["bufferViews"][view] = bytes(4), {}

    def _used(self) -> set[int]:
        samplers = [sampler for animation in self.document.all("animations") for sampler in animation["samplers"]]
        used = {sampler[end] for sampler in samplers for end in ("input", "output")}
        for primitive in (primitive for mesh in self.document.all("meshes") for primitive in mesh["primitives"]):
            used -= {n for each in (primitive["attributes"], *primitive.get("targets", ())) for n in each.values()}
        return used


def _apply(document: Document, edit: Edit, keys: Keys) -> None:
    if not (edit.changed or edit.added):
        return
    if edit.name is None:
        animation = document.item("animations", edit.source.index)
    else:
        others = document.all("animations")
        animation = {"name": edit.name, "channels": [], "samplers": []}
        document.json["animations"] = [animation, *others]
    channels, samplers = animation["channels"], animation["samplers"]
    for number, channel in edit.changed.items():
        old = samplers[slot := channels[number]["sampler"]]
        output = document.item("accessors", old["output"])
        is_whole = channel.path == "pointer" and not output.get("normalized")
        dtype = COMPONENTS[output["componentType"]] if is_whole else "<f4"
        new = old | keys.sampler(channel, dtype, output["type"] == "SCALAR")
        if sum(other["sampler"] == slot for other in channels) > 1:
            channels[number]["sampler"] = len(samplers)
            samplers.append(new)
        else:
            samplers[slot] = new
    for channel in edit.added:
        keys.add_channel(animation, channel)
    for channel in (*edit.changed.values(), *edit.added):
        node = channel.node
        if node is not None and channel.path in TRANSFORMS and document.item("nodes", node).pop("matrix", None):
            # A node that is animated may not have a matrix.
            document.item("nodes", node).update({k: v[0].tolist() for k, v in edit.source.rest[node].items()})
