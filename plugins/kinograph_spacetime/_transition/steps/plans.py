"""What is settled before a transition is solved: where the second clip lies, and when each foot is down."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import smoothstep
from kinograph.model import Floats
from kinograph_spacetime._transition.steps.seams import Seam

SAME_PLACE = 0.02  # For an adult, in metres.


class Foothold(NamedTuple):
    """A foot is down from `on` to `off`. It is the one that a clip has at its seam, or a new one at `places`."""

    foot: int
    is_first: bool
    is_second: bool
    on: float = 0.0
    off: float = 0.0
    runs: bool = False
    places: Floats | None = None

    def where(self, first: Seam, second: Seam) -> Floats:
        """Its rear and front places."""
        return (first if self.is_first else second).places[self.foot] if self.places is None else self.places


@dataclass(frozen=True, eq=False)
class Plan:
    """The second clip is turned about Y and then shifted. `path` is the centre of mass, at even times."""

    duration: float
    turn: float
    shift: Floats
    footholds: tuple[Foothold, ...]
    path: Floats
    cost: float = 0.0


def align_by_velocity(first: Seam, second: Seam, duration: float, turn: float) -> tuple[float, Floats]:
    """The turn and shift that put the second clip where a linear change of velocity leads, as in the paper."""
    turn += first.heading - second.heading
    turned = second.moved(turn, np.zeros(3))
    shift = first.com + duration * (first.velocity + turned.velocity) / 2 - turned.com
    shift[1] = first.floor - second.floor
    return turn, shift


def hermite(start: Floats, leaving: Floats, end: Floats, arriving: Floats, shares: Floats) -> Floats:
    """(N, 3) points on the cubic that has these ends, and these rates there."""
    t = shares[:, None]
    return start + smoothstep(t) * (end - start) + t * (1 - t) * ((1 - t) * leaving - t * arriving)


def cubic_path(first: Seam, second: Seam, duration: float, count: int) -> Floats:
    """(count, 2, 3) positions and accelerations of the centre of mass, which meet both seams at their velocities."""
    t, gap = np.linspace(0, 1, count)[:, None], second.com - first.com
    leaving, arriving = duration * first.velocity, duration * second.velocity
    positions = hermite(first.com, leaving, second.com, arriving, t[:, 0])
    accelerations = (6 - 12 * t) * gap + (6 * t - 4) * leaving + (6 * t - 2) * arriving
    return np.stack([positions, accelerations / duration**2], axis=1)
