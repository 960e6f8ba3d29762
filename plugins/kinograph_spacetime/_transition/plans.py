"""What is settled before a transition is solved: where the second clip lies, and when each foot is down."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import smoothstep
from kinograph.model import Floats
from kinograph_spacetime._transition.seams import Seam


class Foothold(NamedTuple):
    """A foot is down from `on` to `off`. It is the one that a clip has at its seam, or a new one at `places`."""

    foot: int
    is_first: bool
    is_second: bool
    on: float = 0.0
    off: float = 0.0
    runs: bool = False
    places: Floats | None = None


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


def cubic_path(first: Seam, second: Seam, duration: float, count: int) -> Floats:
    """(count, 2, 3) positions and accelerations of the centre of mass, which meet both seams at their velocities."""
    t, gap = np.linspace(0, 1, count)[:, None], second.com - first.com
    leaving, arriving = duration * first.velocity, duration * second.velocity
    positions = first.com + smoothstep(t) * gap + t * (1 - t) * ((1 - t) * leaving - t * arriving)
    accelerations = (6 - 12 * t) * gap + (6 * t - 4) * leaving + (6 * t - 2) * arriving
    return np.stack([positions, accelerations / duration**2], axis=1)


def plan_plainly(first: Seam, second: Seam, duration: float, turn: float, scale: float) -> Plan:
    """For any number of feet: each stays while it can reach, then swings to where the second clip has it."""
    turn, shift = align_by_velocity(first, second, duration, turn)
    second, footholds = second.moved(turn, shift), list[Foothold]()
    stay = 0.12 * scale / max(math.hypot(*first.velocity), math.hypot(*second.velocity), 1e-6)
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
