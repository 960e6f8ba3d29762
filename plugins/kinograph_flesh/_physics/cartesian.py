"""Cartesian control (sections 3.1 and 3.2): the least command that gives the bones the accelerations that are asked.

Every acceleration and torque is linear in the commands, which are the actuators' accelerations or their torques. The
root's equation of motion is part of that map, so no command can put a force on a passive root (Eq. 6 and 8).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinograph.mechanics.simd import hybrid
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH
from kinograph.mechanics.simd.scalars import fill, get, get_rotation, single, spun
from kinograph.mechanics.simd.vectors import (
    Rotation,
    Vec,
    add,
    add_cross,
    add_scaled,
    cross,
    dot,
    rotate,
    scale,
    subtract,
)
from kinograph.model import Bools, Floats, Ints
from kinograph_flesh._physics import bones as skeleton
from kinograph_flesh._physics.bones import Bones, Cubics, curve_at, span_at
from kinograph_flesh._physics.priorities import LEVELS, Constraints, factorise, row_dot, solve_levels, substitute

# Columns of `aims`: the bone, whether it is an orientation, and the level of each axis, or -1.
BONE, IS_TURN, LEVEL = 0, 1, 2
# And of `gains`: the rate in rad/s, a weight, the longest miss that counts, a point in the bone's frame, and the
# rotation that a path turns from.
RATE, WEIGHT, REACH, POINT, BASE, GAIN_COLUMNS = 0, 1, 2, 3, 6, 15
_UNPINNED, _BRAKING, _STRAINING, _STOPPED = range(4)
_CAUTION = 0.2  # What the longest miss adds to alpha, or a target out of reach would shake the body.
_EXACT = 1e-12  # The alpha of limits, and of a target pose, which is never singular.


class Steering(NamedTuple):
    """What is asked of n actuators.

    Attributes:
        horizon: The seconds in which least velocity reaches its velocities, or 0 in the other styles.
        paths: Three curves for each aim: a position, or a rotation vector.
        readiness: (n,) the size of each command that costs as much as any other's.
        posture: (n,) a target pose, at `posture_level` or -1. Its pull grows over `ease` seconds.
        effects: Workspace. A row for each DOF's acceleration, for its torque, and for each axis of each aim. Each has a
            derivative for each command, and then its value with none.
    """

    horizon: float
    alpha: float
    gravity: float
    aims: Ints
    gains: Floats
    paths: Cubics
    readiness: Floats
    posture: Floats
    posture_level: int
    posture_rate: float
    ease: float
    effects: Floats
    pins: Ints
    directions: Floats
    links: Floats
    constraints: Constraints


@helper
def _point_of(bones: Bones, steering: Steering, aim: int) -> Vec:
    bone = steering.aims[aim, BONE]
    axes = get_rotation(bones.frames, bone, skeleton.AXES)
    return add(get(bones.frames, bone, skeleton.ORIGIN), rotate(axes, get(steering.gains, aim, POINT)))


@helper
def _differentiate(bones: Bones, steering: Steering, free: Bools) -> None:
    """Table 6, for eight commands at once."""
    effects, directions, links = steering.effects, steering.directions, steering.links
    n, count = len(bones.actuators), len(free)
    for first in range(0, n, WIDTH):
        lanes = min(WIDTH, n - first)
        for dof in range(count):
            for lane in range(WIDTH):
                directions[dof, 0, lane] = directions[dof, 1, lane] = 0.0
        for lane in range(lanes):
            dof = bones.actuators[first + lane]
            directions[dof, int(free[dof]), lane] = steering.readiness[first + lane]
        hybrid.vary(bones.tree[0], bones.tree[1], free, bones.joints, bones.dofs, directions, links)
        for dof in range(count):
            for lane in range(lanes):
                effects[dof, first + lane] = directions[dof, 0, lane]
                effects[count + dof, first + lane] = directions[dof, 1, lane]
        for aim in range(len(steering.aims)):
            row, point = steering.aims[aim, BONE] + 1, _point_of(bones, steering, aim)
            for lane in range(lanes):
                effect = links[row, 3, lane], links[row, 4, lane], links[row, 5, lane]
                if not steering.aims[aim, IS_TURN]:
                    effect = add_cross((links[row, 0, lane], links[row, 1, lane], links[row, 2, lane]), effect, point)
                for axis in range(3):
                    effects[2 * count + 3 * aim + axis, first + lane] = effect[axis]
    for dof in range(count):
        effects[dof, n], effects[count + dof, n] = bones.accelerations[0, dof], bones.torques[0, dof]


@helper
def _rotation_between(wanted: Rotation, actual: Rotation) -> Vec:
    sines = scale(add_cross(add_cross(cross(actual[0], wanted[0]), actual[1], wanted[1]), actual[2], wanted[2]), 0.5)
    sine = math.sqrt(dot(sines, sines)) + 1e-300
    cosine = (dot(actual[0], wanted[0]) + dot(actual[1], wanted[1]) + dot(actual[2], wanted[2]) - 1.0) / 2
    return scale(sines, math.atan2(sine, cosine) / sine)


@helper
def _turned(base: Rotation, vector: Vec) -> Rotation:
    turn = spun(((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), vector, 1.0)
    return rotate(turn, base[0]), rotate(turn, base[1]), rotate(turn, base[2])


@helper
def _pull(steering: Steering, rate: float, miss: float, lag: float) -> float:
    """The acceleration to ask for: critically damped, or to reach a velocity (Eq. 7)."""
    return (rate / 2 * miss + lag) / steering.horizon if steering.horizon else rate * (rate * miss + 2 * lag)


@helper
def _aim_shortfalls(bones: Bones, steering: Steering, time: float, step: float) -> None:
    """An aim's value with no command is its acceleration (Eq. 21), less what is asked. Its miss raises alpha."""
    span, since = span_at(steering.paths, time)
    for aim in range(len(steering.aims)):
        bone, paths = steering.aims[aim, BONE], steering.paths
        x, y, z = (
            curve_at(paths, span, since, 3 * aim),
            curve_at(paths, span, since, 3 * aim + 1),
            curve_at(paths, span, since, 3 * aim + 2),
        )
        goal, rates = (x[0], y[0], z[0]), (x[1], y[1], z[1])
        spin, (linear, angular) = get(bones.frames, bone, skeleton.SPIN), hybrid.link_acceleration(bones.joints, bone)
        if steering.aims[aim, IS_TURN]:
            base = get_rotation(steering.gains, aim, BASE)
            wanted, later = _turned(base, goal), _turned(base, add_scaled(goal, rates, step))
            miss = _rotation_between(wanted, get_rotation(bones.frames, bone, skeleton.AXES))
            lag, actual = subtract(scale(_rotation_between(later, wanted), 1.0 / step), spin), single(angular)
        else:
            point = _point_of(bones, steering, aim)
            velocity = add_cross(get(bones.frames, bone, skeleton.VELOCITY), spin, point)
            miss, lag = subtract(goal, point), subtract(rates, velocity)
            actual = add_cross(add_cross(single(linear), single(angular), point), spin, velocity)
            actual = subtract(actual, (0.0, steering.gravity, 0.0))
        square, reach = 0.0, steering.gains[aim, REACH]
        for axis in range(3):
            square += (miss[axis] / reach) ** 2 * (steering.aims[aim, LEVEL + axis] > 0)
        miss = scale(miss, 1.0 / math.sqrt(max(square, 1.0)))
        for axis in range(3):
            level, alphas = steering.aims[aim, LEVEL + axis], steering.constraints.alphas
            if level > 0:
                alphas[level] = max(alphas[level], steering.alpha + _CAUTION * min(square, 1.0))
            asked = _pull(steering, steering.gains[aim, RATE], miss[axis], lag[axis])
            steering.effects[2 * len(bones.bounds) + 3 * aim + axis, len(bones.actuators)] = actual[axis] - asked


@helper
def _recast_as_velocities(bones: Bones, steering: Steering, rates: Floats) -> None:
    """New commands, whose length is that of all the DOFs' next velocities, the root's among them."""
    effects, gram, n = steering.effects, steering.constraints.gram, len(bones.actuators)
    passive = len(bones.bounds) - n
    fill(gram, 0.0)
    for dof in range(len(bones.bounds)):
        cost = (bones.bounds[dof, skeleton.SCALE] if dof < passive else steering.readiness[dof - passive]) ** -2
        for k in range(n):
            weighted = cost * effects[dof, k]
            if weighted:
                gram[n, k] -= weighted * (effects[dof, n] + rates[0, dof] / steering.horizon)
                for other in range(k + 1):
                    gram[k, other] += weighted * effects[dof, other]
    factorise(gram, n)
    substitute(gram, n, gram, n)
    for row in range(len(effects)):
        substitute(gram, n, effects, row)
        effects[row, n] += row_dot(effects, row, gram, n, n)


@helper
def _constrain(steering: Steering, row: int, level: int, effect: int, value: float, factor: float) -> None:
    rows, n = steering.constraints.rows, len(steering.readiness)
    for k in range(n):
        rows[row, k] = steering.effects[effect, k] * factor
    rows[row, n], steering.constraints.levels[row] = (value - steering.effects[effect, n]) * factor, level


@helper
def _size(steering: Steering, first: int, count: int) -> float:
    total = 1e-200
    for row in range(first, first + count):
        total += row_dot(steering.effects, row, steering.effects, row, len(steering.readiness))
    return math.sqrt(total)


@helper
def _outcome(steering: Steering, effect: int) -> float:
    n = len(steering.readiness)
    return steering.effects[effect, n] + row_dot(steering.effects, effect, steering.constraints.solution, 0, n)


@helper
def _hold_stops(bones: Bones, steering: Steering, pose: Floats, rates: Floats) -> bool:
    """Pins each joint that is about to pass a stop or its top speed, and says if any was.

    It brakes with what strength it has. Once past, it is held by bone and sinew, which take any torque.
    """
    bounds, pins, rate, changed = bones.bounds, steering.pins, skeleton.STOP_RATE, False
    for k in range(len(pins)):
        dof = bones.actuators[k]
        speed, top = rates[0, dof], bounds[dof, skeleton.TOP_SPEED]
        below, above = bounds[dof, skeleton.LEAST] - pose[0, dof], bounds[dof, skeleton.GREATEST] - pose[0, dof]
        least = max(rate * (rate * below - 2 * speed), -4 * rate * (top + speed))
        most = min(rate * (rate * above - 2 * speed), 4 * rate * (top - speed))
        wanted = _outcome(steering, dof)
        is_past = (below > 0 or speed < -top) if wanted < least else (above < 0 or speed > top)
        if not least <= wanted <= most and (pins[k] == _UNPINNED or (is_past and pins[k] == _STRAINING)):
            _constrain(steering, k, 0, dof, min(max(wanted, least), most), 1.0 / _size(steering, dof, 1))
            pins[k], changed = _STOPPED if is_past else _BRAKING, True
    return changed


@helper
def _hold_strengths(bones: Bones, steering: Steering) -> bool:
    """Pins the joints that are furthest past their strength, which may relieve the others. Says if any was."""
    pins, count, worst = steering.pins, len(bones.bounds), 0.0
    for k in range(len(pins)):
        if pins[k] < _STRAINING:
            dof = bones.actuators[k]
            worst = max(worst, abs(_outcome(steering, count + dof)) / bones.bounds[dof, skeleton.STRENGTH])
    for k in range(len(pins) if worst > 1 else 0):
        dof = bones.actuators[k]
        torque, strength = _outcome(steering, count + dof), bones.bounds[dof, skeleton.STRENGTH]
        if pins[k] < _STRAINING and abs(torque) / strength > max(0.8 * worst, 1.0):
            _constrain(
                steering, k, 0, count + dof, math.copysign(strength, torque), 1.0 / _size(steering, count + dof, 1)
            )
            pins[k] = _STRAINING
    return worst > 1


@kernel("")
def steer(bones: Bones, steering: Steering, free: Bools, time: float, step: float, pose: Floats, rates: Floats) -> None:
    """After `solve_bones` with no command: changes `accelerations` and `torques` to those under the chosen one."""
    n, count = len(bones.actuators), len(free)
    _differentiate(bones, steering, free)
    for level in range(LEVELS):
        steering.constraints.alphas[level] = _EXACT
    _aim_shortfalls(bones, steering, time, step)
    if steering.horizon:
        _recast_as_velocities(bones, steering, rates)
    share = min(time / steering.ease, 1.0)
    for k in range(n):
        steering.constraints.levels[k], steering.pins[k], dof = -1, _UNPINNED, bones.actuators[k]
        if steering.posture_level > 0:
            miss = share * share * (3 - 2 * share) * (steering.posture[k] - pose[0, dof])
            asked = _pull(steering, steering.posture_rate, miss, -rates[0, dof])
            _constrain(steering, n + k, steering.posture_level, dof, asked, 1.0 / _size(steering, dof, 1))
    for aim in range(len(steering.aims)):
        first = 2 * count + 3 * aim
        factor = steering.gains[aim, WEIGHT] / _size(steering, first, 3)
        for axis in range(3):
            _constrain(steering, 2 * n + 3 * aim + axis, steering.aims[aim, LEVEL + axis], first + axis, 0.0, factor)
    is_pinning = True
    while is_pinning:  # A joint's pin only ever rises, so this ends.
        solve_levels(steering.constraints)
        is_pinning = _hold_stops(bones, steering, pose, rates) or _hold_strengths(bones, steering)
    for dof in range(count):
        bones.accelerations[0, dof], bones.torques[0, dof] = _outcome(steering, dof), _outcome(steering, count + dof)
