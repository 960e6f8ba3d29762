"""Kinodynamics for any system: the window, the states, and their error against full simulation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kinograph import InputError, Summary, node, progress
from kinograph.model import Floats, Ints, Measures
from kinograph.modes import settling_time
from kinograph.systems import States, System, Window
from kinograph_kinodynamics._settings import Positive

_BATCH = 256  # Frames at a time, which bounds the memory that a system works in.
_TRIED = 256  # So many frames are tried while a window is chosen.
_ALL_TRIED = 1e6  # Then all are, if their states come to no more numbers than this.
_MARGIN, _GROWTH = 0.8, 1.15  # The share of the threshold that those may use, and the least that a window then grows.


class Compared(NamedTuple):
    window_error: Measures
    summary: Summary


@node
def window(
    system: System,
    *,
    seconds: Annotated[float, Field(ge=0, le=600)] | None = None,
    threshold: Positive = 0.001,
    longest: Annotated[float, Field(gt=0, le=600)] = 4.0,
) -> Window:
    """Choose how long each frame is simulated for, so that the result looks like one full simulation.

    Args:
        seconds: Set it by hand. When absent it comes from the system's modes and the clip's largest accelerations,
            and is lengthened if a trial shows that it must be.
        threshold: The distance from full simulation that would be seen, in metres.
        longest: The most seconds to choose.
    """
    if seconds is not None:
        return Window(seconds, threshold)
    estimate = min(settling_time(system.modes(), threshold), longest)
    return lengthened(system, Window(estimate, threshold, estimate, longest))


def lengthened(system: System, window: Window) -> Window:
    """The window in whole frames, and as much longer as a trial against full simulation calls for."""
    threshold, limit = window.threshold, max(math.floor(window.longest * system.fps), 1)
    length = min(max(math.ceil(window.seconds * system.fps - 1e-6), 1), limit)
    # Modes are linear, and know nothing of stops, the floor or resonance.
    full, every = system.simulate_fully(), np.arange(system.frame_count)
    disturbance = np.concatenate([_distances(system, system.kinematic(part), full[part]) for part in _batches(every)])
    while length < limit:
        progress(f"trying {length / system.fps:.2f} s")
        error = _worst_error(system, _hardest_frames(disturbance, length), length, full)
        if error <= _MARGIN * threshold:
            if not _TRIED < len(every) <= _ALL_TRIED / full.shape[1]:
                break
            if (error := _worst_error(system, every, length, full)) <= threshold:
                break
        if not math.isfinite(error):
            raise InputError("the simulation diverged: raise the tension or the damping")
        length = min(math.ceil(length * max(_GROWTH, 1 + 0.15 * math.log(error / threshold))), limit)
    return replace(window, seconds=length / system.fps)


@node
def simulate(system: System, window: Window, *, frames: list[int] | None = None) -> States:
    """Simulate each frame by itself, from the kinematic state one window before it.

    Args:
        frames: Which, from 0 and in any order. All when absent.
    """
    count = system.frame_count
    chosen = np.arange(count) if frames is None else np.array(frames, dtype=np.int64)
    if not len(chosen) or chosen.min() < 0 or chosen.max() >= count:
        raise InputError(f"frames must be one or more numbers from 0 to {count - 1}, but are {chosen.tolist()}")
    parts = []
    for part in _batches(chosen):
        progress(f"frame {part[0]} of {count}")
        parts.append(system.simulate(part, window.seconds))
        if len(lost := part[~np.isfinite(parts[-1]).all(axis=1)]):
            raise InputError(f"the simulation of frame {lost[0]} diverged: raise the tension or the damping")
    return States(chosen, np.concatenate(parts))


@node
def window_error(system: System, window: Window, states: States) -> Compared:
    """Measure how far the states are from one full simulation, and from the source, at the furthest point."""
    full = system.simulate_fully()
    error, departure = np.full((2, system.frame_count), np.nan)
    for rows in _batches(np.arange(len(states.frames))):
        frames, values = states.frames[rows], states.values[rows]
        error[frames] = _distances(system, values, full[frames])
        departure[frames] = _distances(system, values, system.kinematic(frames))
    figures = {"window": window.seconds, "threshold": window.threshold}
    figures |= {"window_error": float(np.nanmax(error)), "departure": float(np.nanmax(departure))}
    units = dict.fromkeys(figures, "m") | {"window": "s"}
    note = (
        f"With a window of {window.seconds:.2f} s, no point is over {figures['window_error'] * 1000:.2f} mm from full"
        f" simulation, or {figures['departure'] * 100:.1f} cm from the clip that it follows."
    )
    if figures["window_error"] > window.threshold:
        note += (
            f" That is over the threshold of {window.threshold * 1000:g} mm, most of all at frame"
            f" {np.nanargmax(error)}: lengthen the window, or raise the tension or the damping."
        )
    columns = {name: round(figures[name], 6) for name in ("window", "window_error")}
    measures = Measures({"window_error": error, "departure": departure}, units, figures)
    return Compared(measures, Summary(dict(columns), (note,)))


def _batches(numbers: Ints) -> list[Ints]:
    return [numbers[first : first + _BATCH] for first in range(0, len(numbers), _BATCH)]


def _distances(system: System, states: Floats, others: Floats) -> Floats:
    return np.linalg.norm(system.points(states) - system.points(others), axis=2).max(axis=1)


def _worst_error(system: System, frames: Ints, length: int, full: Floats) -> float:
    parts = [_distances(system, system.simulate(part, length / system.fps), full[part]) for part in _batches(frames)]
    return float(np.concatenate(parts).max())


def _hardest_frames(disturbance: Floats, length: int) -> Ints:
    """Frames whose windows start where full simulation is far from the clip or changing fast, and an even spread."""
    if len(disturbance) <= max(_TRIED, length):
        return np.arange(len(disturbance))
    at_start = disturbance[: len(disturbance) - length]
    starts = [np.argsort(-size)[: _TRIED // 4] for size in (at_start, np.abs(np.diff(at_start)))]
    spread = np.linspace(0, len(at_start) - 1, _TRIED // 2).astype(np.int64)
    return np.unique(np.concatenate([*starts, spread])) + length
