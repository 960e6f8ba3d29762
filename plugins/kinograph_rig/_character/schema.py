"""The keys of a file that holds a whole character. `docs/characters.md` describes them."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

from __future__ import annotations

import math
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field
from pydantic_core import PydanticCustomError

from kinograph.model import Vector
from kinograph.toml_tables import NotNegative, Positive, Table

_ORIGIN = (0.0, 0.0, 0.0)
_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1), "-x": (-1, 0, 0), "-y": (0, -1, 0), "-z": (0, 0, -1)}
_Limit = Annotated[float, Field(allow_inf_nan=True)]


def _at_both_ends(radius: object) -> object:
    return radius if isinstance(radius, list) else [radius, radius]


def _direction(axis: object) -> object:
    if not isinstance(axis, str):
        return axis
    if axis not in _AXES:
        raise PydanticCustomError("axis", "this should be x, y, z, -x, -y, -z, or a direction such as [1, 0, 1]")
    return _AXES[axis]


class Dof(Table):
    name: str
    axis: Annotated[Vector, BeforeValidator(_direction)]
    limits: tuple[_Limit, _Limit] = (-math.inf, math.inf)


class Shape(Table):
    start: Vector = _ORIGIN
    end: Vector
    radius: Annotated[tuple[Positive, Positive], BeforeValidator(_at_both_ends)]


class Link(Table):
    parent: str | None = None
    offset: Vector = _ORIGIN
    slides: list[Dof] = []
    turns: list[Dof] = []
    mass: NotNegative
    centre: Vector | None = None
    inertia: tuple[NotNegative, NotNegative, NotNegative] | None = None
    shapes: list[Shape] = []


class PatchTable(Table):
    joint: str
    centre: Vector = _ORIGIN
    size: tuple[NotNegative, NotNegative] = (0.0, 0.0)
    is_foot: bool = False


class CharacterSchema(Table):
    format: Literal[1] = 1
    name: str | None = None
    size: Positive | None = None
    parts: dict[str, str] = {}
    links: dict[str, Link]
    patches: dict[str, PatchTable] = {}
    poses: dict[str, dict[str, float]] = {}
