"""Which points of a cycle are planted when, and how fast the floor moves under them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import contact_positions
from kinograph.model import Body, Bools, Contacts, Floats, Motion
from kinograph_compose._cycles.cutting import Cut


class Footholds(NamedTuple):
    """`planted` is (P, points): whether each of the body's contact points stays put from one frame to the next."""

    planted: Bools
    floor_velocity: Floats


def footholds_of(motion: Motion, body: Body, contacts: Contacts | None, cut: Cut) -> Footholds:
    if contacts is None:
        return _guessed(motion, body, cut)
    frames = np.rint(cut.frames[1:-1]).astype(int)
    frames[frames >= motion.frame_count] = motion.lead_in  # The closing frame of a loop that leaves it out.
    touching = contacts.touching[frames]
    return Footholds(touching[:-1] & touching[1:], np.array(contacts.floor_velocity))


def _guessed(motion: Motion, body: Body, cut: Cut) -> Footholds:
    """A point of a foot is planted when it is near its lowest and keeps pace with the floor."""
    is_foot, pace = np.array([point.is_foot for point in body.points], dtype=bool), np.sqrt(body.scale)
    if not is_foot.any():
        return Footholds(np.zeros((cut.period, len(is_foot)), dtype=bool), np.zeros(3))
    positions = contact_positions(motion.skeleton, body, cut.poses[1:-1])
    velocities = np.diff(positions, axis=0) * motion.fps * [1, 0, 1]
    heights = np.maximum(positions[:-1, :, 1], positions[1:, :, 1])
    is_low = (heights < heights.min(axis=0) + 0.02 * body.scale) & is_foot
    belt, travel = np.median(velocities[is_low], axis=0), velocities.mean(axis=(0, 1))
    belt *= np.linalg.norm(belt) > max(0.2 * pace, 3 * np.linalg.norm(travel))
    slowest = 0.25 * pace + 0.15 * np.linalg.norm(travel - belt)
    return Footholds(is_low & (np.linalg.norm(velocities - belt, axis=2) < slowest), belt)
