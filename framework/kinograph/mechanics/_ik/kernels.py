"""Gauss-Newton on one pose at a time, so that each frame can start from the one before.

A target of weight w pulls like a spring of stiffness w^2, and enters J'J as a mass of w^2 would enter the inertia
matrix. So J'J comes from sums over subtrees, is zero between branches, and factors with no fill-in.
A ball's three columns hold a rotation vector. It steps by composition, so it has no gimbal lock.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinograph.mechanics.simd._spatial import apply_inertia, power
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.scalars import gain, get, get_rotation, put, put_rotation, spun
from kinograph.mechanics.simd.vectors import (
    Vec,
    add,
    add_cross,
    add_scaled,
    cross,
    dot,
    rotate,
    scale,
    subtract,
    turned_by,
)
from kinograph.model import Bools, Floats, Ints

# A joint's row: its frame, and then its subtree's sums.
_POSITION, _FORCE, _TORQUE, _MOMENT, _DIAGONAL, _OFF, _MASS, JOINT_COLUMNS = 9, 12, 15, 18, 21, 24, 27, 28
HELD = 1e30
"""On the diagonal, it keeps an unknown where it is."""
_LONGEST_TURN = 0.6
_SETTLED = 1e-4  # Radians or metres.


class Model(NamedTuple):
    """The F unknowns are some of the DOFs. Row j + 1 of `joints` belongs to joint j, and row 0 to the world."""

    parents: Ints
    ranges: Ints
    offsets: Floats
    axes: Floats
    needed: Ints
    is_ball: Bools
    dofs: Ints
    owners: Ints
    above: Ints
    kinds: Ints
    """0 for a slide, 1 for a turn, and 2, 3 and 4 for a ball's three."""
    limits: Floats
    stiffness: Floats
    target_joints: Ints
    local: Floats
    is_point: Floats


class Work(NamedTuple):
    joints: Floats
    screws: Floats
    normal: Floats
    descent: Floats
    factor: Floats
    step: Floats
    trial: Floats


@helper
def _pair(table: Floats, row: int, column: int) -> tuple[Vec, Vec]:
    return get(table, row, column), get(table, row, column + 3)


@helper
def _three(values: Floats, first: int) -> Vec:
    return values[first], values[first + 1], values[first + 2]


@helper
def _composed(a: Vec, b: Vec) -> Vec:
    """The rotation vector of a and then b, in a's frame."""
    size_a, size_b = math.sqrt(dot(a, a)) + 1e-300, math.sqrt(dot(b, b)) + 1e-300
    u, v = scale(a, math.sin(size_a / 2) / size_a), scale(b, math.sin(size_b / 2) / size_b)
    s, t = math.cos(size_a / 2), math.cos(size_b / 2)
    vector, cosine = add_cross(add_scaled(scale(v, s), u, t), u, v), s * t - dot(u, v)
    sine = math.sqrt(dot(vector, vector)) + 1e-300
    return scale(vector, math.copysign(2 * math.atan2(sine, abs(cosine)), cosine) / sine)


@kernel("fitting")
def _subtract(model: Model, pose: Floats, other: Floats, change: Floats) -> None:
    """The (F,) step that leads from `other` to `pose`."""
    for i in range(len(model.dofs)):
        dof = model.dofs[i]
        if model.kinds[i] < 2:
            change[i] = pose[dof] - other[dof]
        elif model.kinds[i] == 2:
            change[i], change[i + 1], change[i + 2] = _composed(scale(_three(other, dof), -1.0), _three(pose, dof))


@kernel("fitting")
def _advance(model: Model, pose: Floats, step: Floats) -> None:
    longest = _LONGEST_TURN
    for i in range(len(step)):
        longest = max(longest, abs(step[i]) * (model.kinds[i] > 0))
    share = _LONGEST_TURN / longest
    for i in range(len(step)):
        dof = model.dofs[i]
        if model.kinds[i] < 2:
            pose[dof] = min(max(pose[dof] + share * step[i], model.limits[i, 0]), model.limits[i, 1])
        elif model.kinds[i] == 2:
            pose[dof], pose[dof + 1], pose[dof + 2] = _composed(_three(pose, dof), scale(_three(step, i), share))


@helper
def _place(model: Model, pose: Floats, joints: Floats, screws: Floats) -> None:
    """Frames about the first needed root's own place, which keeps the sums exact far from the origin."""
    for joint in model.needed:
        row, first_turn, end = model.parents[joint] + 1, model.ranges[joint, 1], model.ranges[joint, 2]
        rotation = get_rotation(joints, row, 0)
        position = add(get(joints, row, _POSITION), rotate(rotation, get(model.offsets, joint, 0)))
        for dof in range(model.ranges[joint, 0], first_turn):
            axis = rotate(rotation, get(model.axes, dof, 0))
            position = add_scaled(position, axis, pose[dof])
            put(screws, dof, 0, axis)
        if joint == model.needed[0]:
            put(joints, 0, _POSITION, scale(position, -1.0))
            position = (0.0, 0.0, 0.0)
        if model.is_ball[joint]:
            rotation = spun(rotation, _three(pose, first_turn), 1.0)
        for dof in range(first_turn, end):
            if model.is_ball[joint]:
                axis = rotation[dof - first_turn]
            else:
                axis = rotate(rotation, get(model.axes, dof, 0))
                rotation = turned_by(rotation, get(model.axes, dof, 0), math.sin(pose[dof]), math.cos(pose[dof]))
            put(screws, dof, 0, cross(position, axis))
            put(screws, dof, 3, axis)
        put_rotation(joints, joint + 1, 0, rotation)
        put(joints, joint + 1, _POSITION, position)
        for column in range(_FORCE, JOINT_COLUMNS):
            joints[joint + 1, column] = 0.0


@kernel("fitting")
def _linearise(model: Model, work: Work, pose: Floats, rest: Floats, goals: Floats, weights: Floats) -> float:
    """The cost. Fills `descent`, and `normal` between each unknown and those above it."""
    joints, screws, cost = work.joints, work.screws, 0.0
    put(joints, 0, _POSITION, (0.0, 0.0, 0.0))
    _place(model, pose, joints, screws)
    for k in range(len(weights)):
        row, mass, is_point = model.target_joints[k] + 1, weights[k] ** 2, model.is_point[k]
        if mass == 0.0:
            continue
        rotation = get_rotation(joints, row, 0)
        x, y, z = at = add_scaled(rotate(rotation, get(model.local, k, 0)), get(joints, row, _POSITION), is_point)
        miss = subtract(add_scaled(get(goals, k, 0), get(joints, 0, _POSITION), is_point), at)
        cost += mass * dot(miss, miss)
        gain(joints, row, _FORCE, miss, mass * is_point)
        gain(joints, row, _TORQUE, cross(at, miss), mass)
        gain(joints, row, _MOMENT, at, mass * is_point)
        gain(joints, row, _DIAGONAL, (y * y + z * z, z * z + x * x, x * x + y * y), mass)
        gain(joints, row, _OFF, (y * z, z * x, x * y), -mass)
        joints[row, _MASS] += mass * is_point
    for back in range(len(model.needed) - 1, -1, -1):
        joint = model.needed[back]
        for column in range(_FORCE, JOINT_COLUMNS if model.parents[joint] >= 0 else 0):
            joints[model.parents[joint] + 1, column] += joints[joint + 1, column]

    _subtract(model, rest, pose, work.descent)
    for i in range(len(model.dofs)):
        row, spring = model.owners[i] + 1, model.stiffness[i] ** 2
        screw = _pair(screws, model.dofs[i], 0)
        force = apply_inertia((joints[row, _MASS], get(joints, row, _MOMENT), _pair(joints, row, _DIAGONAL)), screw)
        j = i
        while j >= 0:
            work.normal[i, j] = power(_pair(screws, model.dofs[j], 0), force)
            j = model.above[j]
        work.normal[i, i] += spring
        cost += spring * work.descent[i] ** 2
        work.descent[i] = spring * work.descent[i] + power(screw, _pair(joints, row, _FORCE))
    return cost


@helper
def _is_pressed(model: Model, pose: Floats, i: int, descent: float) -> bool:
    value = pose[model.dofs[i]]
    return (value <= model.limits[i, 0] and descent < 0) or (value >= model.limits[i, 1] and descent > 0)


@helper
def _solve(model: Model, work: Work, pose: Floats, damping: float) -> None:
    """L'DL from the leaves up (Featherstone, 2005), with the unknowns that press on a limit held."""
    factor, step, above = work.factor, work.step, model.above
    for i in range(len(step)):
        j = i
        while j >= 0:
            factor[i, j] = work.normal[i, j]
            j = above[j]
        step[i] = work.descent[i]
        factor[i, i] += HELD if _is_pressed(model, pose, i, step[i]) else damping * factor[i, i] + 1e-12
    for k in range(len(step) - 1, -1, -1):
        i = above[k]
        while i >= 0:
            ratio, j = factor[k, i] / factor[k, k], i
            while j >= 0:
                factor[i, j] -= ratio * factor[k, j]
                j = above[j]
            factor[k, i] = ratio
            step[i] -= ratio * step[k]
            i = above[i]
    for i in range(len(step)):
        step[i] /= factor[i, i]
        j = above[i]
        while j >= 0:
            step[i] -= factor[i, j] * step[j]
            j = above[j]


@kernel("fitting")
def settle_frames(
    model: Model, work: Work, poses: Floats, rests: Floats, limits: Floats, goals: Floats, weights: Floats, tracks: bool
) -> None:
    """Levenberg-Marquardt on each pose in place. If it `tracks`, each frame starts from the one before."""
    for n in range(len(poses)):
        pose, trial, rest = poses[n], work.trial, rests[min(n, len(rests) - 1)]
        for i in range(len(model.dofs) * (n < len(limits))):
            model.limits[i, 0], model.limits[i, 1] = limits[n, i, 0], limits[n, i, 1]
        for dof in model.dofs[: len(model.dofs) * (tracks and n > 0)]:
            pose[dof] = poses[n - 1, dof]
        cost, damping = _linearise(model, work, pose, rest, goals[n], weights[n]), 1e-6
        for _ in range(60):
            _solve(model, work, pose, damping)
            longest = 0.0
            for value in work.step:
                longest = max(longest, abs(value))
            if longest < _SETTLED:
                _advance(model, pose, work.step)  # From frame to frame, even so little would show as slip.
                break
            for dof in range(len(pose)):
                trial[dof] = pose[dof]
            _advance(model, trial, work.step)
            new_cost = _linearise(model, work, trial, rest, goals[n], weights[n])
            if new_cost < cost:
                saved, cost, damping = cost - new_cost, new_cost, max(damping / 8, 1e-6)
                for dof in model.dofs:
                    pose[dof] = trial[dof]
                if saved < 1e-5 * cost:
                    break
            else:
                damping = max(damping * 8, 1e-2)
                _linearise(model, work, pose, rest, goals[n], weights[n])


@kernel("fitting")
def linearise_frames(
    model: Model,
    work: Work,
    poses: Floats,
    rests: Floats,
    goals: Floats,
    weights: Floats,
    band: Floats,
    descents: Floats,
    steps: Floats,
) -> float:
    """The cost. Fills the (N, F, width) lower `band`, (N, F) `descents`, and the (N - 1, F) `steps` between frames."""
    cost = 0.0
    for n in range(len(poses)):
        cost += _linearise(model, work, poses[n], rests[min(n, len(rests) - 1)], goals[n], weights[n])
        for i in range(len(model.dofs)):
            descents[n, i], j = work.descent[i], i
            while j >= 0:
                band[n, j, i - j] = work.normal[i, j]
                j = model.above[j]
        if n:
            _subtract(model, poses[n], poses[n - 1], steps[n - 1])
    return cost


@kernel("fitting")
def advance_frames(model: Model, poses: Floats, steps: Floats) -> None:
    for n in range(len(poses)):
        _advance(model, poses[n], steps[n])
