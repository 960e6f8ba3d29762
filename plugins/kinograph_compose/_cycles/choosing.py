"""Which cuts are worth trying, given the marks or none."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kinograph import InputError
from kinograph.model import Floats, Ints, Motion
from kinograph_compose._cycles import search
from kinograph_compose._cycles.cutting import Cut, between, whole_clip
from kinograph_compose._cycles.matching import States
from kinograph_compose._cycles.subject import Subject
from kinograph_compose._timing import SLACK

_ROUGH, _VARIATION = 0.9, 0.05  # Mismatch over activity, and metres of jump, of a clip that is barely a cycle.
_LEAST_OVERRUN = 0.02  # Of a frame.
_FARTHEST = 1000  # Frames from a mark. Every frame of one window is compared with every frame of the other.
_TRIALS, _TRIAL_FRAMES = 6, 2000  # The most cuts to try, and the most frames in them all.
_APART = 0.06  # Of a cycle. Cuts that start nearer than this are much the same.
_TURNING = 0.03  # Metres of mismatch, for an adult, that it is worth to find a straight cycle.


class Marks(NamedTuple):
    """Where a cycle roughly starts and ends, in seconds, and the width of the window around each, in cycles."""

    start: float | None
    end: float | None
    window: float


def promising_cuts(subject: Subject, marks: Marks) -> list[Cut]:
    count = len(subject.poses)
    if count <= search.FEWEST_FRAMES:
        raise InputError(f"a loop needs more than {search.FEWEST_FRAMES} frames, but the clip has {count}.")
    start, end = _marked_frames(subject.motion, marks)
    is_marked, reach = start is not None and end is not None, marks.window / 2 * count + 0.5
    spans_clip = (start or 0) < reach and (end is None or end > count - 1 - reach)
    if spans_clip and (whole := whole_clip(subject, once=not is_marked)) is not None:
        return [whole]
    states = States(subject.positions, subject.fps, subject.landmarks.time_scale)
    if start is not None and end is not None:
        reach = min(marks.window / 2 * (end - start), _FARTHEST)
        firsts, lasts = search.within(states, _window(start, reach, count), _window(end, reach, count))
        if not len(firsts):
            raise InputError(f"start and end must be at least {search.FEWEST_FRAMES} frames of the clip apart.")
    else:
        stretches = search.scan(states, subject.fps, subject.scale).near(start, end, marks.window, subject.fps)
        cycles = search.single_cycles(stretches, subject.scale)
        cycles = cycles if len(cycles.firsts) else _barely_one_cycle(subject, stretches)
        if not len(cycles.firsts):
            raise InputError(_no_cycle(subject, stretches, marks))
        firsts, lasts = search.around(cycles, subject.fps, count)
    cuts = []
    for first, last in _best_pairs(subject, states, firsts, lasts, start or 0):
        cuts.append(between(subject, first, last, 0.0))
        if marks.window and abs(overrun := states.overrun(first, last)) > _LEAST_OVERRUN:
            cuts.append(between(subject, first, last, overrun))
    return cuts


def turning_cost(subject: Subject, turns: Floats) -> Floats:
    """A walk often starts or ends with a turn. Unless turns are asked for, its straight part is the one to loop."""
    return np.asarray((turns != 0) * (subject.path != "follow") * _TURNING * subject.scale)


def _barely_one_cycle(subject: Subject, stretches: search.Stretches) -> search.Stretches:
    """The whole clip, if it ends about a frame from its first pose. Velocities are poorly known at a clip's ends."""
    whole = stretches.where((stretches.lengths == len(subject.poses) - 1) & (stretches.faults < _ROUGH))
    shapes = subject.positions[-2:] - subject.positions[-2:].mean(axis=1, keepdims=True)
    step = np.linalg.norm(shapes[1] - shapes[0], axis=1).max()
    return whole.where(subject.jumps(whole.firsts, whole.lasts)[0] < step + _VARIATION * subject.scale)


def _best_pairs(subject: Subject, states: States, firsts: Ints, lasts: Ints, mark: float) -> list[tuple[int, int]]:
    """Those with the least mismatch and the least jump of any one landmark. Of equals, the nearest to the mark."""
    jumps, turns = subject.jumps(firsts, lasts)
    costs = jumps + turning_cost(subject, turns)
    for first in np.unique(firsts):
        costs[firsts == first] += states.mismatches(np.array([first]), lasts[firsts == first])[0]
    order, pairs = np.lexsort((np.abs(firsts - mark), costs.round(4))), list[tuple[int, int]]()
    period = int(lasts[order[0]] - firsts[order[0]])
    while len(order) and len(pairs) < np.clip(_TRIAL_FRAMES // period, 1, _TRIALS):
        pairs.append((int(firsts[order[0]]), int(lasts[order[0]])))
        order = order[np.abs(firsts[order] - pairs[-1][0]) > _APART * period]
    return pairs


def _marked_frames(motion: Motion, marks: Marks) -> tuple[float | None, float | None]:
    """The marks in frames after the lead-in. An end may lie beyond the clip, as it may for a trim."""
    final, (start, end, _) = motion.frame_count - motion.lead_in - 1.0, marks
    span = f"the motion runs from {motion.lead_in / motion.fps:.4g} to {motion.times[-1]:.4g} s"
    if start is not None and end is not None and end <= start:
        raise InputError(f"end must be after start, but they are {end:g} and {start:g} s.")
    first, last = (None if mark is None else mark * motion.fps - motion.lead_in for mark in (start, end))
    if first is not None and first >= final:
        raise InputError(f"start is {start:g} s, but {span}.")
    if last is not None and last <= 0:
        raise InputError(f"end is {end:g} s, but {span}.")
    return None if first is None else max(first, 0.0), None if last is None else min(last, final)


def _window(mark: float, reach: float, count: int) -> Ints:
    low = min(math.ceil(mark - reach - SLACK), round(mark))
    high = max(math.floor(mark + reach + SLACK), round(mark))
    return np.arange(max(low, 0), min(high + 1, count))


def _no_cycle(subject: Subject, stretches: search.Stretches, marks: Marks) -> str:
    fault = "the clip has no cycle"
    if marks.start is not None:
        fault += f" that starts near {marks.start:g} s"
    if marks.end is not None:
        fault += f" that ends near {marks.end:g} s"
    advice = f"To loop a stretch all the same, or one of over {search.LONGEST:g} s, give both start and end."
    if not len(stretches.firsts) or stretches.faults.min() > 1:
        return f"{fault}: it never leaves a pose and comes back to it. {advice}"
    best = stretches.best()
    start, end = (np.r_[best.firsts, best.lasts] + subject.motion.lead_in) / subject.fps
    (jump,), _ = subject.jumps(best.firsts, best.lasts)
    return f"{fault}. The nearest, from {start:.2f} to {end:.2f} s, would jump by {100 * jump:.0f} cm. {advice}"
