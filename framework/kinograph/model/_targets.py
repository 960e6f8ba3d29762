"""What a kinodynamic animation is asked to do at some frames, and how near it came."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from kinograph.model._arrays import Floats, Vector, about

BellShape = Literal["gaussian", "compact", "asymmetric"]


@dataclass(frozen=True)
class PointTarget:
    """A named point of a system, at a position, at a velocity, or both. A velocity is that since the frame before.

    Attributes:
        bell: The shape of the edit over time, if it is not the solver's.
        width: Likewise, how many seconds the edit lasts.
    """

    frame: int
    point: str
    position: Vector | None = None
    velocity: Vector | None = None
    bell: BellShape | None = None
    width: float | None = None

    def __post_init__(self) -> None:
        if self.position is None and self.velocity is None:
            raise ValueError("A PointTarget needs a position or a velocity")


@dataclass(frozen=True, eq=False)
class PoseTarget:
    """A whole state of a system.

    Attributes:
        previous: The state one frame earlier. It sets the velocity.
        velocity_only: Ask for the change between the two states, and for neither state itself.
    """

    frame: int
    pose: Floats = field(metadata=about("state"))
    previous: Floats | None = field(default=None, metadata=about("state"))
    velocity_only: bool = False
    bell: BellShape | None = None
    width: float | None = None

    def __post_init__(self) -> None:
        if self.velocity_only and self.previous is None:
            raise ValueError("A PoseTarget that is velocity_only needs a previous state")


Target = PointTarget | PoseTarget


@dataclass(frozen=True)
class Targets:
    items: tuple[PointTarget | PoseTarget, ...] = ()


@dataclass(frozen=True)
class Miss:
    """How far a target is from met, in metres and m/s: for a pose, at its worst point. None was not asked for."""

    distance: float | None
    speed: float | None

    def __str__(self) -> str:
        parts = [(self.distance, ""), (self.speed, "/s")]
        return " and ".join(_length_in_words(size) + rate for size, rate in parts if size is not None)


def _length_in_words(metres: float) -> str:
    if metres >= 1:
        return f"{metres:.2f} m"
    return f"{100 * metres:.1f} cm" if metres >= 0.01 else f"{1000 * metres:.2f} mm"


@dataclass(frozen=True, eq=False)
class Landing:
    """What became of one target.

    Attributes:
        point: "" for a whole pose.
        frames: The start and end (exclusive) of its bell.
        before: The miss of plain kinodynamics.
        after: The miss of plain kinodynamics on the edited system.
        history: The miss at each iteration of the last solve that asked all of it.
        wanted: Where its point should be, or some of the points of its pose.
        places: Where those are in the source, before the edit and after it.
    """

    frame: int
    point: str
    velocity: Vector | None
    bell: BellShape
    width: float
    frames: tuple[int, int]
    met: bool
    before: Miss
    after: Miss
    history: tuple[Miss, ...]
    wanted: Floats = field(metadata=about("point", "xyz", unit="m"))
    places: Floats = field(metadata=about("version", "point", "xyz", unit="m"))

    @property
    def title(self) -> str:
        return f"{self.point or 'the pose'} at frame {self.frame}"


@dataclass(frozen=True)
class TargetResults:
    """What became of each target, in the order of time.

    Attributes:
        tolerance: The largest miss that counts as met.
        simulations: How many windows were simulated to get there.
    """

    items: tuple[Landing, ...]
    fps: float
    window: float
    tolerance: Miss
    simulations: int

    @property
    def verdict(self) -> str:
        met = sum(item.met for item in self.items)
        return f"{met} of {len(self.items)} targets met." if self.items else "No targets were set."
