"""Playing a script from its start or from part of an earlier take, and saying why if that diverges."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from kinograph import InputError, progress
from kinograph.mechanics import forward_kinematics, nearest_angles
from kinograph.model import GRAVITY, Floats, Ints
from kinograph_flesh._character.message import Creature
from kinograph_flesh._physics import bones, stepping
from kinograph_flesh._physics.elements import stable_step
from kinograph_flesh._physics.stepping import State, advance
from kinograph_flesh._playing.driving import drive_of
from kinograph_flesh._playing.script import Act, Script, Stepping, Take, World
from kinograph_flesh._playing.stage import Stage

_SAME_TIME = 1e-6
_STOPS_AT_ONCE = 60
_STEP_OF_A_FALL = 0.004  # The longest step, as a share of sqrt(length / g): 1 ms for the worm, as in the paper.
_MOST_NUMBERS = 250_000_000
_SETTLING = 4.0  # In the same unit: how long the flesh gets to take up an opening pose.


def longest_step(creature: Creature) -> tuple[float, float]:
    """The step to take, and the longest that is stable."""
    material, cage = creature.material, creature.cage
    stable = stable_step(cage, material.stiffness, material.poisson)
    if material.damping:
        # A bone takes the reaction of all its nodes' dampers, which is the more sudden the lighter it is.
        body, starts = creature.character.body, forward_kinematics(creature.character.skeleton, _zero(creature))[0][0]
        ratios = [1.0]
        for bone, (mass, centre, inertia) in enumerate(zip(body.masses, body.centres, body.inertias, strict=True)):
            own = (creature.bones == bone) & ~creature.fixed
            levers = cage.nodes[own] - starts[bone] - centre
            second = (cage.masses[own, None] * levers).T @ levers
            turning = np.linalg.eigvals(np.linalg.solve(inertia, np.trace(second) * np.eye(3) - second)).real.max()
            ratios.append(1 + cage.masses[own].sum() / mass + turning)
        stable = float(f"{1 / math.hypot(1 / stable, material.damping * max(ratios)):.2g}")
    return min(stable, float(f"{_STEP_OF_A_FALL * math.sqrt(creature.length / GRAVITY):.2g}")), stable


def play(creature: Creature, script: Script, pacing: Stepping, earlier: Take | None = None, keep: float = 0) -> Take:
    """The first `keep` seconds are taken from `earlier`, whose script must be the same until then."""
    stage = Stage(creature, script.world, pacing)
    times, frames, firsts = _stops(script.boundaries, pacing.fps)
    if len(times) * stage.state_size > _MOST_NUMBERS:
        raise InputError(f"{len(frames)} frames of this cage would take over 2 GB: lower fps, nodes or the durations.")
    states, gauges = np.empty((len(times), stage.state_size)), np.zeros((len(times), stage.gauge_size))
    if earlier is None:
        done, states[0] = 0, _opening_state(stage, script).whole
    else:
        stage.check_fit(earlier)
        shared = min(len(times), np.searchsorted(earlier.times, keep + _SAME_TIME))
        done = int(np.cumprod(earlier.times[:shared] == times[:shared]).sum()) - 1
        states[: done + 1], gauges[: done + 1] = earlier.states[: done + 1], earlier.gauges[: done + 1]
    model = stage.flesh(), stage.bones(), stage.surroundings(), stage.pacing()
    for number, (act, first, last) in enumerate(zip(script.acts, firsts, firsts[1:], strict=False)):
        if done >= last:
            continue
        begun, state = stage.view(states[first]), stage.view(states[done].copy())
        drive = drive_of(creature, act, stage.bounds, script.world.gravity, begun.pose[0], begun.rates[0])
        while done < last:
            progress(f"{times[done]:.1f} of {times[-1]:.1f} s")
            end = min(done + _STOPS_AT_ONCE, last)
            rows = slice(done + 1, end + 1)
            done += advance(*model, drive, state, times[done : end + 1] - times[first], states[rows], gauges[rows])
            if done < end:
                place = f'after {times[done]:.3f} s, in phase {number + 1} ("{act.name}")'
                raise InputError(f"the simulation diverged {place}: {_cause(stage, act, state, model[1].frames)}")
    return Take(script, pacing, times, frames, states, gauges)


def _zero(creature: Creature) -> Floats:
    return np.zeros((1, creature.character.skeleton.dof_count))


def _stops(boundaries: Floats, fps: float) -> tuple[Floats, Ints, list[int]]:
    """The times of frames and boundaries together, and the places of each kind among them."""
    frames, nearest = (
        np.arange(math.floor((boundaries[-1] + _SAME_TIME) * fps) + 1) / fps,
        np.round(boundaries * fps) / fps,
    )
    snapped = np.where(np.abs(boundaries - nearest) < _SAME_TIME, nearest, boundaries.round(9))
    times = np.union1d(frames, snapped)
    return times, np.searchsorted(times, frames), np.searchsorted(times, snapped).tolist()


def _opening_state(stage: Stage, script: Script) -> State:
    from scipy.spatial.transform import Rotation

    creature, opening, skeleton, state = stage.creature, script.opening, stage.skeleton, stage.rest_state()
    if opening.pose.any():
        settled = _settled(stage, script.acts[0], opening.pose)
        state.pose[:], state.places[:] = settled.pose, settled.places
    slides, turns = skeleton.slides(0), skeleton.turns(0)
    (origin,), (facing,) = (part[0] for part in forward_kinematics(skeleton, state.pose, [0]))
    # A passive root drifts as the pose is taken up, and is put back.
    turn = Rotation.from_euler("xyz", opening.turn).as_matrix() @ (facing.T if creature.passive else np.eye(3))
    centre = np.average(state.places[:, :3], axis=0, weights=stage.cage.masses)
    levers, rotation = (state.places[:, :3] - centre) @ turn.T, turn @ facing
    middle = (
        np.average(stage.cage.nodes, axis=0, weights=stage.cage.masses) if creature.passive else centre
    ) + opening.offset
    if opening.lift is not None and script.world.floor is not None:
        middle[1] = script.world.floor + opening.lift - stage.cage.embedded(levers)[:, 1].min()
    lever, axes = turn @ (origin - centre), skeleton.dof_axes
    state.places[:, :3], state.pose[0, slides] = middle + levers, axes[slides] @ (middle + lever - stage.starts[0])
    state.velocities[:, :3] = opening.velocity + np.cross(opening.spin, levers)
    state.rates[0, slides] = axes[slides] @ (opening.velocity + np.cross(opening.spin, lever))
    if len(axes[turns]) == 3:
        x, y, _ = state.pose[0, turns] = nearest_angles(np.eye(3), rotation[None], np.zeros((1, 3)))[0]
        chain = np.column_stack([[1, 0, 0], [0, math.cos(x), math.sin(x)], rotation[:, 2]])
        state.rates[0, turns] = np.linalg.lstsq(rotation if stage.is_ball[0] else chain, opening.spin)[0]
    else:
        state.pose[0, turns], state.rates[0, turns] = math.atan2(rotation[2, 1], rotation[1, 1]), opening.spin[0]
    (com,), _, (linear,), (angular,) = stage.dynamics.centroidal(state.pose, state.rates)
    state.momentum[0] = *linear, *(angular + np.cross(com, linear)), *com * creature.character.body.mass
    state.pace[stepping.FASTEST] = state.pace[stepping.APPROACH] = np.linalg.norm(state.velocities, axis=1).max()
    return state


def _settled(stage: Stage, template: Act, pose: Floats) -> State:
    """The flesh at rest round a pose, which it takes up slowly with no weight and nothing near."""
    seconds = _SETTLING * math.sqrt(stage.creature.length / GRAVITY)
    keys = np.r_[seconds / 2, pose][None]
    act = replace(template, name="start", duration=seconds, mode="keyframes", aims=(), keys=keys, pose=None)
    alone = Stage(stage.creature, World(0.0, None, 0.0, ()), stage.stepping)
    state, records = alone.rest_state(), (np.empty((1, alone.state_size)), np.zeros((1, alone.gauge_size)))
    drive, skeleton = drive_of(stage.creature, act, alone.bounds, 0.0, state.pose[0], state.rates[0]), alone.bones()
    times = np.array([0.0, seconds])
    if not advance(alone.flesh(), skeleton, alone.surroundings(), alone.pacing(), drive, state, times, *records):
        raise InputError(
            f"the simulation diverged on its way to the start's pose: {_cause(alone, act, state, skeleton.frames)}"
        )
    return state


def _cause(stage: Stage, act: Act, state: State, frames: Floats) -> str:
    advice = {
        "keyframes": "Give the keys more time.",
        "passive": "Lower the speeds, and see that nothing starts inside the floor or an object.",
    }.get(act.mode, "Slow the drags, lower their frequency or the joints' strength, or raise robustness.")
    if not np.isfinite(state.whole).all():
        return f"its state is no longer finite. {advice}"
    pacing, spins = stage.pacing(), np.linalg.norm(frames[:, bones.SPIN : bones.SPIN + 3], axis=1)
    approach, slip = state.pace[stepping.APPROACH], state.pace[stepping.SLIP]
    _, fault = max(
        (spins.max() / pacing.turn, f'"{stage.skeleton.names[spins.argmax()]}" turns at {spins.max():.4g} rad/s'),
        (approach / pacing.impact, f"it hits something at up to {state.pace[stepping.FASTEST]:.4g} m/s"),
        (slip / pacing.travel, f"the flesh moves at {slip:.4g} m/s on its bone"),
    )
    return f"{fault}, which steps of {pacing.longest / stepping.MOST_PARTS:.1e} s cannot follow. {advice}"
