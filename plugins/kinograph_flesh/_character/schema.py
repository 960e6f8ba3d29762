"""The keys of a flesh character's file. `docs/flesh.md` describes them."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from kinograph.model import Vector
from kinograph.toml_tables import NotNegative, Positive, Table

Number = Annotated[float, Field(strict=True, ge=-1e6, le=1e6)]
Triple = tuple[Number, Number, Number]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Root = Literal["free", "planar", "active", "active-planar", "fixed"]


def _check_axes(axes: object) -> object:
    if not isinstance(axes, str) or not set(axes) <= set("xyz") or len(set(axes)) < len(axes):
        raise ValueError('this should be some of the letters x, y and z, such as "x" or "yz"')
    return axes


def _check_angles(value: object) -> object:
    if not all(type(item) in (int, float) and abs(item) < 1e6 for item in _listed(value)):
        raise ValueError("this should be a number, or a list of numbers")
    return value


def _listed(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


Axes = Annotated[str, BeforeValidator(_check_axes)]
Values = Annotated[float | tuple[float, ...], BeforeValidator(_check_angles)]


class Joint(Table):
    axes: Axes | None = None
    limits: tuple[Number, Number] = (-60.0, 60.0)
    most_torque: Positive | None = None


class Spine(Joint):
    bones: Annotated[int, Field(strict=True, ge=1, le=64)] = 7
    along: Literal["x", "y", "z", "-x", "-y", "-z"] | None = None


class Bone(Joint):
    parent: str | None = None
    start: Triple | None = None
    end: Triple


class Flesh(Table):
    stiffness: Annotated[float, Field(strict=True, ge=1, le=1e10)] | None = None
    poisson: Annotated[float, Field(strict=True, ge=0, le=0.49)] = 0.3
    density: Annotated[float, Field(strict=True, ge=1e-3, le=1e5)] = 1000.0
    damping_rate: NotNegative | None = None


class CreatureSchema(Table):
    format: Literal[1] = 1
    name: str | None = None
    mesh: str
    size: Annotated[float, Field(strict=True, ge=1e-3, le=1e3)] | None = None
    turn: Vector = (0.0, 0.0, 0.0)
    colour: tuple[Share, Share, Share] = (0.8, 0.8, 0.8)
    nodes: Annotated[int, Field(strict=True)] = 300
    core: Share = 0.55
    root: Root = "free"
    flesh: Flesh = Flesh()
    spine: Spine | None = None
    bones: dict[str, Bone] = {}
    poses: dict[str, dict[str, Values]] = {}
