"""Units and up axes: naming them, and converting a motion from a file's to ours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.model import Floats, Skeleton

UNITS = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "inch": 0.0254, "cmu": 0.056444, "foot": 0.3048}
_SPELLINGS = {
    **{f"{prefix}{stem}": short for short, prefix in [("m", ""), ("dm", "deci"), ("cm", "centi"), ("mm", "milli")]
       for stem in ("metre", "metres", "meter", "meters")},
    **{"in": "inch", "inches": "inch", "ft": "foot", "feet": "foot"},
}  # fmt: skip

# Rotations that take each up axis to +Y.
TO_Y_UP: dict[str, Floats] = {
    "y": np.eye(3),
    "z": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "x": np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    "-y": np.diag([1.0, -1, -1]),
    "-z": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "-x": np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
}


def metres_per(unit: float | str) -> float:
    if isinstance(unit, str):
        name = _SPELLINGS.get(unit.lower(), unit.lower())
        if name not in UNITS:
            raise InputError(f'unit "{unit}" is neither a number of metres nor a known name. {suggest(name, UNITS)}')
        return UNITS[name]
    if not 1e-9 <= unit <= 1e9:
        raise InputError(f"unit must be a positive number of metres, but is {unit:g}")
    return float(unit)


def unit_name(metres: float) -> str:
    names = [name for name, size in UNITS.items() if size == metres]
    return {"cmu": f"CMU's {metres} m"}.get(names[0], names[0]) if names else f"{metres:.4g} m"


def axis_name(up: str) -> str:
    name = up.lower().removeprefix("+")
    if name not in TO_Y_UP:
        raise InputError(f'up "{up}" is not an axis. Choose from: {", ".join(TO_Y_UP)}.')
    return name


def transformed(skeleton: Skeleton, rotation: Floats, scale: float) -> Skeleton:
    """The skeleton in turned and scaled coordinates. Its angles keep their values, and its slides scale."""
    return replace(skeleton, offsets=skeleton.offsets @ rotation.T * scale, dof_axes=skeleton.dof_axes @ rotation.T)
