"""What a character is to do, with every name resolved, and the record of what it did."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from kinograph.model import Floats, Ints, Vector

Style = Literal["least-acceleration", "least-torque", "least-velocity"]
Mode = Literal["passive", "keyframes", "least-acceleration", "least-torque", "least-velocity"]


def rotation_of(turn: Vector) -> Floats:
    """The matrix of an object's or an opening's `turn`: radians about the world's x, y and z."""
    from scipy.spatial.transform import Rotation

    return np.asarray(Rotation.from_euler("xyz", turn).as_matrix())


@dataclass(frozen=True, eq=False)
class Aim:
    """A path for a point of a bone, or for its orientation. A hold is a relative path that stays at zero.

    Attributes:
        along: Where the point is, from 0 at the bone's start to 1 at its end.
        axes: Those of the world that count.
        path: Rows of seconds since the act began, and a position or a rotation vector.
        is_relative: Whether the path starts from where the bone is then, or from the origin and the zero pose.
    """

    bone: int
    is_turn: bool
    along: float
    axes: str
    path: Floats = field(metadata={"dims": ("key", "txyz")})
    is_relative: bool
    is_smooth: bool
    priority: int
    frequency: float
    weight: float


@dataclass(frozen=True, eq=False)
class Act:
    """One phase of a script.

    Attributes:
        keys: Rows of seconds and a value for each actuator. NaN keeps the value before.
        pose: That of the springs, or the target pose, likewise.
    """

    name: str
    duration: float
    mode: Mode
    aims: tuple[Aim, ...]
    keys: Floats = field(metadata={"dims": ("key", "time_and_actuator")})
    pose: Floats | None = field(metadata={"dims": ("actuator",)})
    pose_priority: int
    ease: float
    frequency: float
    damping: float
    weights: Floats = field(metadata={"dims": ("actuator",)})
    robustness: float


@dataclass(frozen=True)
class Thing:
    """A rigid box of half-sides `halves`, grown by `rounding`. A fixed one has infinite mass."""

    name: str
    halves: Vector
    rounding: float
    mass: float
    friction: float
    position: Vector
    turn: Vector
    velocity: Vector
    colour: Vector


@dataclass(frozen=True, eq=False)
class Opening:
    """How the character starts. With a `lift`, its lowest vertex is that far above the floor."""

    pose: Floats = field(metadata={"dims": ("actuator",)})
    offset: Vector
    turn: Vector
    lift: float | None
    velocity: Vector
    spin: Vector


@dataclass(frozen=True)
class World:
    """`gravity` is in g."""

    gravity: float
    floor: float | None
    friction: float
    things: tuple[Thing, ...]


@dataclass(frozen=True)
class Script:
    world: World
    opening: Opening
    acts: tuple[Act, ...]

    @property
    def boundaries(self) -> Floats:
        """When each act starts, and when the last ends."""
        return np.cumsum([0.0, *(act.duration for act in self.acts)])


@dataclass(frozen=True)
class Stepping:
    """The frame rate, the longest step, its share of the usual one, and whether diagonalisation is selective."""

    fps: float
    step: float
    fineness: float
    selective: bool


@dataclass(frozen=True, eq=False)
class Take:
    """A simulation, with its whole state at each frame and at each change of act, so that it can resume from any.

    Attributes:
        frames: The rows that are frames.
        gauges: What was summed over the steps that led to each row.
    """

    script: Script
    stepping: Stepping
    times: Floats = field(metadata={"dims": ("stop",), "unit": "s"})
    frames: Ints = field(metadata={"dims": ("frame",)})
    states: Floats = field(metadata={"dims": ("stop", "state")})
    gauges: Floats = field(metadata={"dims": ("stop", "gauge")})

    def row_at(self, time: float) -> int:
        return int(np.abs(self.times - time).argmin())
