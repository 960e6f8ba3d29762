"""Which of a body's points are planted when, and how fast the floor moves under them."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import Dynamics, belt_velocity, sole_positions, steps_to_frames
from kinograph.model import Body, Bools, Contacts, Floats, Motion


def footholds_of(motion: Motion, body: Body | None, contacts: Contacts | None) -> tuple[Bools, Floats]:
    """(frames after the lead-in, points) that are planted, and the floor's velocity.

    A point is planted if it touches. So is a point of a foot that is at its lowest for some time around and keeps pace
    with the floor, since the eye sees it slip whether it bears weight or not.
    """
    from scipy.ndimage import minimum_filter1d

    poses = motion.poses[motion.lead_in :]
    if body is None or not body.points:
        return np.zeros((len(poses), 0), dtype=bool), np.zeros(3)
    pace, positions = np.sqrt(body.scale), sole_positions(motion.skeleton, body, poses)
    velocities = steps_to_frames(np.diff(positions, axis=0)) * [motion.fps, 0, motion.fps]
    lowest = minimum_filter1d(positions[..., 1], 1 + round(1.2 * pace * motion.fps), axis=0)
    is_low = (positions[..., 1] < lowest + 0.02 * body.scale) & [point.is_foot for point in body.points]
    travel = velocities.mean(axis=1)
    if contacts is None:
        belt = belt_velocity(body, positions, Dynamics(motion.skeleton, body).centroidal(poses).com, motion.fps)
    else:
        belt = np.array(contacts.floor_velocity)
    slowest = 0.25 * pace + 0.15 * np.linalg.norm(travel - belt, axis=1, keepdims=True)
    planted = is_low & (np.linalg.norm(velocities - belt, axis=2) < slowest)
    return planted if contacts is None else planted | contacts.touching[motion.lead_in :], belt
