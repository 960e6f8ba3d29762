"""Cutting cycles out of a clip."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import find_loop, resample_poses
from kinograph.model import Floats
from kinograph_compose._cycles.path import Stride
from kinograph_compose._cycles.search import FEWEST_FRAMES
from kinograph_compose._cycles.subject import Subject

EXACT = 0.001  # Metres, for an adult: what rounding in a file can do to a copy of a pose.


class Cut(NamedTuple):
    """A cycle of P frames, with its closing frame and one more at each end: P + 3 in all.

    Attributes:
        frames: The frames of the clip that they show, which may be fractional or lie beyond it.
        has_margins: Whether the frame before the cycle, and the one after its closing frame, are known.
        is_whole: Whether the clip was this loop already.
    """

    poses: Floats
    frames: Floats
    has_margins: tuple[bool, bool]
    is_whole: bool = False

    @property
    def period(self) -> int:
        return len(self.poses) - 3

    @property
    def length(self) -> float:
        """How many of the clip's frames the cycle took."""
        return float(self.frames[-2] - self.frames[1])


def whole_clip(subject: Subject, *, once: bool) -> Cut | None:
    """The clip as a cycle, if its last frame repeats its first or leads into it. With `once`, copies are left out."""
    poses, (first, before, last) = subject.poses, subject.positions[[0, -2, -1]]
    period, stride = len(poses) - 1, Stride.between(first, last)
    if _misses(first, last).max() > EXACT * subject.scale:
        loop = find_loop(subject.skeleton, poses, sorted(set(subject.landmarks.joints)), subject.scale)
        is_next = _misses(first, 2 * last - before).mean() < _misses(first, last).mean()
        if loop is None or loop.period == period or not is_next:
            return None
        period, stride = loop.period, Stride(stride.pivot, loop.travel, 0.0)
    if once and (shortest := _shortest_period(subject, period)) < period:
        period, stride = shortest, Stride.between(first, subject.positions[shortest])
    frames = np.arange(-1, period + 2)
    laps = np.where((frames >= 0) & (frames < len(poses)), 0, frames // period)
    unrolled, stride = poses[frames - laps * period], subject.kept(stride, period)
    unrolled[laps != 0] = stride.move_poses(subject.skeleton, unrolled[laps != 0], 1.0 * laps[laps != 0], subject.fixed)
    return Cut(unrolled, frames.astype(np.float64), (True, True), is_whole=True)


def _shortest_period(subject: Subject, period: int) -> int:
    """A loop may be several copies of one cycle."""
    count, exact = len(subject.poses), 2 * EXACT * subject.scale
    if np.ptp(subject.positions, axis=0).max() < 10 * exact:
        return period
    for length in (length for length in range(FEWEST_FRAMES, period) if period % length == 0):
        if all(_misses(*subject.positions[[frame, frame + length]]).max() < exact for frame in range(count - length)):
            return length
    return period


def _misses(before: Floats, after: Floats) -> Floats:
    return Stride.between(before, after).misses(before, after)


def between(subject: Subject, first: int, last: int, overrun: float) -> Cut:
    """The cycle that lasts `overrun` frames longer than from `first` to `last`.

    A true period is no whole number of frames, so it is played up to half a frame faster or slower. If the clip stops
    just short of a cycle, it is continued by up to a frame.
    """
    final, length = len(subject.poses) - 1, last - first + overrun
    period = round(length)
    start = float(np.clip(first - (length - period) / 2, 0, max(final - length, 0)))
    frames = start + np.arange(-1, period + 2) * (length / period)
    low, high = max(first - 8, 0), last + 9
    poses = resample_poses(subject.skeleton, subject.poses[low:high], frames - low)
    return Cut(poses, frames, (bool(frames[0] >= 0), bool(frames[-1] <= final)))
