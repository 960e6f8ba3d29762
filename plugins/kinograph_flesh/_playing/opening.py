"""The state in which a script begins."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from kinograph import InputError
from kinograph.mechanics import forward_kinematics, nearest_angles
from kinograph.model import Floats, Vector
from kinograph_flesh._physics import stepping
from kinograph_flesh._physics.stepping import State, advance
from kinograph_flesh._playing.driving import drive_of
from kinograph_flesh._playing.overlaps import check_body
from kinograph_flesh._playing.pacing import divergence
from kinograph_flesh._playing.script import Act, Script, World, rotation_of
from kinograph_flesh._playing.stage import Stage

_SETTLING = 4.0  # Of the creature's `period`: how long the flesh gets to take up an opening pose.


def opening_state(stage: Stage, script: Script) -> State:
    """The body is turned about its centre of mass, and moves as a whole."""
    creature, opening, skeleton, state = stage.creature, script.opening, stage.skeleton, stage.rest_state()
    if opening.pose.any():
        settled = _settled(stage, script.acts[0], opening.pose)
        state.pose[:], state.places[:] = settled.pose, settled.places
    (origin,), (facing,) = (part[0] for part in forward_kinematics(skeleton, state.pose, [0]))
    # A passive root drifts as the pose is taken up, and is put back.
    turn = rotation_of(opening.turn) @ (facing.T if creature.passive else np.eye(3))
    centre, at_rest = stage.cage.masses @ np.array([state.places[:, :3], stage.cage.nodes]) / creature.mass
    levers, lever = (state.places[:, :3] - centre) @ turn.T, turn @ (origin - centre)
    middle = (at_rest if creature.passive else centre) + opening.offset
    middle[1] += _rise(stage, script, float(middle[1] + stage.cage.embedded(levers)[:, 1].min()))
    check_body(script.world, middle + stage.cage.embedded(levers), creature.thickness)
    state.places[:, :3], state.velocities[:, :3] = middle + levers, opening.velocity + np.cross(opening.spin, levers)
    slides, axes = skeleton.slides(0), skeleton.dof_axes[skeleton.slides(0)]
    state.pose[0, slides] = axes @ (middle + lever - creature.starts[0])
    state.rates[0, slides] = axes @ (opening.velocity + np.cross(opening.spin, lever))
    state.pose[0, skeleton.turns(0)], state.rates[0, skeleton.turns(0)] = _root_turns(
        stage, turn @ facing, opening.spin
    )
    (com,), _, (linear,), (angular,) = stage.dynamics.centroidal(state.pose, state.rates)
    state.momentum[0] = *linear, *(angular + np.cross(com, linear)), *com * creature.character.body.mass
    state.speeds[stepping.FASTEST] = state.speeds[stepping.APPROACH] = np.linalg.norm(state.velocities, axis=1).max()
    return state


def _rise(stage: Stage, script: Script, lowest: float) -> float:
    floor, lift = script.world.floor, script.opening.lift
    if floor is None or (lift is None and lowest >= floor - 0.01 * stage.creature.thickness):
        return 0.0
    if not (stage.skeleton.dof_joints == 0).any():
        raise InputError(
            f"this fixed body reaches down to {lowest:.3g} m, under the floor: lower floor, or set it to false."
        )
    return floor + (lift or 0.0) - lowest


def _root_turns(stage: Stage, rotation: Floats, spin: Vector) -> tuple[Floats | float, Floats | float]:
    """The root's angles and their rates."""
    turns = stage.skeleton.turns(0)
    if turns.stop - turns.start < 3:
        return math.atan2(rotation[2, 1], rotation[1, 1]), spin[0]
    (angles,) = nearest_angles(np.eye(3), rotation[None], np.zeros((1, 3)))
    chain = np.column_stack([[1, 0, 0], [0, math.cos(angles[0]), math.sin(angles[0])], rotation[:, 2]])
    return angles, np.linalg.lstsq(rotation if stage.is_ball[0] else chain, np.array(spin))[0]


def _settled(stage: Stage, template: Act, pose: Floats) -> State:
    """The flesh at rest round a pose, which it takes up slowly with no weight and nothing near."""
    seconds = _SETTLING * stage.creature.period
    keys = np.r_[seconds / 2, pose][None]
    act = replace(template, name="start", duration=seconds, mode="keyframes", aims=(), keys=keys, pose=None)
    alone = Stage(stage.creature, World(0.0, None, 0.0, ()), stage.stepping)
    state, records = alone.rest_state(), (np.empty((1, alone.state_size)), np.zeros((1, alone.gauge_size)))
    drive, skeleton = drive_of(stage.creature, act, alone.bounds, 0.0, state.pose[0], state.rates[0]), alone.bones()
    times = np.array([0.0, seconds])
    if not advance(alone.flesh(), skeleton, alone.surroundings(), alone.pacing(), drive, state, times, *records):
        raise InputError(
            f"the simulation diverged on its way to the start's pose: {divergence(alone, act, state, skeleton.frames)}"
        )
    return state
