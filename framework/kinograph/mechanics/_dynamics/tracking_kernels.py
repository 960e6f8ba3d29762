"""PD tracking of a clip through hybrid dynamics, in eight windows at once.

A stage's state is its *error* e from the clip, in its parent's axes: a translation, or a rotation as its axis times
2 tan(angle / 2). That has no gimbal lock, and a spring on it stiffens so that it never turns half round.

Steps are second-order backward differences (BDF2), which damp out whatever is too stiff to resolve. Each predicts the
state at its end with de/dt unchanged, and takes one Newton step in which springs, dampers and the floor are implicit.
With g two thirds of the step, a change c of acceleration changes the velocity by g c and the position by g^2 c.
Coriolis and centrifugal forces are those of the prediction, and so are right only to first order.
"""

from __future__ import annotations

import math

from kinograph.mechanics._dynamics.tracking_reference import (
    AFTER,
    BEFORE,
    FREEDOM,
    REFERENCE_COLUMNS,
    Clip,
    Model,
    backward_rate,
    between,
    mix,
    next_frame,
    step_reference,
)
from kinograph.mechanics.simd._aggregate_kernels import ACCELERATION, AXIS, FORCE, VELOCITY
from kinograph.mechanics.simd._frames import load_frame, store_frame
from kinograph.mechanics.simd._spatial import (
    Spatial,
    add_cross_force,
    add_pair,
    apply_inertia,
    cross_motion,
    link_inertia,
    load_pair,
    store_pair,
)
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.hybrid import acceleration_change, add_force, add_resistance, drive, set_inertia, solve
from kinograph.mechanics.simd.lanes import WIDTH, Lanes, load, maximum, minimum, splat, sqrt, store
from kinograph.mechanics.simd.quaternions import as_rotation, load_quaternion, product
from kinograph.mechanics.simd.vectors import (
    Rotation,
    Vec,
    add,
    add_cross,
    add_scaled,
    constant,
    cross,
    dot,
    load_vec,
    rotate,
    scale,
    scatter_vec,
    store_vec,
    subtract,
)
from kinograph.model import Floats, Ints

# Further columns of the stage table. The error, and the stage's velocity less the clip's, are kept for two steps.
_ERROR = REFERENCE_COLUMNS
_EXCESS, _RATE, _ROOM = _ERROR + 6, _ERROR + 12, _ERROR + 15
STAGE_COLUMNS = _ROOM + 2

_FULL_BEND = math.tan(math.radians(150) / 2)
_CUSHION, _LEAST_CUSHION = 4.0, 0.1  # How much stiffer a hinge is at its stop, and over how few radians at the least.
_FASTEST = 60.0  # rad/s. Only a cut in the clip drives an error so fast, and the explicit terms could not follow it.
_LEAST_FREEDOM = 1e-6


@helper
def _gain(step: float, fresh: Lanes) -> Lanes:
    """A first step has no past to use, so it is a backward Euler step."""
    return (2.0 + fresh) * (step / 3)


@helper
def _line(slides: bool, position: Vec, direction: Vec) -> Spatial:
    zero = splat(0.0)
    return (direction, (zero, zero, zero)) if slides else (cross(position, direction), direction)


@helper
def _hinge_spring(hinges: Floats, stage: int, clip_rotation: Rotation, error: Vec, stages: Floats) -> Lanes:
    """Note how far a hinge can straighten and bend, and return how much stiffer it is for being near to that."""
    axis, upper = constant(hinges, stage, 0), constant(hinges, stage, 3)
    lower = rotate(clip_rotation, constant(hinges, stage, 6))
    sine, cosine = dot(axis, cross(upper, lower)), dot(upper, lower)
    bend = maximum(sine / (sqrt(sine * sine + cosine * cosine) + cosine + 1e-9), 0.0)  # The tangent of its half.
    back, forth = 2.0 * bend, maximum(2.0 * (_FULL_BEND - bend) / (1.0 + _FULL_BEND * bend), 0.0)
    store(stages, stage, _ROOM, back)
    store(stages, stage, _ROOM + 1, forth)
    angle = dot(axis, error)
    used = minimum(maximum(-angle / (back + _LEAST_CUSHION), angle / (forth + _LEAST_CUSHION)), 1.0)
    return _CUSHION * used * used * used * used


@helper
def _predict(
    model: Model, stage: int, share: float, step: float, fresh: Lanes, stages: Floats, joints: Floats, dofs: Floats
) -> None:
    """The first pass of hybrid dynamics for one stage, at `share` of the way from one frame to the next."""
    slides, above, gain = model.slides[stage], model.parents[stage] + 1, _gain(step, fresh)
    speed, acceleration = step_reference(stages, stage, fresh, step)
    last, rate = load_vec(stages, stage, _ERROR), load_vec(stages, stage, _RATE)
    error = add_scaled(mix(load_vec(stages, stage, _ERROR + 3), last, splat(4 / 3)), rate, gain)
    store_vec(stages, stage, _ERROR + 3, last)
    store_vec(stages, stage, _ERROR, error)

    parent, position = load_frame(joints, above)
    rotation, position = parent, add(position, rotate(parent, constant(model.offsets, stage, 0)))
    before, after = load_quaternion(stages, stage, BEFORE), load_quaternion(stages, stage, AFTER)
    wanted = mix(before[0], after[0], splat(share)), between(stages, stage, BEFORE + 3, AFTER + 3, share)
    excess, spring, slope = rate, splat(1.0), splat(1.0)
    if slides:
        position = add(position, rotate(parent, add(wanted[0], error)))
    else:
        half = scale(error, splat(0.5))
        x, y, z = as_rotation(product((half, splat(1.0)), wanted))
        rotation = rotate(parent, x), rotate(parent, y), rotate(parent, z)
        stretch = 1.0 + dot(half, half)
        rate = scale(add_cross(rate, half, rate), 1.0 / stretch)
        swing = cross(half, speed)  # The error turns the clip's own velocity too.
        excess = add_scaled(rate, add_cross(swing, half, swing), 2.0 / stretch)
        strain = dot(error, error) * model.firming
        spring, slope = 1.0 + strain, 1.0 + 3.0 * strain
        if _is_hinge(model, stage):
            cushion = _hinge_spring(model.hinges, stage, as_rotation(wanted), error, stages)
            spring, slope = spring + cushion, slope + 5.0 * cushion
        slope *= stretch
    last = load_vec(stages, stage, _EXCESS)
    acceleration = add(acceleration, backward_rate(excess, last, load_vec(stages, stage, _EXCESS + 3), step))
    store_vec(stages, stage, _EXCESS + 3, last)
    store_vec(stages, stage, _EXCESS, excess)

    # The damper of a stage that is being held goes along with the clip, so that its lag fades as its swing does.
    freedom = maximum(between(stages, stage, FREEDOM, FREEDOM + 1, share), _LEAST_FREEDOM)
    stiffness, damping = model.gains[stage, 0] / (freedom * freedom), model.gains[stage, 1] / freedom
    firmer = sqrt(spring)  # A stiffened spring keeps its damping ratio.
    drag = add_scaled(scale(rate, firmer - freedom), add(speed, excess), freedom)
    pull = add_scaled(scale(error, -stiffness * spring), drag, -damping)
    for dof in range(model.ranges[stage, 0], model.ranges[stage, 2]):
        if model.free[dof]:
            axis = constant(model.free_axes, dof, 0)
            store_pair(dofs, dof, AXIS, _line(slides, position, rotate(parent, axis)))
            drive(dofs, dof, dot(axis, pull), (damping * firmer + stiffness * slope * gain) * gain)

    own = _line(slides, position, rotate(parent, add(speed, excess)))
    v = add_pair(load_pair(joints, above, VELOCITY), own)
    a = add_pair(load_pair(joints, above, ACCELERATION), _line(slides, position, rotate(parent, acceleration)))
    _place_link(model.links, stage, rotation, position, v, add_pair(a, cross_motion(v, own)), joints)


@helper
def _place_link(
    links: Floats, stage: int, rotation: Rotation, position: Vec, v: Spatial, a: Spatial, joints: Floats
) -> None:
    store_frame(joints, stage + 1, rotation, position)
    store_pair(joints, stage + 1, VELOCITY, v)
    store_pair(joints, stage + 1, ACCELERATION, a)
    zero = splat(0.0)
    nothing = zero, zero, zero
    inertia, force = (zero, nothing, (nothing, nothing)), (nothing, nothing)
    if links[stage, 0] > 0:
        inertia = link_inertia(links, stage, rotation, position)
        force = add_cross_force(apply_inertia(inertia, a), v, apply_inertia(inertia, v))
    set_inertia(joints, stage, inertia)
    store_pair(joints, stage + 1, FORCE, force)


@helper
def _is_hinge(model: Model, stage: int) -> bool:
    return bool(model.hinges[stage, 0] != 0 or model.hinges[stage, 1] != 0 or model.hinges[stage, 2] != 0)


@helper
def _press_floor(model: Model, share: float, gain: Lanes, floors: Floats, joints: Floats) -> None:
    """A frictionless force that grows as the square of the depth, so that it sets in smoothly."""
    for point in range(len(floors)):
        stage, zero = model.point_stages[point], splat(0.0)
        rotation, position = load_frame(joints, stage + 1)
        x, y, z = add(position, rotate(rotation, constant(model.points, point, 0)))
        depth = maximum(between(floors, point, 0, 1, share) - y, 0.0)
        push = model.floor_stiffness * depth * depth
        add_force(joints, stage, ((zero, push, zero), (-z * push, zero, x * push)))
        resistance = 2.0 * model.floor_stiffness * gain * gain * depth
        add_resistance(joints, stage, ((zero, splat(1.0), zero), (-z, zero, x)), resistance)


@helper
def _correct(model: Model, stage: int, gain: Lanes, keep: Lanes, stages: Floats, dofs: Floats) -> None:
    """Apply the Newton step to a free stage, and then keep only the share `keep` of all its error."""
    zero = splat(0.0)
    kick = zero, zero, zero
    for dof in range(model.ranges[stage, 0], model.ranges[stage, 2]):
        kick = add_scaled(kick, constant(model.free_axes, dof, 0), acceleration_change(dofs, dof) * gain)
    error, rate = load_vec(stages, stage, _ERROR), load_vec(stages, stage, _RATE)
    change = kick
    if not model.slides[stage]:
        half = scale(error, splat(0.5))
        wanted = add(rate, add_scaled(add_cross(kick, kick, half), half, dot(half, kick)))
        change = subtract(scale(wanted, minimum(_FASTEST / sqrt(dot(wanted, wanted)), 1.0)), rate)
        if _is_hinge(model, stage):
            axis = constant(model.hinges, stage, 0)
            angle = dot(axis, add_scaled(error, change, gain))
            allowed = minimum(maximum(angle, -load(stages, stage, _ROOM)), load(stages, stage, _ROOM + 1))
            change = add_scaled(change, axis, (allowed - angle) / gain)
        kick = scale(add_cross(change, half, change), 1.0 / (1.0 + dot(half, half)))
    store_vec(stages, stage, _RATE, add(rate, change))
    store_vec(stages, stage, _ERROR, add_scaled(error, change, gain))
    store_vec(stages, stage, _EXCESS, add(load_vec(stages, stage, _EXCESS), kick))
    for column in range(_ERROR, _ROOM):
        store(stages, stage, column, load(stages, stage, column) * keep)


@kernel("tracking")
def track(
    model: Model,
    clip: Clip,
    ends: Ints,
    length: int,
    substeps: int,
    fade: Floats,
    tables: tuple[Floats, Floats, Floats, Floats, Floats, Ints],
    errors: Floats,
    every_frame: bool,
) -> None:
    """Simulates the `length` frames up to each of `ends`, or as many as there are since the clip's start.

    `errors` gets a row for each window, or with `every_frame` one for each frame of the only window. `fade` is the
    share of its error that a window keeps after each of its first steps, and ends with 1.
    """
    stages, joints, dofs, floors, masks, lanes = tables
    frames, windows = lanes[0], lanes[1]
    step, count = 1 / (clip.fps * substeps), len(model.parents)
    for first in range(0, len(ends), WIDTH):
        for stage in range(count):
            for column in range(STAGE_COLUMNS):
                store(stages, stage, column, splat(1.0 if column == AFTER + 3 else 0.0))
        for frame in range(length + 1):
            for lane in range(WIDTH):
                windows[lane] = min(first + lane, len(ends) - 1)
                frames[lane] = max(ends[windows[lane]] - length + frame, clip.start)
            next_frame(model, clip, frames, windows, stages, floors)
            for substep in range(1, substeps + 1 if frame else 0):
                keep = fade[min((frame - 1) * substeps + substep, len(fade)) - 1]
                for lane in range(WIDTH):
                    age = (min(frame, frames[lane] - clip.start) - 1) * substeps + substep
                    masks[0, 0, lane] = age <= 1
                    masks[0, 1, lane] = keep if age > 0 else 0.0
                fresh = load(masks, 0, 0)
                for stage in range(count):
                    _predict(model, stage, substep / substeps, step, fresh, stages, joints, dofs)
                _press_floor(model, substep / substeps, _gain(step, fresh), floors, joints)
                solve(model.parents, model.ranges, model.free, joints, dofs)
                for stage in range(count):
                    if model.gains[stage, 2]:
                        freedom = between(stages, stage, FREEDOM, FREEDOM + 1, substep / substeps)
                        kept = minimum(load(masks, 0, 1), freedom / _LEAST_FREEDOM)
                        _correct(model, stage, _gain(step, fresh), kept, stages, dofs)
            if every_frame or frame == length:
                rows = errors[frame : frame + 1] if every_frame else errors[first:]
                for stage in range(count):
                    scatter_vec(rows, 0, 3 * stage, load_vec(stages, stage, _ERROR))
