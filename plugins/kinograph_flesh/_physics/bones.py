"""The skeleton's part of a step: hybrid dynamics (Table 3) under springs or keyframes, and moving on."""

from __future__ import annotations

import math
from typing import NamedTuple

from kinograph.mechanics.simd import hybrid
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import first_lane, splat
from kinograph.mechanics.simd.scalars import get, get_rotation, put, put_rotation, single, spun
from kinograph.mechanics.simd.vectors import constant
from kinograph.model import Bools, Floats, Ints

# Columns of `frames`: a link's pose, its velocity at the world's origin, and the flesh's force with its torque there.
AXES, ORIGIN, VELOCITY, SPIN, FORCE, TORQUE, FRAME_COLUMNS = 0, 9, 12, 15, 18, 21, 24
# Columns of `bounds` and `springs`, which have a row for each DOF.
LEAST, GREATEST, STRENGTH, INERTIA, SCALE, TOP_SPEED = range(6)
STIFFNESS, DAMPING, REST = range(3)
STOP_RATE = 2 * math.pi * 12
"""In rad/s: the natural frequency of the critically damped stops at a joint's limits."""


class Bones(NamedTuple):
    """A skeleton and its workspace. `accelerations` and `torques` are (1, D): the result of a step."""

    tree: tuple[Ints, Ints, Floats, Floats, Bools, Floats]
    bounds: Floats
    actuators: Ints
    joints: Floats
    dofs: Floats
    frames: Floats
    root: Floats
    accelerations: Floats
    torques: Floats


class Cubics(NamedTuple):
    """K curves. From each of the `knots` they go on as (knots, 4, K) `terms`: value, rate, and higher Taylor terms."""

    knots: Floats
    terms: Floats


@helper
def span_at(curves: Cubics, time: float) -> tuple[int, float]:
    low, high = 0, len(curves.knots)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curves.knots[middle] <= time else (low, middle)
    return low, time - curves.knots[low]


@helper
def curve_at(curves: Cubics, span: int, since: float, column: int) -> tuple[float, float]:
    """A value and its rate."""
    terms = curves.terms
    a, b, c, d = terms[span, 0, column], terms[span, 1, column], terms[span, 2, column], terms[span, 3, column]
    return ((d * since + c) * since + b) * since + a, (3 * d * since + 2 * c) * since + b


@kernel("")
def pose_bones(bones: Bones, pose: Floats, rates: Floats) -> None:
    """The first pass, with `accelerations` for the prescribed DOFs."""
    hybrid.move_links(bones.tree, pose, rates, bones.accelerations, 0, bones.joints, bones.dofs)
    for joint in range(len(bones.frames)):
        (x, y, z), origin = hybrid.link_frame(bones.joints, joint)
        linear, angular = hybrid.link_velocity(bones.joints, joint)
        put_rotation(bones.frames, joint, AXES, (single(x), single(y), single(z)))
        put(bones.frames, joint, ORIGIN, single(origin))
        put(bones.frames, joint, VELOCITY, single(linear))
        put(bones.frames, joint, SPIN, single(angular))


@helper
def follow_keys(bones: Bones, keys: Cubics, time: float, step: float, pose: Floats, rates: Floats) -> None:
    """Prescribe the accelerations that land the actuators on their curves at the end of the step."""
    span, since = span_at(keys, time + step)
    for column in range(keys.terms.shape[2]):
        dof = bones.actuators[column]
        wanted, _ = curve_at(keys, span, since, column)
        bones.accelerations[0, dof] = ((wanted - pose[0, dof]) / step - rates[0, dof]) / step


@helper
def _spring(bounds: Floats, springs: Floats, dof: int, angle: float, rate: float, step: float) -> tuple[float, float]:
    """The torque and the armature that make a joint's spring, damper and stops implicit."""
    stiffness, damping = springs[dof, STIFFNESS], springs[dof, DAMPING]
    ahead = angle + step * rate
    torque = stiffness * (springs[dof, REST] - ahead) - damping * rate
    beyond = ahead - min(max(ahead, bounds[dof, LEAST]), bounds[dof, GREATEST])
    if beyond:
        inertia = bounds[dof, INERTIA]
        torque -= inertia * STOP_RATE * (STOP_RATE * beyond + 2 * rate)
        stiffness, damping = stiffness + inertia * STOP_RATE**2, damping + 2 * inertia * STOP_RATE
    return torque, (damping + stiffness * step) * step


@kernel("")
def solve_bones(
    bones: Bones, free: Bools, springs: Floats, wrenches: Floats, step: float, pose: Floats, rates: Floats
) -> None:
    """Fills in `accelerations` and `torques`, under the flesh's forces and the `wrenches` of contact.

    With no `springs`, a free DOF has no torque.
    """
    parents, ranges, joints, dofs = bones.tree[0], bones.tree[1], bones.joints, bones.dofs
    for joint in range(len(parents)):
        hybrid.add_force(joints, joint, (constant(bones.frames, joint, FORCE), constant(bones.frames, joint, TORQUE)))
        hybrid.add_force(joints, joint, (constant(wrenches, joint, 0), constant(wrenches, joint, 3)))
    for dof in range(len(springs)):
        torque, armature = _spring(bones.bounds, springs, dof, pose[0, dof], rates[0, dof], step)
        hybrid.drive(dofs, dof, splat(torque), splat(armature))
    hybrid.solve(parents, ranges, free, joints, dofs)
    for joint in range(len(parents)):
        for dof in range(ranges[joint, 0], ranges[joint, 2]):
            bones.accelerations[0, dof] += first_lane(hybrid.acceleration_change(dofs, dof))
            bones.torques[0, dof] = first_lane(hybrid.joint_torque(joints, joint, dofs, dof))


@helper
def move_bones(bones: Bones, step: float, pose: Floats, rates: Floats) -> None:
    """Symplectic Euler. A free root is a ball: it turns as a rotation, and its angles are then read off."""
    for dof in range(pose.shape[1]):
        rates[0, dof] += step * bones.accelerations[0, dof]
        pose[0, dof] += step * rates[0, dof]
    if bones.tree[4][0]:
        x, y, z = spun(get_rotation(bones.frames, 0, AXES), get(rates, 0, 3), step)
        first = math.atan2(-z[1], z[2])
        # The last angle is found from the first, so the rotation is exact even in gimbal lock.
        cosine, sine = math.cos(first), math.sin(first)
        last = math.atan2(cosine * x[1] + sine * x[2], cosine * y[1] + sine * y[2])
        put(pose, 0, 3, (first, math.atan2(z[0], math.hypot(z[1], z[2])), last))
