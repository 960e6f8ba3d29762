"""Writing NumPy arrays: a motion in the coordinates of its MJCF model, or moving vertices."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats, MeshMotion, Skeleton
from kinograph_formats._arrays.archive import archive_bytes
from kinograph_formats._arrays.qpos import qpos

_FORMAT = 1


def npz_bytes(skeleton: Skeleton, poses: Floats, fps: float) -> bytes:
    """An archive of `qpos` (frames, nq) for the model of `mjcf_bytes`, `fps` and `format`."""
    arrays = {"format": np.array(_FORMAT, np.int64), "fps": np.array(fps, np.float64), "qpos": qpos(skeleton, poses)}
    return archive_bytes(arrays)


def mesh_motion_npz(motion: MeshMotion) -> bytes:
    """An archive of `vertices` (frames, V, 3), `faces` (F, 3), `fps` and `format`."""
    arrays = {"format": np.array(_FORMAT, np.int64), "fps": np.array(motion.fps, np.float64)}
    return archive_bytes(arrays | {"vertices": motion.vertices, "faces": motion.faces})
