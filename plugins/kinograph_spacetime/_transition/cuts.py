"""Choosing where to leave the first clip, where to enter the second, and how long to take."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import turn_about_y
from kinograph.model import Floats, Ints
from kinograph_spacetime._transition.plans import Plan
from kinograph_spacetime._transition.seams import Approach

_PLANNED, _NEIGHBOURS = 20, 3
# What costs 1, for an adult: m/s^2 between the poses, seconds cut away, seconds taken, and m/s of foot slip and noise.
_ACCELERATION, _LOST, _TAKEN, _SLIP, _NOISE = 12.0, 2.0, 0.4, 0.25, 0.4


class Cut(NamedTuple):
    """The seams, as frames of the two `Approach`es, and the number of frame steps between them."""

    first: int
    second: int
    steps: int


class Choices(NamedTuple):
    first: Sequence[int]
    second: Sequence[int]
    steps: Sequence[int]


def ranked_cuts(first: Approach, second: Approach, choices: Choices, plan: Callable[[Cut], Plan]) -> list[Cut]:
    """Best first. Poses are paired by the acceleration between them, and the best pairs have their steps planned."""
    if max(map(len, choices)) == 1:
        return [Cut(*(only for (only,) in choices))]
    prices = _seam_prices(first, choices.first)[:, None] + _seam_prices(second, choices.second)
    (leaving, out), (entering, into) = _features(first, choices.first), _features(second, choices.second)
    ranked = []
    for steps in choices.steps:
        seconds = steps / first.fps
        gaps = entering[None] - leaving[:, None] - seconds * (out[:, None] + into[None]) / 2
        squares = ((into[None] - out[:, None]) / seconds) ** 2 + 12 * gaps**2 / seconds**4  # The mean, on a cubic.
        costs = prices + squares.sum(axis=3).mean(axis=2) / _ACCELERATION**2 + seconds / (_TAKEN * first.scale**0.5)
        pairs = np.column_stack(np.unravel_index(np.argsort(costs, axis=None), costs.shape))
        own = []
        for i, j in itertools.islice(_apart(pairs), -(-_PLANNED // len(choices.steps))):
            cut = Cut(choices.first[i], choices.second[j], steps)
            own.append((costs[i, j] + plan(cut).cost, cut))
        # If the best cut fails, one that is much like it will too.
        for n, (cost, cut) in enumerate(own := sorted(own)):
            alike = sum(len(choices.steps) > 1 or other.first == cut.first for _, other in own[:n])
            ranked.append((cost * (1 + 0.5 * alike), cut))
    return [cut for _, cut in sorted(ranked)]


def _apart(pairs: Ints) -> Iterator[Ints]:
    """Those that are not next to an earlier one."""
    while len(pairs):
        yield pairs[0]
        pairs = pairs[np.abs(pairs - pairs[0]).max(axis=1) > _NEIGHBOURS]


def _features(side: Approach, frames: Sequence[int]) -> tuple[Floats, Floats]:
    """The contact points about the centre of mass, facing +z, and their velocities."""
    at, facing = np.array(frames), turn_about_y([side.heading(frame) for frame in frames])
    now, before = ((side.points[rows] - side.com[rows, None] * [1, 0, 1]) @ facing for rows in (at, at - 1))
    floor = np.percentile(side.points[..., 1].min(axis=1), 30)
    return now - [0, floor, 0], (now - before) * side.fps * side.sense


def _seam_prices(side: Approach, frames: Sequence[int]) -> Floats:
    """A seam is best near the clip's end, where a foot is firmly down, and where the last step is no glitch."""
    at, pace = np.array(frames), side.scale**0.5
    slip = np.linalg.norm(side.soles[at] - side.soles[at - 1], axis=3).min(axis=(1, 2), initial=np.inf) * side.fps
    back = np.maximum(at - max(round(side.fps / 30), 2), 0)
    usual = (side.points[at] - side.points[back]) / (at - back)[:, None, None]
    noise = np.linalg.norm(side.points[at] - side.points[at - 1] - usual, axis=2).max(axis=1) * side.fps
    lost = (len(side.com) - 1 - at) / side.fps
    return lost / (_LOST * pace) + np.minimum(slip / (_SLIP * pace), 1.5) ** 2 + (noise / (_NOISE * pace)) ** 2
