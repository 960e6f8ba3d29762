"""From planned footholds to the times at which each contact point rests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.model import Body, Floats
from kinograph_spacetime._transition.steps.plans import SAME_PLACE, Foothold, Plan
from kinograph_spacetime._transition.steps.seams import Seam, feet_of

# For an adult: the seconds from a heel's landing to the ball's, and from its lifting to the ball's.
SLAP, _ROLL = 0.08, 0.2


class HeldPoint(NamedTuple):
    """A contact point rests from `on` to `off`. It is a support unless the two clips have it at different places."""

    point: int
    on: float
    off: float
    start: Floats
    end: Floats

    @property
    def is_support(self) -> bool:
        return bool(np.array_equal(self.start, self.end))


def held_points(body: Body, plan: Plan, first: Seam, second: Seam) -> list[HeldPoint]:
    holds = [hold for foothold in plan.footholds for hold in _rolled(body, foothold, first, second)]
    # Hands and the like stay if both clips have them at one place, and else leave and arrive in their own time.
    for point in np.flatnonzero(first.rests | second.rests).tolist():
        start, end = first.points[point], second.points[point]
        if first.rests[point] and second.rests[point] and np.abs(end - start).max() < SAME_PLACE * body.scale:
            holds.append(HeldPoint(point, 0.0, plan.duration, start, end))
            continue
        if first.rests[point]:
            holds.append(HeldPoint(point, 0.0, 0.2 * plan.duration, start, start))
        if second.rests[point]:
            holds.append(HeldPoint(point, 0.8 * plan.duration, plan.duration, end, end))
    return [h._replace(end=h.start) if np.linalg.norm(h.end - h.start) < 0.001 * body.scale else h for h in holds]


def _rolled(body: Body, hold: Foothold, first: Seam, second: Seam) -> list[HeldPoint]:
    """A walking foot lands on its heel, a running one on its ball, and both leave from the ball."""
    foot, time_scale = hold.foot, body.time_scale
    on, off = hold.on + hold.is_first * first.delays[foot], hold.off - hold.is_second * second.delays[foot]
    if off <= on:  # It is off the ground before it has stopped slipping.
        return []
    at_first = first.down[foot].tolist() if hold.is_first else [not hold.runs, hold.runs]
    at_last = second.down[foot].tolist() if hold.is_second else [False, True]
    if hold.is_second and not hold.is_first and off - on < (SLAP + _ROLL) * time_scale and not at_last[0]:
        at_first = [False, True]
    starts, points, holds = hold.where(first, second), list(feet_of(body).values())[foot], []
    ends = second.places[foot] if hold.is_second else starts
    for side, (lands, leaves) in enumerate(_roll_times(on, off, at_first, at_last, time_scale)):
        start, end = starts[side], ends[side]
        if not (at_first[side] and at_last[side]):
            start = end = end if at_last[side] else start
        if leaves > lands and (side == 1 or points[0] != points[1]):
            lift = [0, body.points[points[side]].radius, 0]
            holds.append(HeldPoint(points[side], float(lands), float(leaves), start + lift, end + lift))
    return holds


def _roll_times(
    on: float, off: float, at_first: list[bool], at_last: list[bool], time_scale: float
) -> list[tuple[float, float]]:
    """When the heel and the ball are down, given which of them are at the start of a stance and at its end."""
    slap = SLAP * time_scale
    if at_first[0]:
        heel = on, off if at_last[0] else max(off - _ROLL * time_scale, on + 0.4 * (off - on))
    else:
        heel = (max(off - 2 * slap, (on + off) / 2), off) if at_last[0] else (off, on)
    if not (at_first[1] or at_last[1] or off - on > 3 * slap):
        return [heel, (off, on)]
    return [heel, (on if at_first[1] else min(on + slap, heel[1]), off if at_last[1] else max(off - slap, heel[0]))]
