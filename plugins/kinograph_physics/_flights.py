"""Measuring a flight as Shapiro and Lee do."""

from __future__ import annotations

import math

import numpy as np

from kinograph.mechanics import low_pass
from kinograph.model import GRAVITY, Body, Flight, Floats, Measures, Motion
from kinograph_physics._paths import path_between
from kinograph_physics._tracks import fit_parabola

_CAPTURE_ERROR = 0.01  # Metres by which wobbling markers bend an adult's arc.


def gravity_margin(body: Body, duration: float) -> float:
    """How far capture error alone could move a flight's fitted gravity, in g."""
    return 8 * _CAPTURE_ERROR * body.scale / (GRAVITY * duration**2)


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

    pace = math.sqrt(body.scale)
    velocity = low_pass(measures.series["linear_momentum"][start:end, ::2] / body.mass, fps, 10 / pace)
    spin = low_pass(measures.series["angular_momentum"][start:end], fps, 10 / pace)
    falls = gravity > 0.005
    return Flight(
        start=start,
        end=end,
        gravity=gravity,
        gravity_margin=gravity_margin(body, duration),
        path_error=float(np.sqrt((misses**2).sum(axis=1).mean())),
        swerve=float(np.linalg.norm(misses[:, ::2], axis=1).max()),
        straightness=_straightness(arc[:, ::2], 0.01 * body.scale),
        linear_momentum_error=_relative_drift(velocity, 0.02 * pace),
        angular_momentum_error=_relative_drift(spin, 0.002 * pace**3),
        angular_momentum_drift=_drift(spin),
        ideal_frames=max(round((end - start) * math.sqrt(gravity / expected)), 1) if falls else None,
        ideal_rise=(expected - gravity) * GRAVITY * duration**2 / 8,
        implied_size=body.size * expected / gravity if falls else None,
        path=path_between((first, last), com[first], com[last], max(last - first, 1) / fps, expected),
    )


def _straightness(track: Floats, shortest: float) -> float | None:
    chord = track[-1] - track[0]
    if (length := float(np.linalg.norm(chord))) < shortest:
        return None
    along = np.clip((track - track[0]) @ chord / length**2, 0, 1)
    return float(np.linalg.norm(track - track[0] - np.outer(along, chord), axis=1).max() / length)


def _drift(values: Floats) -> float:
    return float(np.linalg.norm(values - values.mean(axis=0), axis=1).max())


def _relative_drift(values: Floats, smallest: float) -> float | None:
    mean = float(np.linalg.norm(values.mean(axis=0)))
    return _drift(values) / mean if mean >= smallest else None
