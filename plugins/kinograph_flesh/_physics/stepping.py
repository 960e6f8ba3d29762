"""The step loop: flesh, contact and skeleton, coupled both ways, by symplectic Euler (section 4.2).

A free node is joined to its nearest bone by a damper alone. Table 5 then comes to Newton's second law for the node, and
the damper's reaction on the bone. So nodes are moved in the world's axes, where their momentum is exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinograph.mechanics.simd import hybrid
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.scalars import fill, gain, get, get_rotation, put, single
from kinograph.mechanics.simd.vectors import Vec, add, add_cross, add_scaled, dot, rotate, scale, subtract
from kinograph.model import Bools, Floats, Ints
from kinograph_flesh._physics import bones as skeleton
from kinograph_flesh._physics import objects as rigid
from kinograph_flesh._physics.bones import Bones, Cubics
from kinograph_flesh._physics.cartesian import Steering, steer
from kinograph_flesh._physics.contact import resolve_contacts, select_contacts
from kinograph_flesh._physics.elasticity import add_elastic_forces
from kinograph_flesh._physics.elements import Elements
from kinograph_flesh._physics.momentum import gain_momentum, match_momentum
from kinograph_flesh._physics.proximity import Surroundings, find_near
from kinograph_flesh._physics.recoil import Recoil, begin_recoil, end_recoil

# What a state remembers of its last step.
FASTEST, APPROACH, SLIP, SPEED_COLUMNS = range(4)
# Sums over the steps since the record before, and the deepest vertex in them. Each DOF's squared torque follows.
IMPULSE, STEPS, DIAGONALISED, DEEPEST, EFFORT = 0, 3, 4, 5, 6

MOST_PARTS = 1024
"""A step that must be cut into more than this has diverged."""
_FIRST_SWEEPS, _SWEEPS = 6, 2


class Flesh(NamedTuple):
    """Nodes are listed bone by bone, and `spans` has each bone's first fixed node, first free node and end.

    Attributes:
        rest: (N, 3), in the frame of each node's bone.
        damping: The damper's c over the node's mass.
        turns: No rows: the rest shape does not move.
        forces, trial: Workspace: the nodes' elastic forces and next velocities.
        kicks, wrenches: Likewise each bone's change of velocity, and the contact on its fixed nodes.
    """

    elements: Elements
    masses: Floats
    spans: Ints
    rest: Floats
    damping: float
    gravity: float
    selective: bool
    turns: Floats
    forces: Floats
    trial: Floats
    kicks: Floats
    wrenches: Floats


class Pacing(NamedTuple):
    """The longest step, and the most that a step may turn a joint, close a contact, or move a node on its bone."""

    longest: float
    turn: float
    impact: float
    travel: float


class State(NamedTuple):
    """Views of the parts of `whole`.

    `momentum` is the skeleton's, with its first moment. `wrenches` are the contact that each bone can expect.
    """

    whole: Floats
    pose: Floats
    rates: Floats
    momentum: Floats
    places: Floats
    velocities: Floats
    wrenches: Floats
    objects: Floats
    speeds: Floats


class Drive(NamedTuple):
    """How the actuators are driven: by `springs` or `keys` where those are not empty, and by `steering` if it is on.

    `braking` is the rate at which a DOF slows with no command, which keeps least acceleration from coasting.
    """

    free: Bools
    braking: Floats
    springs: Floats
    keys: Cubics
    is_steered: bool
    steering: Steering
    recoil: Recoil


@kernel("")
def _pose(flesh: Flesh, bones: Bones, state: State) -> None:
    """The bones' frames and velocities, and the fixed nodes with them."""
    frames = bones.frames
    skeleton.pose_bones(bones, state.pose, state.rates)
    match_momentum(bones, state.momentum, state.pose, state.rates)
    for bone in range(len(frames)):
        axes, origin = get_rotation(frames, bone, skeleton.AXES), get(frames, bone, skeleton.ORIGIN)
        linear, spin = get(frames, bone, skeleton.VELOCITY), get(frames, bone, skeleton.SPIN)
        for node in range(flesh.spans[bone, 0], flesh.spans[bone, 1]):
            place = add(origin, rotate(axes, get(flesh.rest, node, 0)))
            put(state.places, node, 0, place)
            put(state.velocities, node, 0, add_cross(linear, spin, place))


@helper
def _spread_forces(flesh: Flesh, lightness: Floats, frames: Floats, state: State, step: float) -> float:
    """Gives the bones the forces of their fixed nodes and dampers, and the free nodes their `trial` velocities.

    Returns the greatest speed of a node on its bone.
    """
    fastest = 0.0
    for bone in range(len(frames)):
        linear, spin = get(frames, bone, skeleton.VELOCITY), get(frames, bone, skeleton.SPIN)
        force = torque = 0.0, 0.0, 0.0
        for node in range(flesh.spans[bone, 0], flesh.spans[bone, 1]):
            pull = get(flesh.forces, node, 0)
            force, torque = add(force, pull), add_cross(torque, get(state.places, node, 0), pull)
        for node in range(flesh.spans[bone, 1], flesh.spans[bone, 2]):
            place, velocity = get(state.places, node, 0), get(state.velocities, node, 0)
            slip = subtract(velocity, add_cross(linear, spin, place))
            drag = scale(slip, flesh.damping * flesh.masses[node])
            force, torque, fastest = add(force, drag), add_cross(torque, place, drag), max(fastest, dot(slip, slip))
            x, y, z = add_scaled(velocity, subtract(get(flesh.forces, node, 0), drag), step * lightness[node])
            put(flesh.trial, node, 0, (x, y - step * flesh.gravity, z))
        put(frames, bone, skeleton.FORCE, force)
        put(frames, bone, skeleton.TORQUE, torque)
    return math.sqrt(fastest)


@helper
def _try_fixed_nodes(flesh: Flesh, bones: Bones, state: State, step: float) -> None:
    """Their `trial` velocities, from the skeleton's accelerations."""
    parents, ranges, kicks = bones.tree[0], bones.tree[1], flesh.kicks
    for bone in range(len(parents)):
        linear, spin = get(kicks, parents[bone] + 1, 0), get(kicks, parents[bone] + 1, 3)
        for dof in range(ranges[bone, 0], ranges[bone, 2]):
            axis, kick = hybrid.dof_axis(bones.dofs, dof), step * bones.accelerations[0, dof]
            linear, spin = add_scaled(linear, single(axis[0]), kick), add_scaled(spin, single(axis[1]), kick)
        put(kicks, bone + 1, 0, linear)
        put(kicks, bone + 1, 3, spin)
        for node in range(flesh.spans[bone, 0], flesh.spans[bone, 1]):
            place, velocity = get(state.places, node, 0), get(state.velocities, node, 0)
            put(flesh.trial, node, 0, add_cross(add(velocity, linear), spin, place))


@helper
def _move_nodes(flesh: Flesh, state: State, step: float) -> float:
    """Returns the greatest speed. The fixed nodes are put right when the bones are next posed."""
    fastest = 0.0
    for node in range(len(flesh.trial)):
        velocity = get(flesh.trial, node, 0)
        put(state.velocities, node, 0, velocity)
        gain(state.places, node, 0, velocity, step)
        fastest = max(fastest, dot(velocity, velocity))
    return math.sqrt(fastest)


@helper
def _drop_objects(shapes: Floats, objects: Floats, fall: float) -> float:
    """Applies gravity, and returns the greatest speed of any point of an object."""
    fastest = 0.0
    for number in range(1, len(objects)):
        objects[number, rigid.VELOCITY + 1] -= fall * (shapes[number, rigid.LIGHTNESS] > 0)
        velocity, spin = get(objects, number, rigid.VELOCITY), get(objects, number, rigid.SPIN)
        halves = get(shapes, number, rigid.HALVES)
        fastest = max(fastest, math.sqrt(dot(velocity, velocity)) + math.sqrt(dot(spin, spin) * dot(halves, halves)))
    return fastest


@helper
def _urgency(bones: Bones, pacing: Pacing, state: State) -> float:
    """Steps a second that the motion calls for. Not a number if the state is not."""
    urgency, check = max(state.speeds[APPROACH] / pacing.impact, state.speeds[SLIP] / pacing.travel), 0.0
    for bone in range(len(bones.frames)):
        spin = get(bones.frames, bone, skeleton.SPIN)
        urgency = max(urgency, math.sqrt(dot(spin, spin)) / pacing.turn)
    for dof in range(state.rates.shape[1]):
        check += 0.0 * state.rates[0, dof]
    return urgency + check


@helper
def _touch(
    flesh: Flesh,
    bones: Bones,
    world: Surroundings,
    recoil: Recoil,
    state: State,
    step: float,
    reach: float,
    sweeps: int,
) -> tuple[Vec, float]:
    """Returns the contact force, and the deepest vertex's depth."""
    _try_fixed_nodes(flesh, bones, state, step)
    listed = find_near(world, state.places, state.objects, reach + world.slack)
    count, recoils, deepest, state.speeds[APPROACH] = select_contacts(
        world, listed, state.velocities, flesh.trial, state.objects, step
    )
    for bone in range(len(state.wrenches)):
        force = get(state.wrenches, bone, 0)
        recoils |= dot(force, force) > 0
    fill(flesh.wrenches, 0.0)
    if recoils:
        begin_recoil(bones, recoil, state.wrenches, step)
    push = resolve_contacts(
        world, recoil, count, state.places, flesh.trial, state.objects, flesh.wrenches, step, sweeps
    )
    if recoils:
        end_recoil(bones, recoil, flesh.wrenches, step)
        for bone in range(len(state.wrenches)):
            # A running mean, or a controller and friction would answer each other at every step.
            force = get(flesh.wrenches, bone, 0)
            for k in range(6):
                state.wrenches[bone, k] = (
                    (state.wrenches[bone, k] + flesh.wrenches[bone, k]) / 2 * (dot(force, force) > 0)
                )
    return push, deepest


@kernel("flesh")
def advance(
    flesh: Flesh,
    bones: Bones,
    world: Surroundings,
    pacing: Pacing,
    drive: Drive,
    state: State,
    times: Floats,
    records: Floats,
    gauges: Floats,
) -> int:
    """Go from `times[0]` to each later time, in seconds since the drive began, and record the state there.

    Returns how many it reached. What follows a record depends on that record alone, so a run can resume from any.
    """
    frames, speeds = bones.frames, state.speeds
    for stop in range(len(times) - 1):
        steps = max(math.ceil((times[stop + 1] - times[stop]) / pacing.longest - 1e-6), 1)
        whole_step = (times[stop + 1] - times[stop]) / steps
        fill(world.forces, 0.0)
        for number in range(steps + 1):
            if number in (0, steps):
                _pose(flesh, bones, state)
            needed = whole_step * _urgency(bones, pacing, state)
            if not needed <= MOST_PARTS:
                return stop
            parts = max(math.ceil(needed), 1)
            step = whole_step / parts
            for part in range(parts if number < steps else 0):
                time = times[stop] + number * whole_step + part * step
                for dof in range(len(drive.free)):
                    bones.accelerations[0, dof] = -drive.braking[dof] * state.rates[0, dof]
                skeleton.follow_keys(bones, drive.keys, time, step, state.pose, state.rates)
                _pose(flesh, bones, state)

                fill(flesh.forces, 0.0)
                count = add_elastic_forces(flesh.elements, state.places, flesh.turns, flesh.selective, flesh.forces)
                speeds[SLIP] = _spread_forces(flesh, world.lightness, frames, state, step)
                skeleton.solve_bones(bones, drive.free, drive.springs, state.wrenches, step, state.pose, state.rates)
                if drive.is_steered:
                    steer(bones, drive.steering, drive.free, time, step, state.pose, state.rates)

                speed = speeds[FASTEST] + _drop_objects(world.shapes, state.objects, step * flesh.gravity)
                sweeps = _SWEEPS if number or part else _FIRST_SWEEPS
                push, deepest = _touch(flesh, bones, world, drive.recoil, state, step, 2 * whole_step * speed, sweeps)

                speeds[FASTEST] = _move_nodes(flesh, state, step)
                rigid.move_objects(world.shapes, state.objects, step)
                gain_momentum(bones, flesh.wrenches, flesh.gravity, step, state.momentum)
                skeleton.move_bones(bones, step, state.pose, state.rates)

                gain(gauges, stop, IMPULSE, push, step)
                gauges[stop, STEPS] += 1
                gauges[stop, DIAGONALISED] += count
                gauges[stop, DEEPEST] = max(gauges[stop, DEEPEST], deepest)
                for dof in range(len(drive.free)):
                    gauges[stop, EFFORT + dof] += step * bones.torques[0, dof] ** 2
        for k in range(len(state.whole)):
            if not abs(state.whole[k]) < 1e30:
                return stop
            records[stop, k] = state.whole[k]
    return len(times) - 1
