"""A clip that walks in place stands on a floor that moves, as a treadmill's belt does."""

from __future__ import annotations

import numpy as np

from kinograph.contact._params import CONTACT, FLOOR
from kinograph.mechanics import smooth_velocity
from kinograph.model import Body, Floats

_FLAT = np.array([1.0, 0.0, 1.0])


def treadmill_velocity(body: Body, soles: Floats, centres: Floats, fps: float) -> Floats:
    """The floor's velocity, where the lowest foot keeps sliding one way under a body that stays put. Otherwise zero.

    Args:
        soles: (N, K, 3), from `sole_positions`.
        centres: (N, 3) places of the body as a whole.
    """
    count = len(soles)
    feet = [number for number, point in enumerate(body.points) if point.is_foot]
    if count < 4 or not feet:
        return np.zeros(3)
    # A take may hold its last pose for a while.
    frames = np.flatnonzero(np.pad(np.abs(np.diff(soles, axis=0)).max(axis=(1, 2)) > 1e-6, (1, 0), "edge"))
    if len(frames) < count / 2:
        frames = np.arange(count)
    heights = soles[frames][:, feet, 1]
    slides = smooth_velocity(soles[:, feet], fps, CONTACT.cutoff / body.time_scale)
    lowest = heights.min(axis=1)
    velocities = slides[frames, heights.argmin(axis=1)][lowest <= np.median(lowest)] * _FLAT
    belt: Floats = np.median(velocities, axis=0)
    speed = np.linalg.norm(belt)
    steady = np.percentile(np.linalg.norm(velocities - belt, axis=1), 60) < FLOOR.belt_spread * speed
    one_way = velocities.sum(axis=0) @ belt > FLOOR.one_way * speed * np.linalg.norm(velocities, axis=1).sum()
    least = FLOOR.least_belt_speed if steady else FLOOR.keyed_belt_speed if one_way else np.inf
    travel = np.linalg.norm((centres[-1] - centres[0]) * _FLAT) * fps / (count - 1)
    return belt if speed > least * body.time_scale and travel < FLOOR.belt_travel * speed else np.zeros(3)
