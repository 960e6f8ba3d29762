"""What is settled before a transition is solved: where the second clip lies, and when each foot is down."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import smoothstep, turn_about_y
from kinograph.model import Floats
from kinograph_spacetime._transition.seams import Seam

SAME_PLACE, _AT_REST = 0.02, 0.3  # For an adult, in metres and m/s.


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


def plan_plainly(first: Seam, second: Seam, duration: float, turn: float, scale: float) -> Plan:
    """For any number of feet: each stays while it can reach, then swings to where the second clip has it."""
    turn, shift = align_by_velocity(first, second, duration, turn)
    speed = max(math.hypot(*first.velocity), math.hypot(*second.velocity), 1e-6)
    if speed < _AT_REST * scale**0.5:
        turn, shift = _align_by_supports(first, second, turn, shift)
    second, footholds, stay = second.moved(turn, shift), list[Foothold](), 0.12 * scale / speed
    for foot in range(len(first.down)):
        starts, ends = first.down[foot].any(), second.down[foot].any()
        if starts and ends and np.abs(second.places[foot] - first.places[foot]).max() < 0.003 * scale:
            footholds.append(Foothold(foot, True, True, 0, duration))
            continue
        late = 0.4 * ((foot + foot // 2) % 2)  # Diagonal feet step together.
        if starts:
            footholds.append(Foothold(foot, True, False, 0, min(stay, (0.1 + late) * duration)))
        if ends:
            footholds.append(Foothold(foot, False, True, duration - min(stay, (0.5 - late) * duration), duration))
    return Plan(duration, turn, shift, tuple(footholds), cubic_path(first, second, duration, 15)[:, 0])


def _align_by_supports(first: Seam, second: Seam, turn: float, shift: Floats) -> tuple[float, Floats]:
    """Put the supports that both seams have as near together as they go, with at most a slight further turn."""
    feet, others = first.down & second.down, first.rests & second.rests
    ours, theirs = (np.vstack([seam.places[feet], seam.points[others]]) for seam in (first, second))
    if not len(ours):
        return turn, shift
    a, b = ((points - points.mean(axis=0)) @ [1j, 0, 1] for points in (ours, theirs @ turn_about_y(turn).T))
    if abs(twist := float(np.angle(np.vdot(b, a)))) < 0.3:
        turn += twist
    return turn, (ours - theirs @ turn_about_y(turn).T).mean(axis=0) * [1, 0, 1] + shift * [0, 1, 0]
