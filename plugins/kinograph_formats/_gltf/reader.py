"""Reading glTF and GLB."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from kinograph import InputFile
from kinograph.errors import suggest
from kinograph.formats import Content, Hints
from kinograph.model import Appearance, Origin
from kinograph_formats._gltf.clip import Clip, clip_names
from kinograph_formats._gltf.container import open_document, open_json
from kinograph_formats._gltf.images import gather_images
from kinograph_formats._gltf.meshes import read_meshes


def list_clips(path: Path) -> list[str]:
    return clip_names(open_json(path))


def read_gltf(file: InputFile, hints: Hints) -> Content:
    """The clip that `file.part` names, or the first. The appearance holds the whole file, to write an edit into."""
    document = open_document(file)
    remarks, names = gather_images(document, file), clip_names(document)
    if file.part is not None and file.part not in names:
        raise document.error(f'there is no clip "{file.part}". {suggest(file.part, names)}')
    index = names.index(file.part) if file.part is not None else 0 if names else None
    clip = Clip(document, index)
    details = {"clip": None if index is None else names[index], "clip_index": index, "fps": hints.fps or clip.fps}
    rebased = clip.rebased(Origin("gltf" if file.path.suffix.lower() == ".gltf" else "glb", details=details), hints)
    if index is None:
        remarks.append("The file has no animation, so this is its rest pose.")
    meshes, motion = read_meshes(clip, rebased, remarks), rebased.motion
    with document.reading("the JSON"):
        whole = document.glb()
    motion = replace(motion, origin=replace(motion.origin, remarks=tuple(remarks)))
    return Content(motion, Appearance(motion.skeleton.names, meshes, {"glb": whole}))
