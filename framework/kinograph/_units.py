"""What a user may call a unit or an up axis."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from kinograph.errors import InputError, suggest

UNITS = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "inch": 0.0254, "cmu": 0.056444, "foot": 0.3048}
_SPELLINGS = {
    **{f"{prefix}{stem}": short for short, prefix in [("m", ""), ("dm", "deci"), ("cm", "centi"), ("mm", "milli")]
       for stem in ("metre", "metres", "meter", "meters")},
    **{"in": "inch", "inches": "inch", "ft": "foot", "feet": "foot"},
}  # fmt: skip
_AXES = ("y", "z", "x", "-y", "-z", "-x")


def metres_per(unit: float | str) -> float:
    """The length of a unit that is given in metres or by name."""
    if isinstance(unit, str):
        name = _SPELLINGS.get(unit.lower(), unit.lower())
        if name not in UNITS:
            raise InputError(f'unit "{unit}" is neither a number of metres nor a known name. {suggest(name, UNITS)}')
        return UNITS[name]
    if not 1e-9 <= unit <= 1e9:
        raise InputError(f"unit must be a positive number of metres, but is {unit:g}")
    return float(unit)


def axis_name(up: str) -> str:
    """Such as ``z`` for ``+Z``."""
    name = up.lower().removeprefix("+")
    if name not in _AXES:
        raise InputError(f'up "{up}" is not an axis. Choose from: {", ".join(_AXES)}.')
    return name


def _usable(convert: Callable[[Any], object]) -> Callable[[Any], object]:
    """A wrong value is then a fault of the pipeline, found before any clip is read."""

    def check(value: Any) -> object:
        try:
            return convert(value)
        except InputError as fault:
            raise ValueError(fault.cause) from None

    return check


Unit = Annotated[float | str, AfterValidator(_usable(metres_per))]
UpAxis = Annotated[str, AfterValidator(_usable(axis_name))]
FrameRate = Annotated[float, Field(ge=0.1, le=100_000)]
