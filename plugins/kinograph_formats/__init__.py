"""Reading and writing motion files."""

from kinograph_formats._bvh_reader import read_bvh
from kinograph_formats._bvh_writer import bvh_bytes

__all__ = ["bvh_bytes", "read_bvh"]
