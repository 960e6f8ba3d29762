"""The puppet's walk, which rolls from heel to toe and never takes the same step twice. It is characters/walk.bvh."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.spatial.transform import Rotation

from support.puppet import ANKLE_HEIGHT, BALL, posed

STRIDE_SECONDS, STRIDE = 1.1, 1.3
STANCE = 0.62  # Of a stride, from the heel's strike.
_HEEL = np.array([0, -ANKLE_HEIGHT, -0.05])
_TOE_OUT = 5.0
# Degrees over a stride: how far the heel is raised, and how far the toes are bent in the swing.
_PITCH = PchipInterpolator([0, 0.13, 0.3, 0.48, STANCE, 0.68, 0.83, 1], [-17, 0, 0, 14, 55, 64, 19, -17])
_RELEASE = PchipInterpolator([0, STANCE, 0.86, 1], [1, 1, 0, 0])
# Keys of the ankle in the swing: the part of the stride, the share of the way, and the height.
_SWING = np.array([[0.7, 0.235, 0.235], [0.83, 0.6, 0.165]])


def _foot_turn(yaw, pitch):
    return Rotation.from_euler("YX", np.column_stack(np.broadcast_arrays(yaw, pitch)), degrees=True)


def _path(distance, curvature):
    """Points on the floor at these distances along the way, and the headings there in degrees."""
    angle = curvature * distance
    aside = distance * np.sin(angle / 2) * np.sinc(angle / (2 * np.pi))
    return np.stack([aside, 0 * aside, distance * np.sinc(angle / np.pi)], axis=-1), np.degrees(angle)


def _foot(strides, side, curvature, slips):
    """The ball's path, the yaw, the pitch and the toes' bend, at these counts of strides since a heel strike."""
    stance, keys, ankles, yaws = np.linspace(0, STANCE, 60), [], [], []
    for number, (ahead, aside) in enumerate(slips, start=-1):
        distance = STRIDE * (number + (side < 0) / 2) + 0.3 + ahead
        centre, heading = _path(np.array(distance), curvature)
        yaw, pitch = heading + side * _TOE_OUT, _PITCH(stance)
        level = _foot_turn(yaw, 0.0)
        flat = centre + level.apply([side * 0.075 + aside, ANKLE_HEIGHT, 0])
        pivots = np.where(pitch[:, None] < 0, _HEEL, BALL)
        passing, _ = _path(distance + _SWING[:, 1] * STRIDE, curvature)
        keys += [number + stance, number + _SWING[:, 0]]
        ankles += [flat + level.apply(pivots) - _foot_turn(yaw, pitch).apply(pivots)]
        ankles += [passing + level.apply([side * 0.085, 0, 0]) + np.outer(_SWING[:, 2], [0, 1, 0])]
        yaws += [np.full(len(stance), yaw), yaw + np.degrees(curvature * STRIDE) * _SWING[:, 1]]
    keys, part = np.concatenate(keys), strides % 1
    yaw, pitch = PchipInterpolator(keys, np.concatenate(yaws))(strides), _PITCH(part)
    ball = CubicSpline(keys, np.vstack(ankles))(strides) + _foot_turn(yaw, pitch).apply(BALL)
    return ball, yaw, pitch, np.maximum(pitch, 0) * _RELEASE(part)


def stroll(fps=30.0, *, seconds=4.0, curvature=0.0, variation=1.0, seed=3):
    """A walk that sets off along z and turns left by `curvature` radians a metre. With no variation it is periodic."""
    random, times = np.random.default_rng(seed), np.arange(round(seconds * fps) + 1) / fps

    def wander(size):
        rates, phases = random.uniform(0.8, 2.2, 3), random.uniform(0, 2 * np.pi, 3)
        return variation * size * np.sin(np.outer(times, rates) + phases).mean(axis=1)

    strides = times / STRIDE_SECONDS + 0.2 + wander(0.015)
    feet = []
    for side in 1, -1:
        slips = variation * random.uniform(-0.01, 0.01, (int(strides[-1]) + 4, 2))
        feet.append(_foot(strides - (side < 0) / 2, side, curvature, slips))
    balls, feet_yaw, heel, toe = map(np.array, zip(*feet, strict=True))

    def wave(peak, times_a_stride=1):
        return np.cos(2 * np.pi * times_a_stride * (strides - peak))

    hips, heading = _path(STRIDE * strides + 0.01 * wave(0.18, 2), curvature)
    sway = 0.02 * wave(0.3) + wander(0.008)
    hips += _foot_turn(heading, 0.0).apply(np.column_stack([sway, 0.973 + 0.017 * wave(0.3, 2), 0 * sway]))
    arms = np.array([wave(0.5), wave(0.0)])
    return posed(
        hips,
        balls,
        fps,
        yaw=heading - 4 * wave(0.0) + wander(1.5),
        feet_yaw=feet_yaw,
        lean=3 + 0.7 * wave(0.1, 2) + wander(1.5),
        twist=4 * wave(0.0),
        swing=(17 + wander(4)) * arms - 3 + [wander(3), wander(3)],
        elbow=24 + 11 * np.array([wave(0.55), wave(0.05)]) + [wander(4), wander(4)],
        heel=heel,
        toe=toe,
    )


if __name__ == "__main__":
    import sys

    from kinograph_formats import bvh_bytes

    sys.stdout.buffer.write(bvh_bytes(stroll()))
