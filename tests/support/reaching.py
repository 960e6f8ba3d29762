"""The puppet's stiff clips for the scenes of inverse kinodynamics. Each is characters/NAME.bvh."""

import numpy as np
from scipy.spatial.transform import Rotation

from support.gestures import FPS, Keys
from support.puppet import STANDING, feet_at, posed

UPPER_ARM, FOREARM = 0.29, 0.26
HANGING, BACK = (0.09, -0.53, 0.06), (0.3, 0, -1)


def _with_arm(motion, side, wrist, elbow):
    """`wrist` is (N, 3) from the shoulder and `elbow` the way that it points, both as outward, up and forward."""
    rig, poses, mirror = motion.skeleton, motion.poses.copy(), [1 if side == "Left" else -1, 1, 1]
    wrist, elbow = wrist * mirror, elbow * mirror
    reach = np.minimum(np.linalg.norm(wrist, axis=1), 0.995 * (UPPER_ARM + FOREARM))
    up = -wrist / np.linalg.norm(wrist, axis=1, keepdims=True)
    left = np.cross(elbow, up)
    left /= np.linalg.norm(left, axis=1, keepdims=True)
    swing = np.arccos((UPPER_ARM**2 + reach**2 - FOREARM**2) / (2 * UPPER_ARM * reach))
    bend = np.arccos((reach**2 - UPPER_ARM**2 - FOREARM**2) / (2 * UPPER_ARM * FOREARM))
    aim = Rotation.from_matrix(np.stack([left, up, np.cross(left, up)], axis=2))
    turns = {"Arm": aim * Rotation.from_euler("x", swing[:, None]), "ForeArm": Rotation.from_euler("x", -bend[:, None])}
    for name, rotation in turns.items():
        poses[:, rig.turns(rig.index(side + name))] = np.unwrap(rotation.as_euler("XZY"), axis=0)
    return motion.with_poses(poses)


def punch():
    """A right cross from a guard, which lands at 1.2 s."""
    keys = Keys(2.4)
    drive = keys({0.5: 0, 0.9: -0.25, 1.2: 1, 1.3: 1, 1.8: 0})
    feet = feet_at(keys.path()) + np.array([[0.04, 0, 0.18], [-0.04, 0, -0.2]])[:, None]
    hips = keys.path(0, STANDING - 0.07, 0.02 + 0.07 * drive)
    motion = posed(hips, feet, FPS, yaw=-20 + 22 * drive, feet_yaw=-15.0, lean=8 + 6 * drive, twist=12 * drive)
    guard, down = (-0.05, 0.02, 0.24), keys({0: (0.3, -1, 0)})
    fist = keys({0.5: guard, 0.95: (0, -0.04, 0.17), 1.2: (0.13, 0.13, 0.5), 1.3: (0.13, 0.13, 0.5), 1.7: guard})
    motion = _with_arm(motion, "Right", fist, down)
    return _with_arm(motion, "Left", keys({0.9: (-0.04, 0.03, 0.3), 1.2: (-0.02, 0.02, 0.2), 1.8: guard}), down)


def ymca():
    """The four letters, at 1.0, 1.6, 2.2 and 2.8 s."""
    keys, times = Keys(4.0), (0.3, 1.0, 1.6, 2.2, 2.8, 3.6)
    # Each wrist is keyed as its angle out and up from hanging, and its reach, so that it swings round the shoulder.
    letters = {
        "Left": [(10, 0.53), (145, 0.545), (177, 0.4), (100, 0.5), (191, 0.545), (10, 0.53)],
        "Right": [(10, 0.53), (145, 0.545), (177, 0.4), (208, 0.52), (191, 0.545), (10, 0.53)],
    }
    sway = keys({1.6: 0, 2.2: 1, 2.8: 0})
    dip = keys({0.3: 0, 0.65: 1, 1.0: 0, 1.6: 1, 2.2: 0.5, 2.8: 0, 3.2: 0.6, 3.6: 0})
    feet = feet_at(keys.path()) + np.array([[0.07, 0, 0], [-0.07, 0, 0]])[:, None]
    motion = posed(keys.path(-0.05 * sway, STANDING - 0.015 - 0.04 * dip, 0.02), feet, FPS)
    rig, poses = motion.skeleton, motion.poses.copy()
    for name in "Spine", "Chest":
        poses[:, rig.turns(rig.index(name)).start + 1] = np.radians(-9 * sway)
    for name in "LeftHand", "RightHand":  # The fingers point down to the head, for the middle of the M.
        poses[:, rig.turns(rig.index(name)).start] = np.radians(keys({1.0: 0, 1.6: -75, 2.2: 0}))
    motion = motion.with_poses(poses)
    for side, places in letters.items():
        degrees, reach = keys(dict(zip(times, places, strict=True))).T
        sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
        elbow = keys.path(-cosine, -sine, -keys({0.3: 4, 0.8: 0.3, 3.0: 0.3, 3.5: 4}))
        motion = _with_arm(motion, side, keys.path(reach * sine, -reach * cosine, 0.06), elbow)
    return motion


def grasp():
    """The right hand reaches for something on a shelf, rests on it from 1.15 to 1.45 s, and brings it back."""
    keys = Keys(2.6)
    reach = keys({0.5: 0, 1.15: 1, 1.45: 1, 2.2: 0})
    hips = keys.path(0, STANDING - 0.01, 0.02 - 0.02 * reach)
    motion = posed(hips, feet_at(keys.path()), FPS, lean=2 + 10 * reach, twist=7 * reach)
    there, held = (0.08, 0.06, 0.45), (-0.05, -0.24, 0.25)
    wrist = keys({0.5: HANGING, 0.85: (0.1, -0.24, 0.32), 1.15: there, 1.45: there, 2.2: held})
    return _with_arm(motion, "Right", wrist, keys({0.5: BACK, 1.15: (0.5, -1, -0.3), 2.2: (0.4, -1, -1)}))


ALL = {each.__name__: each for each in (punch, ymca, grasp)}

if __name__ == "__main__":
    from pathlib import Path

    from kinograph_formats import bvh_bytes

    for name, make in ALL.items():
        (Path(__file__).parents[2] / "characters" / f"{name}.bvh").write_bytes(bvh_bytes(make()))
