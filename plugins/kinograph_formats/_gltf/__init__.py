"""glTF 2.0 and GLB."""

from kinograph.formats import Format
from kinograph_formats._gltf.reader import list_clips, read_gltf
from kinograph_formats._gltf.writer import as_glb, document_of

FORMATS = [
    Format("glb", (".glb", ".vrm"), read_gltf, lambda content: as_glb(document_of(content)), list_clips),
    Format("gltf", (".gltf",), read_gltf, lambda content: document_of(content).gltf(), list_clips),
]
