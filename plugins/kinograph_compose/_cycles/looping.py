"""From a cut to a closed cycle. Its travel is taken out first, so that what is left should be periodic."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import contact_positions
from kinograph.model import Body, Contacts, Floats, Motion
from kinograph_compose._cycles.closing import closed, on_spline
from kinograph_compose._cycles.cutting import Cut
from kinograph_compose._cycles.footholds import footholds_of
from kinograph_compose._cycles.landmarks import Landmarks
from kinograph_compose._cycles.path import Stride
from kinograph_compose._cycles.planting import Footing, planted_poses, slips_of

# Less than these in a cycle is error, and must not add up: metres for an adult, and a share of a treadmill's run.
_LEAST_TRAVEL, _LEAST_RISE, _DRIFT = 0.06, 0.06, 0.15


class Cycle(NamedTuple):
    """P periodic poses in place, and the stride that carries them along.

    Attributes:
        floor_velocity: Of the floor under the travelling cycle. It is not zero for a treadmill.
        distances: (P + 1, landmarks): how far each is from the source, up to the closing frame.
    """

    poses: Floats
    stride: Stride
    floor_velocity: Floats
    distances: Floats


class Choices(NamedTuple):
    """A turn under `least_turn` radians is error. A greater one is followed, or else straightened."""

    least_turn: float
    straighten: bool
    plant: bool


def close_cycle(
    motion: Motion,
    body: Body | None,
    contacts: Contacts | None,
    landmarks: Landmarks,
    cut: Cut,
    choices: Choices,
    fixed: list[int],
) -> Cycle:
    skeleton, period, fps = motion.skeleton, cut.period, motion.fps
    footholds = None if body is None else footholds_of(motion, body, contacts, cut)
    seconds = (cut.frames[-2] - cut.frames[1]) / fps
    belt_run = np.zeros(3) if footholds is None else footholds.floor_velocity * seconds
    measured = Stride.between(*landmarks.positions(cut.poses[[1, -2]]))
    taken = _without_drift(measured, belt_run, landmarks.scale, choices.least_turn)
    stride = taken.straightened() if choices.straighten else taken
    # Holding the figure in place on a treadmill speeds the belt up or slows it down.
    new_run = belt_run - (measured.travel - taken.travel) * [1, 0, 1] * belt_run.any()

    source = taken.move_poses(skeleton, cut.poses, -np.arange(-1, period + 2) / period, fixed)
    poses = closed(skeleton, source, cut.has_margins, fps * landmarks.pace)
    if body is not None and footholds is not None and choices.plant and not cut.is_whole:
        slips = slips_of(contact_positions(skeleton, body, source[1:-1]), taken, belt_run / period)
        poses = planted_poses(skeleton, body, poses, stride, Footing(footholds.planted, slips, new_run / period), fps)
    poses = on_spline(skeleton, poses, fps * landmarks.pace)
    misses = landmarks.positions(np.r_[poses, poses[:1]]) - landmarks.positions(source[1:-1])
    return Cycle(poses, stride, new_run * fps / period, np.linalg.norm(misses, axis=2))


def _without_drift(stride: Stride, belt_run: Floats, scale: float, least_turn: float) -> Stride:
    turn, travel = stride.turn * (abs(stride.turn) >= least_turn), stride.travel.copy()
    if abs(travel[1]) < _LEAST_RISE * scale:
        travel[1] = 0.0
    if not turn and np.linalg.norm(travel[::2]) < max(_LEAST_TRAVEL * scale, _DRIFT * np.linalg.norm(belt_run)):
        travel[::2] = 0.0
    return Stride(stride.pivot, travel, turn)
