"""Measuring a flight as Shapiro and Lee do."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import fit_parabola, low_pass
from kinograph.model import GRAVITY, BallisticPath, Body, Flight, Floats, Measures, Motion

_CAPTURE_ERROR = 0.01  # Metres by which wobbling markers bend an adult's arc.


def gravity_margin(body: Body, duration: float) -> float:
    """How far capture error alone could move a flight's fitted gravity, in g."""
    return 8 * _CAPTURE_ERROR * body.scale / (GRAVITY * duration**2)


class FlightErrors(NamedTuple):
    """The paper's normalised errors in each frame. One is None where what it is divided by is nearly zero."""

    straightness: Floats | None
    linear: Floats | None
    angular: Floats | None
    drift: Floats
    """Angular momentum less its mean, not normalised."""


def flight_errors(measures: Measures, body: Body, fps: float, start: int, end: int) -> FlightErrors:
    time_scale = math.sqrt(body.scale)
    track = measures.series["com"][start:end, ::2] - measures.series["com"][start, ::2]
    straightness = None
    if (length := np.linalg.norm(track[-1])) >= 0.01 * body.scale:
        along = np.clip(track @ track[-1] / length**2, 0, 1)
        straightness = np.linalg.norm(track - np.outer(along, track[-1]), axis=1) / length

    def relative(values: Floats, smallest: float) -> Floats | None:
        size = np.linalg.norm(values.mean(axis=0))
        return (values - values.mean(axis=0)) / size if size >= smallest else None

    velocity = low_pass(measures.series["linear_momentum"][start:end, ::2] / body.mass, fps, 10 / time_scale)
    spin = low_pass(measures.series["angular_momentum"][start:end], fps, 10 / time_scale)
    return FlightErrors(
        straightness,
        relative(velocity, 0.02 * time_scale),
        relative(spin, 0.002 * time_scale**3),
        spin - spin.mean(axis=0),
    )


def measure_flight(motion: Motion, body: Body, measures: Measures, start: int, end: int) -> Flight:
    com, expected, fps = measures.series["com"], measures.figures["gravity"], motion.fps
    first, last = max(start - 1, motion.lead_in), min(end, motion.frame_count - 1)
    # Too few frames for a parabola borrow the frame on each side.
    arc = com[start:end] if end - start > 2 else com[first : last + 1]
    gravity = fit_parabola(arc[:, 1], fps)[0] if len(arc) > 2 else expected
    times, duration = np.arange(len(arc)) / fps, (end - start) / fps
    level = arc + np.outer(times**2, [0, expected * GRAVITY / 2, 0])
    line = np.column_stack([np.ones_like(times), times])
    misses = level - line @ np.linalg.lstsq(line, level)[0]

    errors = flight_errors(measures, body, fps, start, end)
    falls = gravity > 0.005
    return Flight(
        start=start,
        end=end,
        gravity=gravity,
        gravity_margin=gravity_margin(body, duration),
        path_error=float(np.sqrt((misses**2).sum(axis=1).mean())),
        swerve=float(np.linalg.norm(misses[:, ::2], axis=1).max()),
        straightness=_largest(errors.straightness),
        linear_momentum_error=_largest(errors.linear),
        angular_momentum_error=_largest(errors.angular),
        angular_momentum_drift=_largest(errors.drift) or 0.0,
        ideal_frames=max(round((end - start) * math.sqrt(gravity / expected)), 1) if falls else None,
        ideal_rise=(expected - gravity) * GRAVITY * duration**2 / 8,
        implied_size=body.size * expected / gravity if falls else None,
        path=BallisticPath.between((first, last), com[first], com[last], max(last - first, 1) / fps, expected),
    )


def _largest(errors: Floats | None) -> float | None:
    return None if errors is None else float(np.linalg.norm(errors.reshape(len(errors), -1), axis=1).max())
