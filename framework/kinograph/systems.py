"""What kinodynamics needs of a thing that follows an animation loosely. A plugin adds a kind by subclassing `System`.

A system has a kinematic trajectory, of C *controls* at each frame, and a *state* of S numbers, which holds all that is
needed to show it. Velocities are no part of a state.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from kinograph.model import Floats, Ints
from kinograph.modes import Modes

__all__ = ["Edits", "Leeway", "States", "System", "Window"]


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


class Leeway(NamedTuple):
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

    def leeway(self) -> Leeway:
        """By default, all controls move alike and without limit. Angles need limits, to keep a hopeless reach sane."""
        count = len(self.control_names)
        return Leeway(np.ones(count), np.full(count, np.inf))
