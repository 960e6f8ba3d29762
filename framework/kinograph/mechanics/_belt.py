"""A clip that walks in place stands on a floor that moves, as a treadmill's belt does."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics._geometry.signals import low_pass, steps_to_frames
from kinograph.model import Body, Floats

_FLAT = np.array([1.0, 0.0, 1.0])


def belt_velocity(body: Body, soles: Floats, centres: Floats, fps: float) -> Floats:
    """The floor's velocity, where the lowest foot keeps sliding one way under a body that stays put. Otherwise zero.

    Args:
        soles: (N, K, 3), from `sole_positions`.
        centres: (N, 3) places of the body as a whole.
    """
    count, pace = len(soles), np.sqrt(body.scale)
    feet = [number for number, point in enumerate(body.points) if point.is_foot]
    if count < 4 or not feet:
        return np.zeros(3)
    # A take may hold its last pose for a while.
    frames = np.flatnonzero(np.pad(np.abs(np.diff(soles, axis=0)).max(axis=(1, 2)) > 1e-6, (1, 0), "edge"))
    if len(frames) < count / 2:
        frames = np.arange(count)
    heights = soles[frames][:, feet, 1]
    slides = low_pass(steps_to_frames(np.diff(soles[:, feet], axis=0) * fps), fps, 10 / pace)
    lowest = heights.min(axis=1)
    velocities = slides[frames, heights.argmin(axis=1)][lowest <= np.median(lowest)] * _FLAT
    belt: Floats = np.median(velocities, axis=0)
    speed = np.linalg.norm(belt)
    steady = np.percentile(np.linalg.norm(velocities - belt, axis=1), 60) < 0.6 * speed
    # In a keyframed cycle the feet keep no one speed, but they do keep one direction.
    one_way = (
        speed > 0.8 * pace and velocities.sum(axis=0) @ belt > 0.9 * speed * np.linalg.norm(velocities, axis=1).sum()
    )
    travel = np.linalg.norm((centres[-1] - centres[0]) * _FLAT) * fps / (count - 1)
    return belt if speed > 0.2 * pace and (steady or one_way) and travel < 0.3 * speed else np.zeros(3)
