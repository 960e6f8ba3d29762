"""Our own 1.75 m figure, posed as an animator poses one: hips, feet and a few angles, with the legs solved."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from kinograph.model import GRAVITY, Motion, Origin, Skeleton

THIGH, SHANK, ANKLE_HEIGHT, HIP_WIDTH, HIP_DROP = 0.43, 0.43, 0.08, 0.09, 0.06
BALL = np.array([0, -0.062, 0.135])
STANDING = 0.985


def _joints():
    yield "Hips", None, (0, 0, 0)
    yield "Spine", "Hips", (0, 0.09, 0)
    yield "Chest", "Spine", (0, 0.18, 0)
    yield "Neck", "Chest", (0, 0.23, 0)
    yield "Head", "Neck", (0, 0.09, 0.01)
    yield "Head tip", "Head", (0, 0.17, 0)
    for side, x in ("Left", 1), ("Right", -1):
        yield f"{side}Shoulder", "Chest", (0.03 * x, 0.18, 0)
        yield f"{side}Arm", f"{side}Shoulder", (0.155 * x, 0, 0)
        yield f"{side}ForeArm", f"{side}Arm", (0, -0.29, 0)
        yield f"{side}Hand", f"{side}ForeArm", (0, -0.26, 0)
        yield f"{side}Hand tip", f"{side}Hand", (0, -0.16, 0)
    for side, x in ("Left", 1), ("Right", -1):
        yield f"{side}UpLeg", "Hips", (HIP_WIDTH * x, -HIP_DROP, 0)
        yield f"{side}Leg", f"{side}UpLeg", (0, -THIGH, 0)
        yield f"{side}Foot", f"{side}Leg", (0, -SHANK, 0)
        yield f"{side}Toe", f"{side}Foot", BALL
        yield f"{side}Toe tip", f"{side}Toe", (0, 0, 0.06)


def skeleton():
    names, parents, offsets = zip(*_joints(), strict=True)
    turning = [number for number, name in enumerate(names) if not name.endswith("tip")]
    axes = np.eye(3)[[0, 1, 2, 1, 0, 2, *[0, 2, 1] * (len(turning) - 1)]]
    parent_numbers = [-1, *map(names.index, parents[1:])]
    return Skeleton(names, parent_numbers, offsets, [0, 0, 0, *np.repeat(turning, 3)], axes, np.arange(len(axes)) < 3)


def _turn(axis, degrees, count):
    return Rotation.from_euler(axis, np.broadcast_to(degrees, count)[:, None], degrees=True)


def posed(hips, balls, fps, *, yaw=0.0, feet_yaw=None, lean=0.0, twist=0.0, swing=0.0, elbow=15.0, heel=0.0, toe=None):
    """A motion from (N, 3) hips and (2, N, 3) balls of the feet.

    Angles are in degrees, one or N of each, or (2, N) for a limb's. Toes stay level unless `toe` bends them.
    """
    rig, count = skeleton(), len(hips)
    facing = _turn("y", yaw, count)
    limb_angles = yaw if feet_yaw is None else feet_yaw, swing, elbow, heel, heel if toe is None else toe
    sides = np.stack([np.broadcast_to(angles, (2, count)) for angles in limb_angles], axis=1)
    pelvis = facing * _turn("x", 0.6 * lean, count)
    local = {"Hips": pelvis, "Neck": _turn("x", -0.4 * lean, count), "Head": _turn("x", -0.2 * lean, count)}
    local["Spine"] = local["Chest"] = _turn("x", 0.25 * lean, count) * _turn("y", twist, count)
    local["Neck"] = _turn("y", -twist, count) * local["Neck"]
    for side, x, ball, angles in zip(("Left", "Right"), (1, -1), balls, sides, strict=True):
        feet_yaw, swing, elbow, heel, toe = angles
        feet_facing = _turn("y", feet_yaw, count)
        local[f"{side}Arm"] = _turn("x", -swing, count) * _turn("z", 10 * x, count)
        local[f"{side}ForeArm"] = _turn("x", -elbow, count)
        foot = feet_facing * _turn("x", heel, count)
        reach = ball - foot.apply(BALL) - hips - pelvis.apply([HIP_WIDTH * x, -HIP_DROP, 0])
        distance = np.linalg.norm(reach, axis=1)
        bend = np.degrees(np.arccos(np.minimum(distance / (THIGH + SHANK), 0.999)))
        up = -reach / distance[:, None]
        left = np.cross(up, feet_facing.apply([0, 0, 1]))
        left /= np.linalg.norm(left, axis=1, keepdims=True)
        thigh = Rotation.from_matrix(np.stack([left, up, np.cross(left, up)], axis=2)) * _turn("x", -bend, count)
        local[f"{side}UpLeg"], local[f"{side}Leg"] = pelvis.inv() * thigh, _turn("x", 2 * bend, count)
        local[f"{side}Foot"] = (thigh * local[f"{side}Leg"]).inv() * foot
        local[f"{side}Toe"] = _turn("x", -toe, count)
    poses = np.zeros((count, rig.dof_count))
    poses[:, :3] = hips
    for name, rotation in local.items():
        poses[:, rig.turns(rig.index(name))] = np.unwrap(rotation.as_euler("YXZ" if name == "Hips" else "XZY"), axis=0)
    return Motion(rig, poses, fps, origin=Origin("bvh", 0.01))


def feet_at(centre, yaw=0.0):
    """The balls of two feet that stand side by side, with their ankles around `centre`."""
    facing = _turn("y", yaw, len(centre))
    return np.array([centre + facing.apply([0.11 * x, ANKLE_HEIGHT + BALL[1], BALL[2]]) for x in (1, -1)])


def keyframed_jump():
    """The sample clip: a quarter-turn jump that floats, drifts sideways, starts and stops turning in the air, and
    skids on landing."""
    frames = np.arange(90)

    def curve(keys):
        values = list(keys.values())
        return PchipInterpolator([-1, *keys, len(frames)], [values[0], *values, values[-1]])(frames)

    yaw = curve({36: 0, 52: 90})
    side = curve({33: 0, 44: 0.11, 56: 0.02, 64: 0.0})
    forward = curve({8: 0, 22: -0.05, 28: 0.04, 32: 0.17, 44: 0.56, 56: 0.94, 62: 1.03, 72: 1.05})
    height = curve(
        {8: STANDING, 23: 0.7, 26: 0.72, 32: 1.03, 38: 1.27, 44: 1.34, 50: 1.27, 56: 1.02, 63: 0.74, 82: STANDING}
    )
    hips = np.column_stack([side - curve({54: 0, 63: 0.08, 80: 0}), height, forward])
    lift = curve({32: 0, 38: 0.29, 44: 0.46, 50: 0.3, 56: 0})
    travel = curve({32: 0, 38: 0.2, 44: 0.55, 50: 0.84, 56: 1.0, 66: 1.05})
    feet = feet_at(np.column_stack([curve({32: 0, 44: 0.11, 56: 0}), lift, travel]), yaw)
    return posed(
        hips,
        feet,
        30.0,
        yaw=yaw,
        lean=curve({8: 2, 23: 42, 32: 14, 44: 8, 56: 12, 63: 32, 82: 2}),
        swing=curve({6: 0, 22: -50, 33: 95, 42: 125, 56: 55, 64: 45, 84: 0}),
        elbow=curve({6: 12, 22: 20, 33: 50, 44: 35, 64: 45, 84: 12}),
        heel=curve({27: 0, 32: 36, 44: 22, 56: 28, 60: 0}),
    )


def standing(count=60, fps=30.0):
    return posed(np.tile([0, STANDING - 0.02, 0.03], (count, 1)), feet_at(np.zeros((count, 3))), fps)


def hop(fps=120.0, *, gravity=1.0, flight=0.5, speed=0.8, rise=0.0):
    """A rigid figure whose hips fly at `gravity` from 1 s to 1 s + `flight`, landing `rise` higher."""
    times = np.arange(round((2 + flight) * fps) + 1) / fps
    air = np.clip(times - 1, 0, flight)
    launch = gravity * GRAVITY * flight / 2 + rise / flight
    path = np.column_stack([0 * air, launch * air - gravity * GRAVITY * air**2 / 2, speed * air])
    hips = path + np.array([0, STANDING - 0.03, 0.03])
    arrival = np.array([0, launch - gravity * GRAVITY * flight, speed])
    for since, velocity in (1 - times, -np.array([0, launch, speed])), (times - 1 - flight, arrival):
        since = np.clip(since, 0, 0.6)
        hips += np.outer(since * (1 - since / 0.6) ** 2, velocity)
    return posed(hips, feet_at(path), fps)


def walk(fps=60.0, *, seconds=4.0, speed=1.0, climb=0.0):
    """A flat-footed walk along z, one stride a second. Each step is `climb` higher than the last."""
    times = np.arange(round(seconds * fps)) / fps
    balls = []
    for x, phase in (1, 0.0), (-1, 0.5):
        stride, part = np.divmod(times + phase, 1)
        swing = np.clip((part - 0.62) / 0.38, 0, 1)
        done = stride + swing**2 * (3 - 2 * swing) - phase
        lift = 0.1 * np.sin(np.pi * swing) + 2 * climb * done + ANKLE_HEIGHT + BALL[1]
        balls.append(np.column_stack([np.full_like(times, 0.08 * x), lift, speed * (done + 0.31) + 0.08]))
    sway = 0.02 * np.sin(2 * np.pi * (times - 0.06))
    return posed(np.column_stack([sway, 0.9 + 2 * climb * (times - 0.55), speed * times]), balls, fps)


if __name__ == "__main__":
    import sys

    from kinograph_formats import bvh_bytes

    sys.stdout.buffer.write(bvh_bytes(keyframed_jump()))
