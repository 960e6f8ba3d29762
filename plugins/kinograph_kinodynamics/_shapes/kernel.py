"""Simulating a shape, eight particles at a time, so that one frame alone fills the lanes.

A particle is at k + u, where k is its kinematic place and u its lag:

    u'' + 2 zeta omega u' + omega^2 u = -k'' + cohesion x the sum over its clusters of w (g - k - u)

g is its place in the rigid copy of the cluster's kinematic shape that fits the particles best (Mueller et al. 2005).
k runs straight from frame to frame, so k'' is an impulse at each frame. The left side is solved exactly, which is
stable at any tension, and the pull of the clusters is an impulse between steps.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH, Lanes, load, splat, store
from kinograph.mechanics.simd.vectors import (
    Rotation,
    Vec,
    add,
    add_cross,
    add_scaled,
    constant,
    cross,
    dot,
    gather_vec,
    load_vec,
    rotate,
    scale,
    scatter_vec,
    store_vec,
    subtract,
    unrotate,
)
from kinograph.model import Floats, Ints

# The columns of the state table, which has a row for each block of eight particles.
_PLACE, _VELOCITY, _LAG, _LAG_RATE, STATE_COLUMNS = 0, 3, 6, 9, 12
_FITTING_TURNS = 3


class Sparse(NamedTuple):
    """Row r has the entries from starts[r] to starts[r + 1]. Each has a number, and lanes of values."""

    starts: Ints
    numbers: Ints
    values: Floats


class Model(NamedTuple):
    """`morphs` and `bones` have a row for each block. `clusters` has one for each cluster, and numbers its blocks.

    `springs` holds the 2 x 2 matrix that takes a lag and its rate over one step. A frame has `steps` of those. The
    clusters act in every `stride`th frame, and `pull` is cohesion times the time between their impulses.
    """

    rest: Floats
    morphs: Sparse
    bones: Sparse
    clusters: Sparse
    masses: Floats
    springs: Floats
    pull: float
    steps: int
    stride: int
    fps: float


class Drive(NamedTuple):
    """For some frames: morph weights, (bones, 12) matrices, and (particles, 3) offsets from row `first_edit` on."""

    frames: Ints
    weights: Floats
    matrices: Floats
    offsets: Floats
    first_edit: int


@kernel("shape")
def simulate_windows(model: Model, drive: Drive, windows: Ints, table: Floats, sums: Floats, out: Floats) -> None:
    """A window is three rows of the drive: its first, the first that goes into `out`, and its last."""
    row = 0
    for window in range(len(windows)):
        start, wanted, end = windows[window, 0], windows[window, 1], windows[window, 2]
        zero = splat(0.0), splat(0.0), splat(0.0)
        for frame in range(start, end + 1):
            for block in range(len(table)):
                goal = _kinematic_place(model, drive, frame, block)
                if frame == start:
                    store_vec(table, block, _PLACE, goal)
                    store_vec(table, block, _LAG, zero)
                    store_vec(table, block, _LAG_RATE, zero)
                    continue
                velocity = scale(subtract(goal, load_vec(table, block, _PLACE)), model.fps)
                if frame > start + 1:  # A window starts with the kinematic velocity.
                    jolt = subtract(load_vec(table, block, _VELOCITY), velocity)
                    store_vec(table, block, _LAG_RATE, add(load_vec(table, block, _LAG_RATE), jolt))
                store_vec(table, block, _VELOCITY, velocity)
            for _ in range(model.steps if frame > start else 0):
                if model.pull > 0 and drive.frames[frame] % model.stride == 0:
                    for cluster in range(len(model.clusters.starts) - 1):
                        _match_shape(model, cluster, table, sums)
                _step_springs(model, table)
            if frame >= wanted:
                for block in range(len(table)):
                    scatter_vec(out[row], WIDTH * block, 0, _position(table, block))
                row += 1


@helper
def _position(table: Floats, block: int) -> Vec:
    return add(load_vec(table, block, _PLACE), load_vec(table, block, _LAG))


@helper
def _kinematic_place(model: Model, drive: Drive, frame: int, block: int) -> Vec:
    """Morphs, then the skin, then the edit."""
    morphs, bones, matrices = model.morphs, model.bones, drive.matrices[frame]
    local = load_vec(model.rest, block, 0)
    for entry in range(morphs.starts[block], morphs.starts[block + 1]):
        weight = drive.weights[frame, morphs.numbers[entry]]
        if weight != 0:
            local = add_scaled(local, load_vec(morphs.values, entry, 0), weight)
    place = splat(0.0), splat(0.0), splat(0.0)
    for entry in range(bones.starts[block], bones.starts[block + 1]):
        bone = bones.numbers[entry]
        linear = constant(matrices, bone, 0), constant(matrices, bone, 3), constant(matrices, bone, 6)
        place = add_scaled(place, add(rotate(linear, local), constant(matrices, bone, 9)), load(bones.values, entry, 0))
    if 0 <= frame - drive.first_edit < len(drive.offsets):
        place = add(place, gather_vec(drive.offsets[frame - drive.first_edit], WIDTH * block, 0))
    return place


@helper
def _step_springs(model: Model, table: Floats) -> None:
    springs, step = model.springs, 1 / (model.fps * model.steps)
    for block in range(len(table)):
        lag, rate = load_vec(table, block, _LAG), load_vec(table, block, _LAG_RATE)
        store_vec(table, block, _LAG, add_scaled(scale(lag, load(springs, block, 0)), rate, load(springs, block, 1)))
        rate = add_scaled(scale(lag, load(springs, block, 2)), rate, load(springs, block, 3))
        store_vec(table, block, _LAG_RATE, rate)
        place = add_scaled(load_vec(table, block, _PLACE), load_vec(table, block, _VELOCITY), step)
        store_vec(table, block, _PLACE, place)


@helper
def _match_shape(model: Model, cluster: int, table: Floats, sums: Floats) -> None:
    """Pull a cluster's particles towards the rigid copy of its kinematic shape that is nearest to them."""
    clusters = model.clusters
    entries = range(clusters.starts[cluster], clusters.starts[cluster + 1])
    mass = splat(0.0)
    places = positions = by_x = by_y = by_z = mass, mass, mass
    # Sums about one of its particles keep their digits far from the origin.
    first = clusters.numbers[clusters.starts[cluster]]
    origin = table[first, _PLACE, 0], table[first, _PLACE + 1, 0], table[first, _PLACE + 2, 0]
    for entry in entries:
        block = clusters.numbers[entry]
        share = load(clusters.values, entry, 0) * load(model.masses, block, 0)
        place = subtract(load_vec(table, block, _PLACE), origin)
        moment = scale(add(place, load_vec(table, block, _LAG)), share)
        mass, places, positions = mass + share, add_scaled(places, place, share), add(positions, moment)
        by_x = add_scaled(by_x, moment, place[0])
        by_y = add_scaled(by_y, moment, place[1])
        by_z = add_scaled(by_z, moment, place[2])
    per_mass, total = 1 / _total(mass, sums), _totals(positions, sums)
    centre = scale(_totals(places, sums), per_mass)
    covariance = (
        add_scaled(_totals(by_x, sums), total, -centre[0]),
        add_scaled(_totals(by_y, sums), total, -centre[1]),
        add_scaled(_totals(by_z, sums), total, -centre[2]),
    )
    rotation = _best_rotation(covariance)
    shift = subtract(add_scaled(origin, total, per_mass), rotate(rotation, add(origin, centre)))
    for entry in entries:
        block = clusters.numbers[entry]
        goal = add(rotate(rotation, load_vec(table, block, _PLACE)), shift)
        pull = load(clusters.values, entry, 0) * model.pull
        rate = add_scaled(load_vec(table, block, _LAG_RATE), subtract(goal, _position(table, block)), pull)
        store_vec(table, block, _LAG_RATE, rate)


@helper
def _total(lanes: Lanes, sums: Floats) -> float:
    store(sums, 0, 0, lanes)
    total = 0.0
    for lane in range(WIDTH):
        total += sums[0, 0, lane]
    return total


@helper
def _totals(lanes: Vec, sums: Floats) -> Vec:
    return _total(lanes[0], sums), _total(lanes[1], sums), _total(lanes[2], sums)


@helper
def _best_rotation(a: Rotation) -> Rotation:
    """The R that makes tr(R^T A) greatest. Unlike a polar decomposition, this takes flat and thin clusters too.

    Each turn is about Newton's axis, by the angle that is best for that axis, so none can make the fit worse.
    """
    r = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    for _ in range(_FITTING_TURNS):
        torque = add_cross(add_cross(cross(r[0], a[0]), r[1], a[1]), r[2], a[2])
        trace = dot(r[0], a[0]) + dot(r[1], a[1]) + dot(r[2], a[2])
        if dot(torque, torque) <= 1e-18 * trace * trace:
            break
        x = _curvature(r, a, trace, (1.0, 0.0, 0.0))
        y = _curvature(r, a, trace, (0.0, 1.0, 0.0))
        z = _curvature(r, a, trace, (0.0, 0.0, 1.0))
        axis = rotate((cross(y, z), cross(z, x), cross(x, y)), torque)  # The adjugate stands in for the inverse.
        length = math.sqrt(dot(axis, axis))
        if length == 0:
            break
        axis = scale(axis, 1 / length)
        rise, run = dot(axis, torque), dot(axis, _curvature(r, a, trace, axis))
        sine, cosine = rise / math.hypot(rise, run), run / math.hypot(rise, run)
        r = _turned(r[0], axis, sine, cosine), _turned(r[1], axis, sine, cosine), _turned(r[2], axis, sine, cosine)
    return r


@helper
def _curvature(r: Rotation, a: Rotation, trace: float, axis: Vec) -> Vec:
    """(tr B - sym B) axis, for B = A R^T. A little more keeps a straight cluster from spinning about itself."""
    both = add(rotate(a, unrotate(r, axis)), rotate(r, unrotate(a, axis)))
    return add_scaled(scale(axis, trace + 1e-6 * abs(trace)), both, -0.5)


@helper
def _turned(column: Vec, axis: Vec, sine: float, cosine: float) -> Vec:
    along = add_scaled(scale(column, cosine), axis, dot(axis, column) * (1 - cosine))
    return add_scaled(along, cross(axis, column), sine)
