"""The phases of a motion that is yet to be made, and what the character holds in each."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from kinograph.model._arrays import Floats, Vector

_BAR_REACH = 0.6


@dataclass(frozen=True)
class FixedContact:
    """A patch of the character that stays in one place.

    Attributes:
        kind: What it is on: "ground", "peg" or "bar". A bar runs along the x of its heading.
        position: Of the patch's centre.
        heading: A turn about the vertical, in radians.
        radius: Of the bar or the peg.
    """

    patch: str
    kind: str
    position: Vector
    heading: float = 0.0
    radius: float = 0.0

    @property
    def axes(self) -> Floats:
        """(3, 3): its x, y and z, as rows."""
        cosine, sine = np.cos(self.heading), np.sin(self.heading)
        return np.array([[cosine, 0.0, -sine], [0.0, 1.0, 0.0], [sine, 0.0, cosine]])

    @property
    def ends(self) -> Floats:
        """(2, 3): those of the bar's axis, or of the peg's from height 0 to its flat top."""
        if self.kind == "bar":
            return np.add(self.position, np.outer([-_BAR_REACH, _BAR_REACH], self.axes[0]))
        return np.multiply(self.position, [[1, 0, 1], [1, 1, 1]])


@dataclass(frozen=True)
class Phase:
    """A stretch in which the contacts do not change. One with no hold is a flight.

    Attributes:
        bounds: The least and greatest duration, if the optimiser may choose it.
        pose: The name of the character's pose that the first guess has here, or "" for the one before.
        turn: How far the first guess turns DOFs during it, in radians by name.
    """

    name: str
    duration: float
    holds: tuple[FixedContact, ...] = ()
    bounds: tuple[float, float] | None = None
    pose: str = ""
    turn: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Timeline:
    """Phases, one after another from time 0."""

    phases: tuple[Phase, ...]

    def __post_init__(self) -> None:
        if not self.phases or not all(0 < phase.duration < np.inf for phase in self.phases):
            raise ValueError("Timeline.phases must be one or more phases, each of some duration")

    @property
    def boundaries(self) -> Floats:
        """When each phase starts, and when the last ends."""
        return np.cumsum([0.0, *(phase.duration for phase in self.phases)])

    def clock(self, places: Floats) -> Floats:
        """The times of places along the phases: 2.5 is the middle of the third."""
        return np.interp(places, np.arange(len(self.phases) + 1), self.boundaries)

    def places(self, times: Floats) -> Floats:
        """The inverse of `clock`."""
        return np.interp(times, self.boundaries, np.arange(len(self.phases) + 1))
