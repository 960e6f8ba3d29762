"""The curves that contacts and measures are read from, for the frames after the lead-in."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from kinograph.mechanics import (
    centre_of_mass,
    low_pass,
    rate_at_frames,
    sole_positions,
    steps_to_frames,
)
from kinograph.model import GRAVITY, Body, Bools, Contacts, Floats, Motion


class Tracks:
    """Row 0 is the first frame after the lead-in. Thresholds for an adult scale by `scale` and `pace`."""

    def __init__(self, motion: Motion, body: Body) -> None:
        self.body, self.fps, self.scale = body, motion.fps, body.scale
        self.pace = math.sqrt(body.scale)
        """How times and speeds grow with size, under the same gravity."""
        self.com = centre_of_mass(motion, body, slice(motion.lead_in, None))
        self.count = len(self.com)
        self.soles = sole_positions(motion.skeleton, body, motion.poses[motion.lead_in :])
        """(N, K, 3): the bottom of each contact point."""
        self.is_foot = np.array([point.is_foot for point in body.points], dtype=bool)
        self.parts: dict[str, list[int]] = {}
        for number, point in enumerate(body.points):
            self.parts.setdefault(point.part, []).append(number)

    def frames(self, seconds: float) -> int:
        """How many frames an adult's `seconds` are for this body, at least 1."""
        return max(round(seconds * self.pace * self.fps), 1)

    def heights(self, contacts: Contacts) -> Floats:
        """(N, K): each sole above the floor, or the support under it."""
        return self.soles[:, :, 1] - contacts.floor_under(self.soles)

    def smooth(self, values: Floats, cutoff: float) -> Floats:
        return low_pass(values, self.fps, cutoff / self.pace)

    def velocity(self, positions: Floats, cutoff: float) -> Floats:
        return self.smooth(steps_to_frames(np.diff(positions, axis=0) * self.fps), cutoff)

    def force(self, cutoff: float, gravity: float = 1.0) -> Floats:
        """(N, 3) force that contacts must supply, in body weights on Earth."""
        acceleration = rate_at_frames(np.diff(self.com, axis=0) * self.fps, self.fps)
        return self.smooth(acceleration, cutoff) / GRAVITY + np.array([0, gravity, 0])

    @cached_property
    def sole_velocities(self) -> Floats:
        return self.velocity(self.soles, 10)

    @cached_property
    def com_velocity(self) -> Floats:
        return self.velocity(self.com, 2)


def mean_normal(contacts: Contacts, soles: Floats, touching: Bools) -> Floats:
    """(N, 3): the mean unit normal of the surfaces under the (N, K, 3) soles that touch, or straight up if none do."""
    normals = np.insert(-contacts.slope_under(soles), 1, 1.0, axis=2)
    total = (normals * (touching / np.linalg.norm(normals, axis=2))[:, :, None]).sum(axis=1)
    total[~touching.any(axis=1), 1] = 1
    return np.asarray(total / np.linalg.norm(total, axis=1, keepdims=True))


def split_force(force: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """The push along (N, 3) unit normals, and the size of the shear across them."""
    push = (force * normals).sum(axis=1)
    return push, np.linalg.norm(force - push[:, None] * normals, axis=1)


def fit_parabola(values: Floats, fps: float) -> tuple[float, Floats]:
    """The downward acceleration, in g, of the parabola nearest to these heights, and the residuals."""
    times = (np.arange(len(values)) - (len(values) - 1) / 2) / fps
    curve = np.polyfit(times, values, 2)
    return float(-2 * curve[0] / GRAVITY), values - np.polyval(curve, times)
