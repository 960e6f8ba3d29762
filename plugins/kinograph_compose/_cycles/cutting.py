"""Cutting one cycle out of a clip."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kinograph import InputError
from kinograph.mechanics import find_loop, resample_poses
from kinograph.model import Floats, Ints, Motion
from kinograph_compose._cycles import search
from kinograph_compose._cycles.landmarks import Landmarks
from kinograph_compose._cycles.matching import States
from kinograph_compose._cycles.path import Stride

_LEAST_ACTIVITY = 0.004  # Metres, for an adult. Less is a pose that is held.
_EXACT = 0.01  # Mismatch over activity, of cycles that are copies.
_SLACK = 1e-3  # Of a frame: files and people round their times.


class Marks(NamedTuple):
    """Where a cycle roughly starts and ends, in seconds, and the width of the window around each, in cycles."""

    start: float | None
    end: float | None
    window: float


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


def cut_cycle(motion: Motion, landmarks: Landmarks, marks: Marks, least_turn: float, fixed: list[int]) -> Cut:
    poses, fps = motion.poses[motion.lead_in :], motion.fps
    if len(poses) <= search.FEWEST_FRAMES:
        raise InputError(f"a loop needs more than {search.FEWEST_FRAMES} frames, but the clip has {len(poses)}.")
    start, end = _marked_frames(motion, marks)
    states = States(landmarks.positions(poses), fps, landmarks.pace)
    whole = _whole_clip(motion, landmarks, fixed)
    if whole is not None:
        reach = marks.window / 2 * whole.period + 1
        is_marked = (start or 0) < reach and (end is None or end > whole.period - reach)
        whole = whole if is_marked else None

    if start is not None and end is not None:
        if whole is not None:
            return whole
        reach = marks.window / 2 * (end - start)
        pairs = search.within(states, _window(start, reach, len(poses)), _window(end, reach, len(poses)))
        if not len(pairs[0]):
            raise InputError(f"start and end must be at least {search.FEWEST_FRAMES} frames of the clip apart.")
    else:
        stretches = search.scan(states, fps, _LEAST_ACTIVITY * landmarks.scale)
        for mark, frames in (start, "firsts"), (end, "lasts"):
            if mark is not None:
                reach = np.maximum(marks.window / 2 * stretches.lengths, max(fps / 50, 0.5))
                stretches = stretches.where(np.abs(getattr(stretches, frames) - mark) <= reach)
        cycles = search.single_cycles(stretches)
        if whole is not None and not ((cycles.faults < _EXACT) & (cycles.lengths < 0.65 * whole.period)).any():
            return whole
        if not len(cycles.firsts):
            raise InputError(_no_cycle(motion, states, stretches, marks))
        pairs = search.around(cycles, fps, len(poses))
    first, last = search.best_pair(states, *pairs, least_turn, (start or 0, end or 0))
    return _between(motion, first, last, states.overrun(first, last) if marks.window else 0.0)


def _marked_frames(motion: Motion, marks: Marks) -> tuple[float | None, float | None]:
    """The marks in frames after the lead-in. An end may lie a little beyond the clip, as its duration often does."""
    count, (start, end, _) = motion.frame_count - motion.lead_in, marks
    span = f"the motion runs from {motion.lead_in / motion.fps:.4g} to {motion.times[-1]:.4g} s"
    if start is not None and end is not None and end <= start:
        raise InputError(f"end must be after start, but they are {end:g} and {start:g} s.")
    first, last = (None if mark is None else mark * motion.fps - motion.lead_in for mark in (start, end))
    if first is not None and first > count - 1:
        raise InputError(f"start is {start:g} s, but {span}.")
    if last is not None and not 0 < last <= count + 0.1 * (last - (first or 0)):
        raise InputError(f"end is {end:g} s, but {span}.")
    return None if first is None else max(first, 0.0), None if last is None else min(last, count - 1.0)


def _window(mark: float, reach: float, count: int) -> Ints:
    low = min(math.ceil(mark - reach - _SLACK), round(mark))
    high = max(math.floor(mark + reach + _SLACK), round(mark))
    return np.arange(max(low, 0), min(high + 1, count))


def _whole_clip(motion: Motion, landmarks: Landmarks, fixed: list[int]) -> Cut | None:
    poses = motion.poses[motion.lead_in :]
    loop = find_loop(motion.skeleton, poses, sorted(set(landmarks.joints)), landmarks.scale)
    if loop is None:
        return None
    frames = np.arange(-1, loop.period + 2)
    laps = np.where((frames >= 0) & (frames < len(poses)), 0, frames // loop.period)
    stride = Stride(np.zeros(3), loop.travel, 0.0)
    unrolled = stride.move_poses(motion.skeleton, poses[frames - laps * loop.period], laps.astype(float), fixed)
    return Cut(unrolled, frames.astype(np.float64) + motion.lead_in, (True, True), is_whole=True)


def _between(motion: Motion, first: int, last: int, overrun: float) -> Cut:
    """A true period is no whole number of frames, so the cycle is played up to half a frame faster or slower."""
    poses, period = motion.poses[motion.lead_in :], last - first
    final = len(poses) - 1
    length = min(period + (overrun if abs(overrun) > _SLACK else 0.0), final)
    start = float(np.clip(first - (length - period) / 2, 0, final - length))
    frames = start + np.arange(-1, period + 2) * (length / period)
    low, high = max(first - 8, 0), last + 9
    shown = resample_poses(motion.skeleton, poses[low:high], np.clip(frames, 0, final) - low)
    return Cut(shown, frames + motion.lead_in, (bool(frames[0] >= 0), bool(frames[-1] <= final)))


def _no_cycle(motion: Motion, states: States, stretches: search.Stretches, marks: Marks) -> str:
    where = "".join(
        f" that {verb} near {mark:g} s"
        for verb, mark in zip(("starts", "ends"), marks, strict=False)
        if mark is not None
    )
    advice = f"Give start and end to loop a stretch all the same, or one that is longer than {search.LONGEST:g} s."
    if not len(stretches.firsts) or stretches.faults.min() > 1:
        return f"the clip has no cycle{where}: it never leaves a pose and comes back to it. {advice}"
    best = stretches.best()
    start, end = (np.r_[best.firsts, best.lasts] + motion.lead_in) / motion.fps
    gap = 100 * states.gaps(best.firsts, best.lasts, 0.0)[0]
    nearest = f"The nearest, from {start:.2f} to {end:.2f} s, ends {gap:.0f} cm from how it starts."
    return f"the clip has no cycle{where}. {nearest} {advice}"
