"""Reading and writing motion files."""

from kinograph_formats._arrays.mjcf import mjcf_bytes
from kinograph_formats._arrays.npz_writer import npz_bytes
from kinograph_formats._bvh.reader import read_bvh
from kinograph_formats._bvh.writer import bvh_bytes
from kinograph_formats._gltf.writer import glb_bytes
from kinograph_formats._markers.node import read_markers

__all__ = ["bvh_bytes", "glb_bytes", "mjcf_bytes", "npz_bytes", "read_bvh", "read_markers"]
