"""The clip as the tracking kernel follows it: each lane's own frames, with its own edit, joined by straight steps.

Between two frames a stage moves at constant speed, so no step looks past the frame that it leads to.
"""

from __future__ import annotations

from typing import NamedTuple

from kinograph.mechanics.simd.compiling import helper
from kinograph.mechanics.simd.lanes import WIDTH, Lanes, copysign, load, splat, store
from kinograph.mechanics.simd.quaternions import (
    about,
    exponential,
    load_quaternion,
    product,
    small_logarithm,
    store_quaternion,
)
from kinograph.mechanics.simd.vectors import Vec, add_scaled, constant, dot, load_vec, scale, store_vec, subtract
from kinograph.model import Bools, Floats, Ints

# Columns of the stage table: the clip at the frames before and after, and its speed and the stage's freedom between.
BEFORE, AFTER, SPEED, FREEDOM = 0, 4, 8, 11
# Its speed in the last step, and its velocity at the ends of the last two.
_OLD_SPEED, _VELOCITIES = 13, 16
_FETCHED = 22
REFERENCE_COLUMNS = 25


class Model(NamedTuple):
    """What is constant. A row of `gains` is a stage's stiffness, its damping, and 1 if it is free.

    A row of `hinges` is a stage's axis, the bone above it, and the bone below in its own frame, or zeros.
    """

    parents: Ints
    ranges: Ints
    joints: Ints
    slides: Bools
    offsets: Floats
    links: Floats
    gains: Floats
    hinges: Floats
    axes: Floats
    free: Bools
    free_axes: Floats
    point_stages: Ints
    points: Floats
    floor_stiffness: float
    firming: float


class Clip(NamedTuple):
    """A row a frame. `edits` has a block of rows for each window, from frame `edited` on, or none."""

    poses: Floats
    freedom: Floats
    floors: Floats
    edits: Floats
    edited: int
    start: int
    fps: float


@helper
def _fetch_edits(clip: Clip, frames: Ints, windows: Ints, first: int, end: int, stages: Floats, stage: int) -> None:
    for lane in range(WIDTH):
        row = frames[lane] - clip.edited
        inside = 0 <= row < clip.edits.shape[1]
        for dof in range(first, end):
            stages[stage, _FETCHED + dof - first, lane] = clip.edits[windows[lane], row, dof] if inside else 0.0


@helper
def next_frame(model: Model, clip: Clip, frames: Ints, windows: Ints, stages: Floats, floors: Floats) -> None:
    """Read each lane's frame. The one that was read last becomes the frame before."""
    zero, edited = splat(0.0), len(clip.edits) > 0
    for stage in range(len(model.parents)):
        first, end, slides = model.ranges[stage, 0], model.ranges[stage, 2], model.slides[stage]
        is_ball = end - first == 3 and not slides
        store(stages, stage, FREEDOM, load(stages, stage, FREEDOM + 1))
        for lane in range(WIDTH):
            stages[stage, FREEDOM + 1, lane] = clip.freedom[frames[lane], model.joints[stage]]
        if edited:
            _fetch_edits(clip, frames, windows, first, end, stages, stage)
        before, after = load_quaternion(stages, stage, AFTER), ((zero, zero, zero), splat(1.0))
        for dof in range(first, end):
            for lane in range(WIDTH):
                stages[stage, SPEED, lane] = clip.poses[frames[lane], dof]
            value = load(stages, stage, SPEED)
            if edited and not is_ball:
                value += load(stages, stage, _FETCHED + dof - first)
            if slides:
                after = add_scaled(after[0], constant(model.axes, dof, 0), value), after[1]
            else:
                after = product(after, about(constant(model.axes, dof, 0), value))
        if edited and is_ball:
            after = product(after, exponential(load_vec(stages, stage, _FETCHED)))
        if slides:
            step = subtract(after[0], before[0])
        else:
            sign = copysign(1.0, dot(after[0], before[0]) + after[1] * before[1])  # The short way round.
            before = scale(before[0], sign), before[1] * sign
            step = small_logarithm(product(after, (scale(before[0], splat(-1.0)), before[1])))
        store_quaternion(stages, stage, BEFORE, before)
        store_quaternion(stages, stage, AFTER, after)
        store_vec(stages, stage, SPEED, scale(step, splat(clip.fps)))
    for point in range(len(floors)):
        store(floors, point, 0, load(floors, point, 1))
        for lane in range(WIDTH):
            floors[point, 1, lane] = clip.floors[frames[lane], point]


@helper
def between(table: Floats, row: int, before: int, after: int, share: float) -> Lanes:
    return load(table, row, before) * (1.0 - share) + load(table, row, after) * share


@helper
def mix(a: Vec, b: Vec, share: Lanes) -> Vec:
    return add_scaled(a, subtract(b, a), share)


@helper
def backward_rate(now: Vec, last: Vec, older: Vec, step: float) -> Vec:
    """The second-order backward difference."""
    return add_scaled(add_scaled(scale(now, splat(1.5 / step)), last, splat(-2.0 / step)), older, splat(0.5 / step))


@helper
def step_reference(stages: Floats, stage: int, fresh: Lanes, step: float) -> tuple[Vec, Vec]:
    """The clip's velocity and acceleration at the end of a step. Lanes that are `fresh` have always had this speed."""
    speed = load_vec(stages, stage, SPEED)
    velocity = mix(mix(load_vec(stages, stage, _OLD_SPEED), speed, fresh), speed, splat(1.5))
    last = mix(load_vec(stages, stage, _VELOCITIES), speed, fresh)
    older = mix(load_vec(stages, stage, _VELOCITIES + 3), speed, fresh)
    store_vec(stages, stage, _OLD_SPEED, speed)
    store_vec(stages, stage, _VELOCITIES, velocity)
    store_vec(stages, stage, _VELOCITIES + 3, last)
    return velocity, backward_rate(velocity, last, older, step)
