"""The curves that contacts and measures are read from, for the frames after the lead-in."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from kinograph.mechanics import Dynamics, contact_positions, low_pass, rate_at_frames, step_velocities, steps_to_frames
from kinograph.model import GRAVITY, Body, Bools, Contacts, Floats, Motion

_CHUNK = 4096  # Frames at a time, which bounds the memory that a long take needs.


def centre_of_mass(motion: Motion, body: Body, frames: slice = slice(None)) -> Floats:
    dynamics, poses = Dynamics(motion.skeleton, body), motion.poses[frames]
    return np.concatenate([dynamics.centroidal(poses[n : n + _CHUNK]).com for n in range(0, len(poses), _CHUNK)])


def step_angular_momentum(motion: Motion, body: Body, frames: slice) -> Floats:
    """(N - 1, 3) m^2/s for each kilogram between consecutive frames: the mean of both poses at the step's velocity."""
    dynamics, poses = Dynamics(motion.skeleton, body, ball_joints=True), motion.poses[frames]
    momentum = np.zeros((len(poses) - 1, 3))
    for first in range(0, len(momentum), _CHUNK):
        chunk = poses[first : first + _CHUNK + 1]
        velocities = step_velocities(motion.skeleton, chunk, motion.fps)
        for ends in chunk[:-1], chunk[1:]:
            momentum[first : first + _CHUNK] += dynamics.centroidal(ends, velocities).angular_momentum
    return momentum / (2 * body.mass)


class Tracks:
    """Row 0 is the first frame after the lead-in. Thresholds for an adult scale by `scale` and `pace`."""

    def __init__(self, motion: Motion, body: Body) -> None:
        self.body, self.fps, self.scale = body, motion.fps, body.scale
        self.pace = math.sqrt(body.scale)
        """How times and speeds grow with size, under the same gravity."""
        self.com = centre_of_mass(motion, body, slice(motion.lead_in, None))
        self.count = len(self.com)
        self.soles = contact_positions(motion.skeleton, body, motion.poses[motion.lead_in :])
        """(N, K, 3): the bottom of each contact point."""
        self.soles[:, :, 1] -= [point.radius for point in body.points]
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


def underside(heights: Floats, scale: float = 1.0) -> Floats:
    """The lowest of a part's (N, K) heights. A toe tip bends and is captured badly, so it counts only so far."""
    ranked = np.sort(heights, axis=1)
    return ranked[:, 0] if heights.shape[1] < 3 else np.maximum(ranked[:, 0], ranked[:, 1] - 0.025 * scale)


def fit_parabola(values: Floats, fps: float) -> tuple[float, Floats]:
    """The downward acceleration, in g, of the parabola nearest to these heights, and the residuals."""
    times = (np.arange(len(values)) - (len(values) - 1) / 2) / fps
    curve = np.polyfit(times, values, 2)
    return float(-2 * curve[0] / GRAVITY), values - np.polyval(curve, times)
