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

_PLANNED = 14


class Cut(NamedTuple):
    """The seams, as frames of the two `Approach`es, and the number of frame steps between them."""

    first: int
    second: int
    steps: int
    plan: Plan


def best_cuts(
    first: Approach,
    second: Approach,
    frames: tuple[Sequence[int], Sequence[int]],
    steps: Sequence[int],
    plan: Callable[[int, int, int, bool], Plan],
    scale: float,
) -> list[Cut]:
    """The best two, of different lengths. Poses are paired by the acceleration between them, and a few are planned."""
    (leaving, out), (entering, into) = _features(first, frames[0]), _features(second, frames[1])
    efforts = []
    for seconds in np.array(steps) / first.fps:
        gaps = entering[None] - leaving[:, None] - seconds * (out[:, None] + into[None]) / 2
        bends = ((into[None] - out[:, None]) / seconds) ** 2 + 12 * gaps**2 / seconds**4
        efforts.append(bends.sum(axis=3).mean(axis=2) / 12**2)
    # Frames that are cut away have a small price, as has a long transition.
    lost = [(len(side.com) - 1 - np.array(some)) / side.fps for side, some in zip((first, second), frames, strict=True)]
    prices = 0.5 * (lost[0][:, None] + lost[1] + 6 * np.array(steps)[:, None, None] / first.fps) / scale**0.5
    unsteady = [_unsteadiness(side, some, scale) for side, some in zip((first, second), frames, strict=True)]
    costs = np.array(efforts) + prices + unsteady[0][:, None] + unsteady[1]
    order = np.dstack(np.unravel_index(np.argsort(costs.reshape(len(steps), -1), axis=1), costs.shape[1:]))

    def planned(length: int, i: int, j: int, thorough: bool) -> tuple[float, tuple[int, int, int], Cut]:
        cut = frames[0][i], frames[1][j], steps[length]
        found = plan(*cut, thorough)
        return found.cost + costs[length, i, j], (length, i, j), Cut(*cut, found)

    chosen = [(0, 0, 0)]
    if costs.size > 1:
        each = -(-_PLANNED // len(steps))
        rough = [
            min(planned(n, i, j, False) for i, j in itertools.islice(_apart(pairs), each))
            for n, pairs in enumerate(order)
        ]
        chosen = [choice for _, choice, _ in sorted(rough)[:2]]
    return [cut for _, _, cut in sorted(planned(*choice, True) for choice in chosen)]


def _apart(pairs: Ints) -> Iterator[Ints]:
    """Those that are not next to an earlier one."""
    while len(pairs):
        yield pairs[0]
        pairs = pairs[np.abs(pairs - pairs[0]).max(axis=1) > 3]


def _features(side: Approach, frames: Sequence[int]) -> tuple[Floats, Floats]:
    """The contact points about the centre of mass, facing +z, and their velocities."""
    at, facing = np.array(frames), turn_about_y([side.heading(frame) for frame in frames])
    now, before = ((side.points[rows] - side.com[rows, None] * [1, 0, 1]) @ facing for rows in (at, at - 1))
    levels = np.percentile(side.points[..., 1].min(axis=1), 30)
    return now - [0, levels, 0], (now - before) * side.fps * side.sense


def _unsteadiness(side: Approach, frames: Sequence[int], scale: float) -> Floats:
    """A seam is best where a foot is firmly down, and where the last step is no glitch."""
    at = np.array(frames)
    speeds = np.linalg.norm(side.soles[at] - side.soles[at - 1], axis=3).min(axis=(1, 2), initial=np.inf) * side.fps
    back = np.maximum(at - max(round(side.fps / 30), 2), 0)
    usual = (side.points[at] - side.points[back]) / (at - back)[:, None, None]
    noise = np.linalg.norm(side.points[at] - side.points[at - 1] - usual, axis=2).max(axis=1) * side.fps
    return np.minimum(speeds / (0.25 * scale**0.5), 1.5) ** 2 + (noise / (0.4 * scale**0.5)) ** 2
