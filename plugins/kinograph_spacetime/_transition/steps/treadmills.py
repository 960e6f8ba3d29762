"""A clip that walks in place is on a floor that moves, like a treadmill's belt. Transitions are solved on a still one.

The belt is found from the frames beside the transition, so it is right however they were scaled, turned or looped.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.contact import treadmill_velocity
from kinograph.mechanics import Dynamics, move_poses, smoothstep, sole_positions, turn_about_y
from kinograph.model import Body, Floats, Motion
from kinograph_spacetime._transition.steps.cuts import Cut
from kinograph_spacetime._transition.steps.plans import Plan

_SLOWEST, _SHORTEST = 0.3, 0.3  # In m/s and seconds, for an adult.
_FLAT = np.array([1.0, 0.0, 1.0])


class Belt(NamedTuple):
    """`travelling` are the poses as seen from the belt. `spot` is where the body stays, if it does."""

    velocity: Floats
    spot: Floats | None
    travelling: Floats


def find_belt(rig: Motion, body: Body, poses: Floats) -> Belt:
    """Only a body that stays where it is can be on one."""
    com, time_scale = Dynamics(rig.skeleton, body).centroidal(poses).com * _FLAT, body.time_scale
    times = np.arange(len(poses)) / rig.fps
    if np.linalg.norm(com[-1] - com[0]) > _SLOWEST * time_scale * times[-1] or not any(p.is_foot for p in body.points):
        return Belt(np.zeros(3), None, poses)
    velocity = treadmill_velocity(body, sole_positions(rig.skeleton, body, poses), com, rig.fps)
    if np.linalg.norm(velocity) < _SLOWEST * time_scale or times[-1] < _SHORTEST * time_scale:
        return Belt(np.zeros(3), com.mean(axis=0), poses)
    return Belt(velocity, com.mean(axis=0), move_poses(rig.skeleton, poses, 0.0, -np.outer(times, velocity)))


def put_back(rig: Motion, first: Belt, second: Belt, cut: Cut, plan: Plan, poses: Floats) -> tuple[Floats, Floats]:
    """The new `poses`, and the second clip's shift, with the floor going from one belt's velocity to the other's."""
    if not (first.velocity.any() or second.velocity.any()):
        return poses, plan.shift
    rotation, shares = turn_about_y(plan.turn), np.arange(1, cut.steps + 1)[:, None] / cut.steps
    before, after = first.velocity, rotation @ second.velocity
    offsets = before * cut.first / rig.fps + plan.duration * (before * shares + (after - before) * shares**2 / 2)
    shift = plan.shift + offsets[-1] - after * (len(second.travelling) - 1 - cut.second) / rig.fps
    if first.spot is not None and second.spot is not None:  # Then the body stays on one spot, and the belt gives.
        astray = (rotation @ second.spot + shift - first.spot) * _FLAT
        offsets, shift = offsets - smoothstep(shares) * astray, shift - astray
    return move_poses(rig.skeleton, poses, 0.0, offsets[:-1]), shift
