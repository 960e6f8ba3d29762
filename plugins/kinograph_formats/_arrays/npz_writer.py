"""Writing a motion as NumPy arrays, in the coordinates of its MJCF model."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats, Skeleton
from kinograph_formats._arrays.archive import archive_bytes
from kinograph_formats._arrays.qpos import qpos

_FORMAT = 1


def npz_bytes(skeleton: Skeleton, poses: Floats, fps: float) -> bytes:
    """An archive of `qpos` (frames, nq) for the model of `mjcf_bytes`, `fps` and `format`."""
    arrays = {"format": np.array(_FORMAT, np.int64), "fps": np.array(fps, np.float64), "qpos": qpos(skeleton, poses)}
    return archive_bytes(arrays)
