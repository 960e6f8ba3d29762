"""Writing a motion as NumPy arrays, in the coordinates of its MJCF model."""

from __future__ import annotations

import io
import zipfile

import numpy as np

from kinograph.model import Floats, Skeleton
from kinograph_formats._arrays.qpos import qpos

_FORMAT = 1


def npz_bytes(skeleton: Skeleton, poses: Floats, fps: float) -> bytes:
    """An archive of `qpos` (frames, nq) for the model of `mjcf_bytes`, `fps` and `format`."""
    arrays = {
        "format": np.array(_FORMAT, "<i8"),
        "fps": np.array(fps, "<f8"),
        "qpos": np.ascontiguousarray(qpos(skeleton, poses), "<f8"),
    }
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in arrays.items():
            entry, content = zipfile.ZipInfo(f"{name}.npy"), io.BytesIO()
            entry.create_system = 3  # With the default date of 1980, nothing tells when or where it was written.
            np.save(content, array, allow_pickle=False)
            archive.writestr(entry, content.getvalue())
    return stream.getvalue()
