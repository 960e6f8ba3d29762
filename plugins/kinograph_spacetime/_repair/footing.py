"""Where planted points should be: on the floor and still, while the foot rolls and pivots as it did.

A part's slip is the velocity of its slowest touching point. Taking that off leaves the roll. Points that are then
nearly still are made quite still.
"""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import low_pass, smoothstep, steps_to_frames, underside
from kinograph.model import Bools, Floats, runs_of
from kinograph_spacetime._repair.clip import Setting
from kinograph_spacetime._repair.signals import carried_out, frames_from

_STILL, _PIVOT = 0.2, 0.04
"""A point that is faster, in m/s, or gets further, in metres, is swinging round another."""
_FLAT, _LIFTED = 0.012, 0.035
"""Metres above the part's lowest point: up to the first, a point goes down to the floor too."""
_EDGE = 0.045
"""Seconds over which a grip closes and opens."""
_LOOSE = 0.3
_SWING_LIFT = 0.015
_CLEAR_DRIFT, _DRIFT_HERTZ = 0.025, 1.5


def plan_footing(setting: Setting, points: Floats, touching: Bools) -> tuple[Floats, Floats]:
    """The targets and grips of `Series`, from the (N, ends, 3) centres of the ends and when each touches."""
    contacts, ends = setting.contacts, [setting.body.points[end] for end in setting.ends]
    travel = np.outer(np.arange(len(points)) / setting.fps, contacts.floor_velocity)[:, None, ::2]
    heights, targets, grips = setting.heights(points, setting.ends), points.copy(), np.zeros_like(points)
    for part in dict.fromkeys(end.part for end in ends):
        own = [k for k, end in enumerate(ends) if end.part == part]
        rises = _rises(setting, heights[:, own])
        firmness = touching[:, own] * 1.0
        if setting.aims.skating:
            path, firmness = _without_slip(setting, points[:, own, ::2] - travel, touching[:, own], rises)
            # A point that swings round another comes off the floor to do so.
            swings = touching[:, own] & (firmness <= _LOOSE) & (firmness > _LOOSE).any(axis=1, keepdims=True)
            lifts = smoothstep(2 * low_pass(swings.astype(np.float64), setting.fps, 5 / setting.body.scale**0.5) - 0.4)
            rises = np.maximum(rises, _SWING_LIFT * setting.body.scale * lifts)
            targets[:, own, ::2] = path + travel
        down = np.asarray(touching[:, own].any(axis=1))
        ease = smoothstep(frames_from(~down) / max(setting.frames(_EDGE), 1))[:, None]
        grips[:, own, ::2], grips[:, own, 1] = (firmness * ease)[..., None], touching[:, own] * ease
        if setting.aims.floor:
            # A surface is chosen where the point was, so that a foot on a step's edge stays on the step.
            along = (contacts.slope_under(points[:, own]) * (targets - points)[:, own, ::2]).sum(axis=2)
            targets[:, own, 1] += rises - heights[:, own] + along
    return targets, grips


def common_drift(setting: Setting, moves: Floats, grips: Floats) -> Floats:
    """(N, 3): the slow part of the mean of the planted points' (N, ends, 3) moves."""
    shares = grips[..., 1:2]
    mean = (shares * moves).sum(axis=1) / np.maximum(shares.sum(axis=1), 1e-9)
    drift = carried_out(mean, shares.sum(axis=(1, 2)) > 0.5, np.inf)
    drift = low_pass(drift, setting.fps, _DRIFT_HERTZ / setting.body.scale**0.5)
    # Good capture has its feet a centimetre out, through no fault of the body.
    return drift * smoothstep(np.linalg.norm(drift, axis=1, keepdims=True) / (_CLEAR_DRIFT * setting.body.scale))


def _rises(setting: Setting, heights: Floats) -> Floats:
    """How high a part's points should be when it touches. Those that are nearly as low as the lowest go down too."""
    scale = setting.body.scale
    above = heights - underside(heights, scale)[:, None]
    return above * smoothstep((above / scale - _FLAT) / (_LIFTED - _FLAT))


def _without_slip(setting: Setting, path: Floats, touching: Bools, rises: Floats) -> tuple[Floats, Floats]:
    """A part's (N, K, 2) points over the floor, and (N, K) how firmly each is held there."""
    scale, path = setting.body.scale, path.copy()
    steps = np.diff(path, axis=0)
    velocities = low_pass(steps_to_frames(steps) * setting.fps, setting.fps, 10 / scale**0.5) / scale**0.5
    shares = (touching + 1e-9) / ((velocities**2).sum(axis=2) + 0.05**2) ** 2 / (1 + (rises / (0.01 * scale)) ** 2)
    shares /= shares.sum(axis=1, keepdims=True)
    slips = np.einsum("nk,nki->ni", (shares[1:] + shares[:-1]) / 2, steps)
    for start, end in runs_of(touching.any(axis=1)):
        slid = np.cumsum(np.vstack([np.zeros(2), slips[start : end - 1]]), axis=0)
        path[start:end] -= (slid - slid.mean(axis=0))[:, None]

    speeds = np.linalg.norm(velocities - np.einsum("nk,nki->ni", shares, velocities)[:, None], axis=2)
    firmness = np.where(touching, _LOOSE, 0.0).astype(np.float64)
    for point in range(path.shape[1]):
        still, snaps = touching[:, point] & (speeds[:, point] < _STILL), np.zeros((len(path), 2))
        for start, end in runs_of(still):
            snaps[start:end] = path[start:end, point].mean(axis=0) - path[start:end, point]
            still[start:end] = np.linalg.norm(snaps[start:end], axis=1).max() < _PIVOT * scale
        path[:, point] += carried_out(snaps, still, setting.frames(0.1))
        firmness[:, point] += (
            touching[:, point] * (1 - _LOOSE) * smoothstep(frames_from(~still) / max(setting.frames(0.03), 1))
        )
    return path, firmness
