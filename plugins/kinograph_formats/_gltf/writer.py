"""Writing glTF and GLB: into the file that a motion came from if it still fits there, and otherwise afresh."""

from __future__ import annotations

from kinograph.formats import Content
from kinograph.model import Body, Floats, Motion, Skeleton
from kinograph_formats._gltf.document import Document
from kinograph_formats._gltf.fresh import fresh_document
from kinograph_formats._gltf.images import embed, image_bytes
from kinograph_formats._gltf.write_back import written_back


def glb_bytes(skeleton: Skeleton, body: Body, poses: Floats, fps: float, *, name: str = "figure") -> bytes:
    """The GLB file, in metres with Y up. Node j is joint j, and the figure is bound at the zero pose."""
    return fresh_document(Content(Motion(skeleton, poses, fps), body=body), name, name).glb()


def source_of(content: Content) -> bytes | None:
    """The glTF that the content was read from, as a GLB."""
    is_ours = content.motion.origin.format in ("glb", "gltf")
    return content.appearance.details.get("glb") if content.appearance and is_ours else None


def document_of(content: Content) -> Document:
    source, details = source_of(content), content.motion.origin.details
    name = details.get("new_clip") or details.get("clip") or "motion"
    return (written_back(source, [content.motion]) if source else None) or fresh_document(content, "figure", name)


def as_glb(document: Document) -> bytes:
    for image in document.all("images"):
        if "uri" in image:
            embed(document, image, image_bytes(document, image))
    return document.glb()
