"""The step loop: flesh, contact and skeleton, coupled both ways, by symplectic Euler (section 4.2).

A free node is joined to its nearest bone by a damper alone. Table 5 then comes to Newton's second law for the node, and
the damper's reaction on the bone. So nodes are moved in the world's axes, where their momentum is exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinograph.mechanics.compiling import helper, kernel
from kinograph.mechanics.vectors import add, add_cross, add_scaled, cross, dot, rotate, scale, subtract
from kinograph.model import Bools, Floats, Ints
from kinograph_flesh._physics import bones as skeleton
from kinograph_flesh._physics import objects as rigid
from kinograph_flesh._physics.bones import Bones, Cubics
from kinograph_flesh._physics.cartesian import Steering, steer
from kinograph_flesh._physics.contact import Surroundings, resolve_contacts
from kinograph_flesh._physics.elasticity import add_elastic_forces
from kinograph_flesh._physics.elements import Elements
from kinograph_flesh._physics.momentum import gain_momentum, match_momentum
from kinograph_flesh._physics.scalars import fill, gain, get, get_rotation, put

# What a state remembers of its last step.
LAST_STEP, FASTEST, APPROACH, SLIP, PACE_COLUMNS = range(5)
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


class Pacing(NamedTuple):
    """The longest step, and the most that a step may turn a joint, close a contact, or move a node on its bone."""

    longest: float
    turn: float
    impact: float
    travel: float


class State(NamedTuple):
    """Views of the parts of `whole`.

    `momentum` is the skeleton's, with its first moment. `unheld` is the velocity that contact alone would have left a fixed node with.
    """

    whole: Floats
    pose: Floats
    rates: Floats
    momentum: Floats
    places: Floats
    velocities: Floats
    unheld: Floats
    objects: Floats
    pace: Floats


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


@helper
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
def _try_velocities(flesh: Flesh, lightness: Floats, frames: Floats, state: State, step: float) -> float:
    """Fills `trial` with the next velocities if nothing touched. Returns the fastest of a node on its bone."""
    places, velocities, trial, fastest = state.places, state.velocities, flesh.trial, 0.0
    for bone in range(len(frames)):
        for node in range(flesh.spans[bone, 0], flesh.spans[bone, 1]):
            # The skeleton is not solved yet, so it is taken to hold its nodes as it did in the last step.
            velocity = get(velocities, node, 0)
            held = scale(subtract(velocity, get(state.unheld, node, 0)), step / state.pace[LAST_STEP])
            put(trial, node, 0, add(velocity, held))
            put(state.unheld, node, 0, scale(held, -1.0))
        linear, spin = get(frames, bone, skeleton.VELOCITY), get(frames, bone, skeleton.SPIN)
        force = torque = 0.0, 0.0, 0.0
        for node in range(flesh.spans[bone, 1], flesh.spans[bone, 2]):
            place, velocity = get(places, node, 0), get(velocities, node, 0)
            slip = subtract(velocity, add_cross(linear, spin, place))
            drag = scale(slip, flesh.damping * flesh.masses[node])
            force, torque, fastest = add(force, drag), add_cross(torque, place, drag), max(fastest, dot(slip, slip))
            x, y, z = add_scaled(velocity, subtract(get(flesh.forces, node, 0), drag), step * lightness[node])
            put(trial, node, 0, (x, y - step * flesh.gravity, z))
        put(frames, bone, skeleton.FORCE, force)
        put(frames, bone, skeleton.TORQUE, torque)
    return math.sqrt(fastest)


@helper
def _move_nodes(flesh: Flesh, frames: Floats, state: State, step: float) -> float:
    """Free nodes move on, and fixed ones hand their forces to their bones. Returns the greatest speed."""
    fastest = 0.0
    for bone in range(len(frames)):
        for node in range(flesh.spans[bone, 0], flesh.spans[bone, 1]):
            velocity = get(state.velocities, node, 0)
            gain(state.unheld, node, 0, get(flesh.trial, node, 0), 1.0)
            kick = subtract(get(state.unheld, node, 0), velocity)
            force = add_scaled(get(flesh.forces, node, 0), kick, flesh.masses[node] / step)
            gain(frames, bone, skeleton.FORCE, force, 1.0)
            gain(frames, bone, skeleton.TORQUE, cross(get(state.places, node, 0), force), 1.0)
            fastest = max(fastest, dot(velocity, velocity))
        for node in range(flesh.spans[bone, 1], flesh.spans[bone, 2]):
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
    urgency, check = max(state.pace[APPROACH] / pacing.impact, state.pace[SLIP] / pacing.travel), 0.0
    for bone in range(len(bones.frames)):
        spin = get(bones.frames, bone, skeleton.SPIN)
        urgency = max(urgency, math.sqrt(dot(spin, spin)) / pacing.turn)
    for dof in range(state.rates.shape[1]):
        check += 0.0 * state.rates[0, dof]
    return urgency + check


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
    frames, pace = bones.frames, state.pace
    for stop in range(len(times) - 1):
        steps = max(math.ceil((times[stop + 1] - times[stop]) / pacing.longest - 1e-6), 1)
        whole_step, sweeps = (times[stop + 1] - times[stop]) / steps, _FIRST_SWEEPS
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
                pace[SLIP] = _try_velocities(flesh, world.lightness, frames, state, step)
                reach = (
                    2 * whole_step * (pace[FASTEST] + _drop_objects(world.shapes, state.objects, step * flesh.gravity))
                )
                push, deepest, pace[APPROACH] = resolve_contacts(
                    world, (state.places, state.velocities), flesh.trial, state.objects, step, reach, sweeps
                )
                pace[FASTEST], pace[LAST_STEP], sweeps = _move_nodes(flesh, frames, state, step), step, _SWEEPS
                rigid.move_objects(world.shapes, state.objects, step)

                skeleton.solve_bones(bones, drive.free, drive.springs, step, state.pose, state.rates)
                if drive.is_steered:
                    steer(bones, drive.steering, drive.free, time, step, state.pose, state.rates)
                gain_momentum(bones, flesh.gravity, step, state.momentum)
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
