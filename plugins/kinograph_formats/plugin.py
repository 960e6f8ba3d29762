"""What this plugin registers: its nodes and its formats."""

from __future__ import annotations

from kinograph import hookimpl
from kinograph.formats import Format
from kinograph_formats import _acclaim, _arrays, _bvh, _fbx, _gltf, _markers, _usd
from kinograph_formats._markers.node import read_markers
from kinograph_formats._reading_nodes import describe, read, read_mesh
from kinograph_formats._writing_nodes import export, write, write_corrected, write_mesh_motion, write_whole_files

__all__ = [
    "describe",
    "export",
    "read",
    "read_markers",
    "read_mesh",
    "write",
    "write_corrected",
    "write_mesh_motion",
    "write_whole_files",
]


@hookimpl
def kinograph_formats() -> list[Format]:
    return [kind for package in (_bvh, _gltf, _fbx, _acclaim, _markers, _arrays, _usd) for kind in package.FORMATS]
