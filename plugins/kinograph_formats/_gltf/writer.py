"""Writing glTF and GLB: into the file that a motion came from if it still fits there, and otherwise afresh."""

from __future__ import annotations

from kinograph.formats import Content
from kinograph.model import Body, Floats, Motion, Origin, Skeleton
from kinograph_formats._gltf.document import Document
from kinograph_formats._gltf.fresh import fresh_document
from kinograph_formats._gltf.images import embed, image_bytes
from kinograph_formats._gltf.write_back import written_back


def glb_bytes(skeleton: Skeleton, body: Body, poses: Floats, fps: float, *, name: str = "figure") -> bytes:
    """The GLB file, in metres with Y up. Node j is joint j, and the figure is bound at the zero pose."""
    return fresh_document([(name, Content(Motion(skeleton, poses, fps), body=body))], name).glb()


def clip_name(origin: Origin) -> str | None:
    """What its file calls the clip, in the formats that name clips."""
    name: str | None = origin.details.get("new_clip") or origin.details.get("clip") or origin.details.get("take")
    return name


def named(content: Content) -> tuple[str, Content]:
    return clip_name(content.motion.origin) or "motion", content


def document_of(*clips: Content) -> Document:
    """One or more clips of one file."""
    first, motions = clips[0], [content.motion for content in clips]
    is_ours = first.motion.origin.format in ("glb", "gltf")
    source = first.appearance.details.get("glb") if first.appearance and is_ours else None
    if source and (document := written_back(source, motions)):
        return document
    return fresh_document([named(content) for content in clips])


def as_glb(document: Document) -> bytes:
    for image in document.all("images"):
        if "uri" in image:
            embed(document, image, image_bytes(document, image))
    return document.glb()
