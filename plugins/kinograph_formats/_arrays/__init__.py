"""Arrays for learning and simulation: NPZ, and MJCF with its qpos."""

from kinograph.formats import Format
from kinograph_formats._arrays.mjcf_clip import mjcf_files
from kinograph_formats._arrays.motion_npz import motion_npz_bytes, read_motion_npz

FORMATS = [Format("npz", (".npz",), read_motion_npz, motion_npz_bytes), Format("mjcf", (".xml",), write=mjcf_files)]
