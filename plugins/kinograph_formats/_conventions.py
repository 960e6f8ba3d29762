"""Units and up axes: naming them, and converting a motion from a file's to ours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph.formats import UNITS
from kinograph.model import Floats, Skeleton

# Rotations that take each up axis to +Y.
TO_Y_UP: dict[str, Floats] = {
    "y": np.eye(3),
    "z": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "x": np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    "-y": np.diag([1.0, -1, -1]),
    "-z": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "-x": np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
}


def unit_name(metres: float) -> str:
    names = [name for name, size in UNITS.items() if size == metres]
    return {"cmu": f"CMU's {metres} m"}.get(names[0], names[0]) if names else f"{metres:.4g} m"


def transformed(skeleton: Skeleton, rotation: Floats, scale: float) -> Skeleton:
    """The skeleton in turned and scaled coordinates. Its angles keep their values, and its slides scale."""
    return replace(skeleton, offsets=skeleton.offsets @ rotation.T * scale, dof_axes=skeleton.dof_axes @ rotation.T)
