"""The puppet's short basis motions, which expressions are shown on. Each is characters/NAME.bvh."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from kinograph.model import GRAVITY
from support.puppet import STANDING, feet_at, posed

FPS = 30.0
_EASY = STANDING - 0.003


class Keys:
    """Curves through {seconds: value}, which are level before their first key and after their last."""

    def __init__(self, seconds):
        self.times = np.arange(round(seconds * FPS)) / FPS

    def __call__(self, keys):
        values = list(keys.values())
        return PchipInterpolator([-1, *keys, self.times[-1] + 1], [values[0], *values, values[-1]])(self.times)

    def path(self, x=0.0, y=0.0, z=0.0):
        return np.column_stack(np.broadcast_arrays(x, y, z, self.times)[:3])


def wave():
    """Stands, raises the right hand, waves it, and lowers it."""
    keys = Keys(3.4)
    raised = keys({0.1: 0, 0.8: 1, 2.6: 1, 3.3: 0})
    swing = keys({0.5: 0, 0.85: 1, 2.55: 1, 2.9: 0}) * np.sin(2 * np.pi * 1.8 * (keys.times - 0.85))
    wrist = raised * np.sin(2 * np.pi * 1.8 * (keys.times - 0.92))
    motion = posed(keys.path(0.012 * raised, _EASY, 0.03), feet_at(keys.path()), FPS, lean=2.0, twist=-2 * raised)
    rig, poses, none = motion.skeleton, motion.poses.copy(), 0 * raised
    # The upper arm goes forward and out, and rolls so that the forearm stands upright and swings from side to side.
    turns = {
        "RightShoulder": ("ZXY", [-8 * raised, none, none]),
        "RightArm": ("ZXY", [-10 - 58 * raised, -32 * raised, -68 * raised]),
        "RightForeArm": ("XZY", [-15 - 82 * raised - 22 * swing, none, none]),
        "RightHand": ("XZY", [-12 * wrist, none, none]),
    }
    for name, (order, angles) in turns.items():
        rotation = Rotation.from_euler(order, np.column_stack(angles), degrees=True)
        poses[:, rig.turns(rig.index(name))] = np.unwrap(rotation.as_euler("XZY"), axis=0)
    return motion.with_poses(poses)


def bow():
    keys = Keys(1.8)
    depth = keys({0.05: 0, 0.75: 1, 0.95: 1, 1.7: 0})
    hips = keys.path(0, _EASY - 0.03 * depth, 0.03 - 0.11 * depth)
    return posed(hips, feet_at(keys.path()), FPS, lean=2 + 56 * depth, swing=30 * depth, elbow=15 + 10 * depth)


def squat():
    """It starts and ends with the arms held out in front."""
    keys = Keys(1.6)
    depth = keys({0.05: 0, 0.7: 1, 0.85: 1, 1.5: 0})
    hips = keys.path(0, _EASY - 0.01 - 0.36 * depth, 0.01 - 0.17 * depth)
    return posed(hips, feet_at(keys.path()), FPS, lean=2 + 40 * depth, swing=65 + 55 * depth, elbow=12.0)


def kick():
    """A front kick with the right leg, from a guard."""
    keys = Keys(1.9)
    feet = feet_at(keys.path())
    feet[1] += keys.path(
        keys({0.45: 0, 0.8: 0.06, 1.05: 0.06, 1.45: 0}),
        keys({0.45: 0, 0.72: 0.36, 0.92: 0.62, 1.15: 0.36, 1.45: 0}),
        keys({0.5: 0, 0.72: 0.2, 0.92: 0.62, 1.15: 0.2, 1.4: 0}),
    )
    reach, level = keys({0.45: 0, 0.92: 1, 1.45: 0}), 0 * keys.times
    hips = keys.path(keys({0: 0, 0.5: 0.09, 0.92: 0.1, 1.4: 0.09, 1.85: 0}), _EASY - 0.035, 0.03 - 0.02 * reach)
    arms = {"swing": [25 + 15 * reach, 25 - 45 * reach], "elbow": [105 + level, 105 - 40 * reach]}
    return posed(hips, feet, FPS, lean=5 - 10 * reach, heel=[level, -35 * reach], toe=0.0, **arms)


def hop():
    """A small jump forward, whose hips fly on a parabola."""
    keys, off, flight, speed, push = Keys(1.8), 0.7, 0.4, 0.6, 0.3
    launch, air = GRAVITY * flight / 2, np.clip(keys.times - off, 0, flight)
    travel = keys.path(0, launch * air - GRAVITY * air**2 / 2, speed * air)
    # On the ground, the hips come to rest in `push` seconds on each side of the flight, and then rise again.
    before, after = (np.clip(since / push, 0, 1) for since in (off - keys.times, keys.times - off - flight))
    dip = launch * push / 2 * (before * (2 - before) + after * (2 - after)) * 0.85
    rise = keys({0: 0.12, 0.4: 0, 1.4: 0, 1.79: 0.07})
    glide = speed * push / 3 * ((1 - before) ** 3 - (1 - after) ** 3)
    hips = travel + keys.path(0, STANDING + 0.04 - dip + rise, 0.04 + glide + keys({1.3: -0.03, 1.75: -0.04}))
    feet = feet_at(travel * [0, 1, 0] + keys.path(z=keys({off: 0, off + flight: speed * flight + 0.14})))
    hips[:, 2] += keys({0: 0.0, 0.4: -0.03, 0.7: 0.05, 1.1: 0.05, 1.4: -0.03, 1.75: 0.02})
    return posed(
        hips,
        feet,
        FPS,
        lean=keys({0: 18, 0.4: 34, 0.7: 10, 1.1: 10, 1.4: 30, 1.75: 12}),
        swing=keys({0: -10, 0.35: -40, 0.75: 55, 1.1: 45, 1.45: 50, 1.75: 25}),
        elbow=keys({0.35: 15, 0.75: 55, 1.75: 30}),
        heel=keys({0.55: 0, 0.7: 32, 1.1: 28, 1.22: 0}),
    )


ALL = {each.__name__: each for each in (wave, bow, squat, kick, hop)}

if __name__ == "__main__":
    from pathlib import Path

    from kinograph_formats import bvh_bytes

    for name, make in ALL.items():
        (Path(__file__).parents[2] / "characters" / f"{name}.bvh").write_bytes(bvh_bytes(make()))
