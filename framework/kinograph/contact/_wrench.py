"""The force and torque that a motion needs of the ground, and those that friction allows.

A wrench is six numbers: a force in body weights, and then its torque about the origin in those x metres.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics import low_pass, rate_at_frames
from kinograph.model import GRAVITY, Floats

_FACES = (np.arange(8) + 0.5) * np.pi / 4


class Wrench(NamedTuple):
    """(N, 3) each: the force, and its torque about the centre of mass."""

    force: Floats
    torque: Floats


def needed_force(com: Floats, fps: float, gravity: float = 1.0) -> Floats:
    """(N, 3), not smoothed, for this path of the centre of mass."""
    return rate_at_frames(np.diff(com, axis=0) * fps, fps) / GRAVITY + np.array([0, gravity, 0])


def needed_wrench(
    com: Floats, momenta: Floats, fps: float, cutoff: float, gravity: float = 1.0, floor_velocity: ArrayLike = (0, 0, 0)
) -> Wrench:
    """From `centre_of_mass` and `step_angular_momentum`, smoothed above `cutoff` hertz, with `gravity` in g.

    The torque is smoothed about a point of the floor, which only averages the centre of pressure. Smoothed about a
    running body, it would carry that out of the foot.
    """
    force, torque = needed_force(com, fps, gravity), rate_at_frames(momenta, fps) / GRAVITY
    arm, smooth = com - np.outer(np.arange(len(com)) / fps, np.asarray(floor_velocity)), low_pass(force, fps, cutoff)
    return Wrench(smooth, low_pass(torque + np.cross(arm, force), fps, cutoff) - np.cross(arm, smooth))


def torque_about(points: Floats) -> Floats:
    """(..., 3, 6): from a wrench to its torque about each of (..., 3) points (Fang and Pollard, Eq. 2)."""
    levers = np.cross(points[..., None, :], np.eye(3))
    return np.concatenate([levers, np.broadcast_to(np.eye(3), levers.shape)], axis=-1)


def friction_pyramid(friction: float, normal: ArrayLike = (0, 1, 0), ahead: ArrayLike = (0, 0, 1)) -> Floats:
    """(..., 8, 6) rows, of which none times a wrench is positive if it holds on surfaces of (..., 3) unit normals.

    The pyramid lies inside the cone, which is singular at no force. Two of its edges point along `ahead`.
    """
    up = np.asarray(normal, dtype=np.float64)[..., None, :]
    across = np.cross(up, np.asarray(ahead))
    across /= np.linalg.norm(across, axis=-1, keepdims=True)
    faces = np.cos(_FACES)[:, None] * across + np.sin(_FACES)[:, None] * np.cross(across, up)
    return (faces - friction * np.cos(np.pi / len(_FACES)) * up) @ np.eye(6)[:3]
