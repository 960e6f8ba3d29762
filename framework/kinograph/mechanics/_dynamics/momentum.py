"""A clip's centre of mass and angular momentum, from its frames alone."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics._dynamics.dynamics import Dynamics
from kinograph.mechanics._kinematics.rotations import step_velocities
from kinograph.model import Body, Floats, Motion

_CHUNK = 4096  # Frames at a time, which bounds the memory that a long take needs.


def centre_of_mass(motion: Motion, body: Body, frames: slice = slice(None)) -> Floats:
    """(N, 3)."""
    dynamics, poses = Dynamics(motion.skeleton, body), motion.poses[frames]
    return np.concatenate([dynamics.centroidal(poses[n : n + _CHUNK]).com for n in range(0, len(poses), _CHUNK)])


def step_angular_momentum(motion: Motion, body: Body, frames: slice = slice(None)) -> Floats:
    """(N - 1, 3) m^2/s for each kilogram between consecutive frames: the mean of both poses at the step's velocity."""
    dynamics, poses = Dynamics(motion.skeleton, body, ball_joints=True), motion.poses[frames]
    momentum = np.zeros((len(poses) - 1, 3))
    for first in range(0, len(momentum), _CHUNK):
        chunk = poses[first : first + _CHUNK + 1]
        velocities = step_velocities(motion.skeleton, chunk, motion.fps)
        for ends in chunk[:-1], chunk[1:]:
            momentum[first : first + _CHUNK] += dynamics.centroidal(ends, velocities).angular_momentum
    return momentum / (2 * body.mass)
