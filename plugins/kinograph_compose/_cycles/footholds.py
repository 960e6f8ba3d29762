"""Which of a body's points are planted when, and how fast the floor moves under them."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import contact_positions, steps_to_frames
from kinograph.model import Body, Bools, Contacts, Floats, Motion


def footholds_of(motion: Motion, body: Body | None, contacts: Contacts | None) -> tuple[Bools, Floats]:
    """(frames after the lead-in, points) that touch, and the floor's velocity."""
    count = motion.frame_count - motion.lead_in
    if body is not None and contacts is not None:
        return contacts.touching[motion.lead_in :], np.array(contacts.floor_velocity)
    if body is not None and any(point.is_foot for point in body.points):
        return _guessed(motion, body)
    return np.zeros((count, len(body.points) if body else 0), dtype=bool), np.zeros(3)


def _guessed(motion: Motion, body: Body) -> tuple[Bools, Floats]:
    """A point of a foot is planted when it is at its lowest for some time around, and keeps pace with the floor."""
    from scipy.ndimage import minimum_filter1d

    pace, positions = np.sqrt(body.scale), contact_positions(motion.skeleton, body, motion.poses[motion.lead_in :])
    velocities = steps_to_frames(np.diff(positions, axis=0)) * [motion.fps, 0, motion.fps]
    lowest = minimum_filter1d(positions[..., 1], 1 + round(1.2 * pace * motion.fps), axis=0)
    is_low = (positions[..., 1] < lowest + 0.02 * body.scale) & [point.is_foot for point in body.points]
    belt, travel = np.median(velocities[is_low], axis=0), velocities.mean(axis=1)
    belt *= np.linalg.norm(belt) > max(0.2 * pace, 3 * np.linalg.norm(travel.mean(axis=0)))
    slowest = 0.25 * pace + 0.15 * np.linalg.norm(travel - belt, axis=1, keepdims=True)
    return is_low & (np.linalg.norm(velocities - belt, axis=2) < slowest), belt
