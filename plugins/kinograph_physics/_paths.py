"""Ballistic paths (Shapiro and Lee, Eq. 1), and the frames that a flight's path runs between."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from kinograph.model import GRAVITY, BallisticPath, Contacts, Motion


def flight_span(motion: Motion, start: int, end: int) -> tuple[int, int]:
    """The last frame before a flight and the first after it, or else the clip's own ends."""
    return max(start - 1, motion.lead_in), min(end, motion.frame_count - 1)


def flight_spans(motion: Motion, contacts: Contacts) -> list[tuple[int, int]]:
    spans = [flight_span(motion, start, end) for start, end in contacts.flights]
    return [(first, last) for first, last in spans if last > first]


def path_between(
    frames: tuple[int, int], start: ArrayLike, end: ArrayLike, duration: float, gravity: float = 1.0
) -> BallisticPath:
    """The path that leaves `start` and reaches `end` after `duration` seconds."""
    velocity = np.subtract(end, start) / duration + np.array([0, gravity * GRAVITY * duration / 2, 0])
    return path_leaving(frames, start, velocity, duration, gravity)


def path_leaving(
    frames: tuple[int, int], position: ArrayLike, velocity: ArrayLike, duration: float, gravity: float = 1.0
) -> BallisticPath:
    """The path that begins with this position and velocity."""
    (x, y, z), (u, v, w) = np.asarray(position, dtype=float).tolist(), np.asarray(velocity, dtype=float).tolist()
    return BallisticPath(*frames, float(duration), (x, y, z), (u, v, w), gravity * GRAVITY)


def path_arriving(
    frames: tuple[int, int], position: ArrayLike, velocity: ArrayLike, duration: float, gravity: float = 1.0
) -> BallisticPath:
    """The path that ends with this position and velocity."""
    backwards = path_leaving(frames, position, velocity, duration, gravity)
    return path_between(frames, backwards.at(-duration), position, duration, gravity)
