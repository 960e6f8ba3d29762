"""Choosing where to leave the first clip, where to enter the second, and how long to take."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import turn_about_y
from kinograph.model import Floats, Ints
from kinograph_spacetime._transition.steps.plans import Plan
from kinograph_spacetime._transition.steps.seams import Approach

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


def promising_cuts(first: Approach, second: Approach, choices: Choices) -> dict[Cut, float]:
    """The best few of each length, with their prices. Poses are paired by the acceleration between them."""
    if max(map(len, choices)) == 1:
        return {Cut(*(only for (only,) in choices)): 0.0}
    prices = _seam_prices(first, choices.first)[:, None] + _seam_prices(second, choices.second)
    (leaving, out), (entering, into) = _features(first, choices.first), _features(second, choices.second)
    found = {}
    for steps in choices.steps:
        seconds = steps / first.fps
        gaps = entering[None] - leaving[:, None] - seconds * (out[:, None] + into[None]) / 2
        squares = ((into[None] - out[:, None]) / seconds) ** 2 + 12 * gaps**2 / seconds**4  # The mean, on a cubic.
        costs = prices + squares.sum(axis=3).mean(axis=2) / _ACCELERATION**2 + seconds / (_TAKEN * first.scale**0.5)
        pairs = np.column_stack(np.unravel_index(np.argsort(costs, axis=None), costs.shape))
        for i, j in itertools.islice(_apart(pairs), -(-_PLANNED // len(choices.steps))):
            found[Cut(choices.first[i], choices.second[j], steps)] = float(costs[i, j])
    return found


def ranked_cuts(prices: dict[Cut, float], plan: Callable[[Cut], Plan]) -> list[Cut]:
    """Best first, once their steps are planned. If a cut fails, one that is much like it will too, so those wait."""
    if len(prices) == 1:
        return list(prices)
    costs, lengths = {cut: price + plan(cut).cost for cut, price in prices.items()}, {cut.steps for cut in prices}
    seen = Counter[int]()
    for cut in sorted(costs, key=costs.__getitem__):
        kind = cut.steps if len(lengths) > 1 else cut.first
        costs[cut] *= 1 + 0.5 * seen[kind]
        seen[kind] += 1
    return sorted(costs, key=costs.__getitem__)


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
    at, time_scale = np.array(frames), side.scale**0.5
    slip = np.linalg.norm(side.soles[at] - side.soles[at - 1], axis=3).min(axis=(1, 2), initial=np.inf) * side.fps
    back = np.maximum(at - max(round(side.fps / 30), 2), 0)
    usual = (side.points[at] - side.points[back]) / (at - back)[:, None, None]
    noise = np.linalg.norm(side.points[at] - side.points[at - 1] - usual, axis=2).max(axis=1) * side.fps
    lost = (len(side.com) - 1 - at) / side.fps
    return (
        lost / (_LOST * time_scale)
        + np.minimum(slip / (_SLIP * time_scale), 1.5) ** 2
        + (noise / (_NOISE * time_scale)) ** 2
    )
