"""Planning a biped's steps: every order that leads from the first clip's supports to the second's is tried."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from kinograph_spacetime._transition.steps.gaits import Gait
from kinograph_spacetime._transition.steps.plans import Foothold, Plan
from kinograph_spacetime._transition.steps.seams import Seam
from kinograph_spacetime._transition.steps.strides import plan_strides

_STEP_TIMES = 0.22, 0.8  # For an adult, in seconds.


def plan_steps(
    first: Seam, second: Seam, duration: float, turn: float, scale: float, *, physical: bool, thorough: bool
) -> Plan:
    """The few best orders have their times tuned. That is done more finely if `thorough`."""
    gaits = [Gait(first, second, each, duration, turn, scale) for each in _orders(first, second, duration / scale**0.5)]
    for gait in gaits:
        gait.start(physical=physical)
    for kept, nudge in ((4, 0.06), (2, 0.04), (1, 0.02), (1, 0.02)) if thorough else ((2, 0.05),):
        gaits = sorted(gaits, key=lambda gait: gait.cost)[:kept]
        for gait in gaits:
            if gait.cost < 4 * gaits[0].cost + 2:
                gait.tune(nudge)
    best = min(gaits, key=lambda gait: gait.cost, default=None)
    return best.plan() if best and best.cost < math.inf else plan_strides(first, second, duration, turn, scale)


def _orders(first: Seam, second: Seam, duration: float) -> Iterator[list[Foothold]]:
    """Feet take the weight in turn."""
    heads, tails = (itertools.permutations(np.flatnonzero(seam.down.any(axis=1)).tolist()) for seam in (first, second))
    counts = range(max(int(duration / _STEP_TIMES[1]) - 1, 0), int(duration / _STEP_TIMES[0]) + 1)
    for head, tail in itertools.product(heads, tails):
        leaving = [Foothold(foot, True, False) for foot in head]
        arriving = [Foothold(foot, False, True) for foot in tail]
        if len(head) == 2 and head == tail:
            yield [Foothold(foot, True, True) for foot in head]
        if head and tail and head[-1] == tail[0]:
            yield [*leaving[:-1], Foothold(tail[0], True, True), *arriving[1:]]
        for count, lead in itertools.product(counts, (0, 1)):
            order = [*leaving, *(Foothold((lead + n) % 2, False, False) for n in range(count)), *arriving]
            if (count or lead) and all(a.foot != b.foot for a, b in itertools.pairwise(order)):
                yield order
