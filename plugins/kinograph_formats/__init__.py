"""Reading and writing motion files."""

from kinograph_formats._bvh_reader import read_bvh
from kinograph_formats._bvh_writer import bvh_bytes
from kinograph_formats._glb_writer import glb_bytes
from kinograph_formats._mjcf_writer import mjcf_bytes
from kinograph_formats._npz_writer import npz_bytes

__all__ = ["bvh_bytes", "glb_bytes", "mjcf_bytes", "npz_bytes", "read_bvh"]
