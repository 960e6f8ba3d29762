"""Choosing a cycle's first and last frame: near two marks, as in the paper, or anywhere in the clip.

With no marks, a stretch is judged by its ends' mismatch over its activity, which is the mean mismatch between its
first frame and the others. Standing has no activity, and after one step the other foot is in front, so neither passes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.model import Bools, Floats, Ints
from kinograph_compose._cycles.matching import States

FEWEST_FRAMES = 4
LONGEST = 6.0  # Seconds. A longer cycle needs marks.
_RATE = 30.0  # Frames a second at which the whole clip is scanned.
_GOOD = 0.35  # The most mismatch over activity that is still a cycle.
_LIVELY = 0.4  # A cycle with less than this share of another's activity is a pause beside it.
_FAIR, _SLIGHT = 0.6, 0.015  # More will do if the mismatch is slight in metres, as when only a hand waves.
_LEAST_ACTIVITY = 0.004  # Metres. Less is a pose that is held.
_BLOCK, _FINALISTS = 256, 2000


class Stretches(NamedTuple):
    """Candidate cycles, in frames."""

    firsts: Ints
    lasts: Ints
    mismatches: Floats
    activities: Floats

    @property
    def lengths(self) -> Ints:
        return self.lasts - self.firsts

    @property
    def faults(self) -> Floats:
        """Mismatch over activity. It is rounded so that the first of equal cycles wins."""
        return np.round(self.mismatches / self.activities, 4)

    def where(self, chosen: Bools | Ints) -> Stretches:
        return Stretches(self.firsts[chosen], self.lasts[chosen], self.mismatches[chosen], self.activities[chosen])

    def near(self, start: float | None, end: float | None, window: float, fps: float) -> Stretches:
        """Those that start or end in the window around whichever mark is given."""
        if start is None and end is None:
            return self
        apart = self.firsts - start if start is not None else self.lasts - (end or 0.0)
        return self.where(np.abs(apart) <= np.maximum(window * self.lengths, _skip(fps)) / 2)

    def best(self, count: int = 1) -> Stretches:
        return self.where(np.argsort(self.faults, kind="stable")[:count])


def _skip(fps: float) -> int:
    return max(round(fps / _RATE), 1)


def scan(states: States, fps: float, scale: float) -> Stretches:
    """Every stretch that goes somewhere and then comes nearer to its first frame than its neighbours do."""
    count, skip = len(states.shapes), _skip(fps)
    frames = np.unique(np.r_[0:count:skip, count - 1])
    reach, found = round(LONGEST * fps / skip), []
    for block in range(0, len(frames), _BLOCK):
        firsts, lasts = frames[block : block + _BLOCK], frames[block : block + _BLOCK + reach]
        lags = np.arange(len(lasts)) - np.arange(len(firsts))[:, None]
        mismatches = states.mismatches(firsts, lasts) * (lags > 0)
        activities = mismatches.cumsum(axis=1) / np.maximum(lags, 1)
        beside = np.pad(mismatches, ((0, 0), (1, 1)), mode="edge")
        is_dip = (mismatches <= beside[:, :-2]) & (mismatches <= beside[:, 2:])
        fits = (lasts - firsts[:, None] >= FEWEST_FRAMES) & (lags <= reach)
        rows, columns = np.nonzero(is_dip & fits & (activities > _LEAST_ACTIVITY * scale))
        found.append((firsts[rows], lasts[columns], mismatches[rows, columns], activities[rows, columns]))
    return Stretches(*map(np.concatenate, zip(*found, strict=True)))


def single_cycles(stretches: Stretches, scale: float) -> Stretches:
    """The good stretches that are like the best one, but hold its movement only once. There may be none."""
    good = stretches.where(stretches.faults < np.where(stretches.mismatches < _SLIGHT * scale, _FAIR, _GOOD))
    if not len(good.firsts):
        return good
    good = good.where(good.activities > _LIVELY * good.activities.max())
    best = good.best()
    while len((inner := _inside(good, best)).firsts):
        best = inner.best()
    is_alike = np.abs(np.log(good.lengths / best.lengths)) < 0.25
    return good.where(is_alike & (good.activities > 0.7 * best.activities))


def _inside(stretches: Stretches, outer: Stretches) -> Stretches:
    slack = 0.1 * outer.lengths
    is_within = (stretches.firsts >= outer.firsts - slack) & (stretches.lasts <= outer.lasts + slack)
    is_shorter = stretches.lengths < 0.65 * outer.lengths
    return stretches.where(is_within & is_shorter & (stretches.activities > 0.6 * outer.activities))


def around(stretches: Stretches, fps: float, count: int) -> tuple[Ints, Ints]:
    """The pairs of frames that the best of these stand for, since the scan skips frames."""
    best, reach = stretches.best(_FINALISTS // 10), _skip(fps) // 2 + 1
    shifts = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1, 1)
    pairs = np.clip(np.array([best.firsts, best.lasts])[:, None] + shifts, 0, count - 1).reshape(2, -1)
    firsts, lasts = np.unique(pairs[:, pairs[1] - pairs[0] >= FEWEST_FRAMES], axis=1)
    return firsts, lasts


def within(states: States, firsts: Ints, lasts: Ints) -> tuple[Ints, Ints]:
    """The most promising pairs of a frame from each of two windows."""
    mismatches = np.where(lasts - firsts[:, None] >= FEWEST_FRAMES, states.mismatches(firsts, lasts), np.inf)
    order = np.argsort(mismatches, axis=None, kind="stable")[: min(_FINALISTS, np.isfinite(mismatches).sum())]
    rows, columns = np.unravel_index(order, mismatches.shape)
    return firsts[rows], lasts[columns]
