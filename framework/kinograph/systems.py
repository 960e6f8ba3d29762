"""What kinodynamics needs of a thing that follows an animation loosely. A plugin adds a kind by subclassing `System`.

A system has a kinematic trajectory, of C *controls* at each frame, and a *state* of S numbers, which holds all that is
needed to show it. Velocities are no part of a state.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from kinograph._released.python import keep_released_names
from kinograph.errors import InputError
from kinograph.model import Floats, Ints, Mesh, Motion
from kinograph.modes import Modes

__all__ = ["SLACKEST", "ClipSystem", "ControlLimits", "Edits", "States", "SurfaceSystem", "System", "Tension", "Window"]

Tension = Annotated[float, Field(ge=0, le=1)]
SLACKEST = 2 * np.pi * 1.5  # rad/s: how fast an adult's arm, or a vertex, swings by itself at a tension of 0.


class Edits(NamedTuple):
    """One trial edit of the controls for each of N windows: (N, K, C) `offsets` at the K frames from `first` on."""

    first: int
    offsets: Floats


@dataclass(frozen=True)
class Window:
    """How long each frame is simulated for.

    Attributes:
        threshold: The distance from full simulation, in metres, that would be seen.
        estimate: The seconds that the system's modes call for, or None if the window was set by hand.
        longest: The most seconds that a chosen window may grow to.
    """

    seconds: float
    threshold: float = 0.001
    estimate: float | None = None
    longest: float = 4.0


@dataclass(frozen=True, eq=False)
class States:
    """A system's (N, S) states at N frames."""

    frames: Ints = field(metadata={"dims": ("frame",)})
    values: Floats = field(metadata={"dims": ("frame", "state")})


class ControlLimits(NamedTuple):
    """For each control: how readily it moves to meet a point's target (0 is never), and its largest edit."""

    weights: Floats
    limits: Floats


@dataclass(frozen=True, eq=False)
class System(ABC):
    """Subclasses are frozen dataclasses of messages and arrays, so that the cache can store them."""

    @property
    @abstractmethod
    def fps(self) -> float: ...

    @property
    @abstractmethod
    def frame_count(self) -> int: ...

    @property
    def lead_in(self) -> int:
        """How many opening frames are false. They are neither simulated nor edited."""
        return 0

    @property
    @abstractmethod
    def control_names(self) -> tuple[str, ...]:
        """For each control, the joint or shape that it belongs to."""

    @abstractmethod
    def kinematic(self, frames: Ints) -> Floats:
        """(N, S) states with no dynamics."""

    @abstractmethod
    def simulate(self, frames: Ints, window: float, edits: Edits | None = None) -> Floats:
        """(N, S) states, each simulated by itself from the kinematic state `window` seconds before its frame.

        A state depends on no frame after its own. With `edits`, each is what `edited` would give for its own edit.
        """

    @abstractmethod
    def simulate_fully(self) -> Floats:
        """(frames, S) states of one simulation, from the first frame to the last."""

    @abstractmethod
    def edited(self, first: int, offsets: Floats) -> Self:
        """The same system, with (K, C) offsets of its controls at the frames from `first` on."""

    @abstractmethod
    def modes(self) -> Modes:
        """What the window is chosen from. `kinograph.modes.find_modes` makes them from matrices."""

    @abstractmethod
    def points(self, states: Floats) -> Floats:
        """(N, P, 3) world positions of the points by which an error is seen."""

    @abstractmethod
    def point(self, name: str) -> int:
        """The number of the point with this name. An InputError lists the names."""

    @abstractmethod
    def point_rates(self, state: Floats, point: int) -> Floats:
        """(3, C): how each control would move a point if the system were rigid. It need only be near the truth."""

    @abstractmethod
    def pose_error(self, states: Floats, wanted: Floats) -> Floats:
        """(N, C) offsets of the controls that would lead from these states to the wanted ones if it were rigid."""

    def leeway(self) -> ControlLimits:
        """By default, all controls move alike and without limit. Angles need limits, to keep a hopeless reach sane."""
        count = len(self.control_names)
        return ControlLimits(np.ones(count), np.full(count, np.inf))


@dataclass(frozen=True, eq=False)
class ClipSystem(System):
    """A system that has the frames of a motion."""

    motion: Motion

    @property
    def fps(self) -> float:
        return self.motion.fps

    @property
    def frame_count(self) -> int:
        return self.motion.frame_count

    @property
    def lead_in(self) -> int:
        return self.motion.lead_in

    def frames_in(self, window: float) -> int:
        return math.floor(window * self.fps + 1e-3)  # Files round their frame times.

    def whole_clip(self, states: States) -> Floats:
        """The states' values, which must be those of every frame."""
        if not np.array_equal(states.frames, np.arange(self.frame_count)):
            raise InputError(f"this needs all {self.frame_count} frames in order: simulate without `frames`")
        return states.values


@dataclass(frozen=True, eq=False)
class SurfaceSystem(ClipSystem):
    """Meshes that follow a clip, and whose controls move P places.

    Attributes:
        details: Those of the meshes' `Appearance`.
        offsets: (K, P, 3) edits of those places, at the frames from `first_edit` on.
    """

    meshes: tuple[Mesh, ...]
    details: dict[str, Any]
    offsets: Floats = field(kw_only=True)
    first_edit: int = field(default=0, kw_only=True)

    @abstractmethod
    def vertices(self, states: Floats) -> NDArray[np.float32]:
        """(N, V, 3), one mesh after another."""

    def edited(self, first: int, offsets: Floats) -> Self:
        parts = [(first, offsets.reshape(len(offsets), *self.offsets.shape[1:]))]
        parts += [(self.first_edit, self.offsets)] * bool(len(self.offsets))
        start, end = min(at for at, _ in parts), max(at + len(part) for at, part in parts)
        total = np.zeros((end - start, *self.offsets.shape[1:]))
        for at, part in parts:
            total[at - start : at - start + len(part)] += part
        return replace(self, first_edit=start, offsets=total)

    def checked(self, frames: Ints) -> Ints:
        frames = np.asarray(frames, dtype=np.int64)
        if frames.ndim != 1 or ((frames < 0) | (frames >= self.frame_count)).any():
            raise ValueError(f"frames must be a list of numbers from 0 to {self.frame_count - 1}")
        return frames


keep_released_names(__name__)
