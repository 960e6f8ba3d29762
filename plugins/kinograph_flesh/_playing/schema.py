"""The keys of a script. `docs/flesh.md` describes them."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from kinograph.toml_tables import NotNegative, Positive, Table
from kinograph_flesh._character.schema import Axes, Number, Share, Triple, Values
from kinograph_flesh._playing.script import Mode

LONGEST_SCRIPT = 600.0
_NONE = (0.0, 0.0, 0.0)
_POSES: TypeAdapter[Any] = TypeAdapter(str | dict[str, Values] | tuple[Number, ...])


def _check_pose(pose: object) -> object:
    try:
        return _POSES.validate_python(pose)
    except ValidationError:
        raise ValueError("this should be a pose's name, a table of angles by bone, or a list of all angles") from None


def _check_floor(floor: object) -> object:
    if floor is not False and type(floor) not in (int, float):
        raise ValueError("this should be the floor's height, or false")
    return None if floor is False else floor


def _check_gravity(gravity: object) -> object:
    if isinstance(gravity, float) and 9.7 < abs(gravity) < 9.9:
        raise ValueError("this is in g, not m/s^2: the earth's is 1")
    return gravity


def _check_path(path: object) -> object:
    if not isinstance(path, list | tuple) or not all(isinstance(row, list | tuple) and len(row) == 4 for row in path):
        raise ValueError("this should be rows of a time and three values, as [[seconds, x, y, z], ...]")
    return path


def _as_sides(size: object) -> object:
    return size if isinstance(size, list | tuple) else [size] * 3


Pose = Annotated[Any, BeforeValidator(_check_pose)]
Priority = Annotated[int, Field(strict=True, ge=1, le=3)]
Frequency = Annotated[float, Field(strict=True, ge=0, le=30)]
Friction = Annotated[float, Field(strict=True, ge=0, le=100)]
Path = Annotated[tuple[tuple[Number, Number, Number, Number], ...], BeforeValidator(_check_path)]
Side = Annotated[float, Field(strict=True, ge=1e-6, le=1e6)]


class _Pull(Table):
    bone: str
    along: Share = 0.5
    frequency: Frequency = 5.0
    weight: Annotated[float, Field(strict=True, gt=0, le=1000)] = 1.0


class Drag(_Pull):
    path: Path = ()
    turns: Path = ()
    axes: Axes = "xyz"
    relative: bool = True
    smooth: bool = True
    priority: Priority = 2


class Hold(_Pull):
    position: Axes = ""
    orientation: Axes = ""
    priority: Priority = 1


class Key(Table):
    time: Annotated[float, Field(strict=True, ge=1e-4, le=LONGEST_SCRIPT)]
    pose: Pose


class Phase(Table):
    name: str | None = None
    duration: Annotated[float, Field(strict=True, ge=1e-4, le=LONGEST_SCRIPT)]
    repeat: Annotated[int, Field(strict=True, ge=1, le=1000)] = 1
    mode: Mode = "passive"
    drags: tuple[Drag, ...] = ()
    holds: tuple[Hold, ...] = ()
    keys: tuple[Key, ...] = ()
    pose: Pose = None
    pose_priority: Priority = 3
    ease: Positive = 0.2
    frequency: Frequency = 2.0
    damping: Annotated[float, Field(strict=True, ge=0, le=100)] | None = None
    weights: dict[str, Annotated[float, Field(strict=True, ge=0, le=1000)]] = {}
    robustness: Annotated[float, Field(strict=True, ge=1e-9, le=10)] = 0.01


class Object(Table):
    name: str | None = None
    shape: Literal["box", "ball", "capsule"] = "box"
    size: Annotated[tuple[Side, Side, Side], BeforeValidator(_as_sides)]
    position: Triple
    turn: Triple = _NONE
    velocity: Triple = _NONE
    mass: Annotated[float, Field(strict=True, ge=1e-9, le=1e9)] | None = None
    fixed: bool = False
    friction: Friction | None = None
    colour: tuple[Share, Share, Share] = (0.12, 0.3, 0.65)


class Start(Table):
    pose: Pose = "rest"
    offset: Triple = _NONE
    turn: Triple = _NONE
    lift: NotNegative | None = None
    velocity: Triple = _NONE
    spin: Triple = _NONE


class ScriptSchema(Table):
    format: Literal[1] = 1
    gravity: Annotated[float, Field(strict=True, ge=0, le=100), BeforeValidator(_check_gravity)] = 1.0
    floor: Annotated[Number | None, BeforeValidator(_check_floor)] = 0.0
    friction: Friction = 0.8
    start: Start = Start()
    objects: Annotated[tuple[Object, ...], Field(max_length=64)] = ()
    phases: Annotated[tuple[Phase, ...], Field(min_length=1)]
