"""The nodes that assemble a problem and solve it."""

from __future__ import annotations

import itertools
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from kinograph import InputError, InputFile, node, optimize
from kinograph.mechanics import Curves, Derivatives, Dynamics, EffectiveRoot
from kinograph.model import Character, Floats, Motion, Timeline
from kinograph.optimize import Problem, Solution, Terms
from kinograph_spacetime._settings import NotNegative
from kinograph_spacetime._synthesis.guess import guess_poses
from kinograph_spacetime._synthesis.solution_file import read_solution

FPS = 240.0
_SHORT_SPAN = 0.4
"""Beside a take-off or landing, where forces change fastest, this share of a span is split off."""


class Solved(NamedTuple):
    solution: Solution
    motion: Motion


def frame_times(timeline: Timeline) -> Floats:
    return np.arange(int(timeline.boundaries[-1] * FPS + 1e-6) + 1) / FPS


@node
def first_guess(character: Character, timeline: Timeline) -> Motion:
    """Carry the character rigidly from hold to hold, in each phase's `pose` and with its `turn`."""
    return Motion(character.skeleton, guess_poses(character, timeline, frame_times(timeline)), FPS)


@node
def assemble(
    character: Character,
    timeline: Timeline,
    guess: Motion,
    *terms: Terms,
    knot_spacing: Annotated[float, Ge(0.005), Le(1)] | None = None,
    root: str | None = None,
    gravity: NotNegative = 1.0,
) -> Problem:
    """Make a problem of all the terms that are published. The guess is stretched over the timeline.

    Args:
        knot_spacing: In seconds. By default 0.06 for a person, and less for what is smaller and so quicker.
            More knots are added where the constraints need them.
        root: A patch to be the effective root, in place of the centre of mass.
        gravity: In g.
    """
    whole = Terms(sum((part.constraints for part in terms), ()), sum((part.objectives for part in terms), ()))
    if not any(objective.matrix.any() for objective in whole.objectives):
        raise InputError('there is nothing to minimise. Add an objective, such as "spacetime.smoothness".')
    if not guess.skeleton.shares_channels(character.skeleton):
        raise InputError(f'the guess must be on the skeleton of "{character.name}".')
    point = None if root is None else (character.patch(root).joint, character.patch(root).centre)
    try:
        rooting = EffectiveRoot(Derivatives(Dynamics(character.skeleton, character.body)), point)
    except ValueError as fault:
        raise InputError(f'"{character.name}" cannot be optimised: {fault}.') from None

    knots, poses = _knots(timeline, knot_spacing or 0.06 * character.body.time_scale), guess.poses[guess.lead_in :]
    times = np.linspace(knots[:-1], knots[1:], 4).T.ravel()
    states, frames = np.zeros((len(times), 3, poses.shape[1])), np.linspace(0, knots[-1], len(poses))
    states[:, 0] = np.column_stack([np.interp(times, frames, column) for column in poses.T])
    curves = Curves.fit(knots, times, rooting.from_skeleton(states)[:, 0])
    return Problem(character, timeline, whole, curves, point, gravity)


def _knots(timeline: Timeline, spacing: float) -> Floats:
    counts = [max(3, round(max(phase.bounds or (phase.duration,)) / spacing)) for phase in timeline.phases]
    places = [index + np.arange(count + 1) / count for index, count in enumerate(counts)]
    for index, (before, after) in enumerate(itertools.pairwise(timeline.phases), start=1):
        if bool(before.holds) != bool(after.holds):
            places.append(index + _SHORT_SPAN / np.array([-counts[index - 1], counts[index]]))
    return timeline.clock(np.unique(np.concatenate(places)))


@node
def solve(problem: Problem, *, solver: str = "banded", start_from: InputFile | None = None) -> Solved:
    """Find the motion, and verify it between the solver's samples. It fails unless every constraint is met.

    Args:
        solver: "banded", "ipopt", or a plugin's.
        start_from: The `NAME.curves.json` of an earlier run with the same character and as many phases.
    """
    start = read_solution(start_from.path, problem) if start_from else None
    solution = optimize.solve(problem, solver=solver, start=start)
    if not solution.converged:
        raise InputError(_explain(solution))
    poses = solution.states(frame_times(solution.problem.timeline))[:, 0]
    return Solved(solution, Motion(problem.character.skeleton, poses, FPS))


def _explain(solution: Solution) -> str:
    phases, lines = solution.problem.timeline.phases, {}
    for fault in solution.violations:
        if fault.size > fault.tolerance and fault.name not in lines:
            place = f'phase {fault.phase + 1} ("{phases[fault.phase].name}"), at {fault.time:.2f} s'
            lines[fault.name] = f'"{fault.name}" is violated by {fault.size:.3g} {fault.unit} in {place}'
    if not lines:
        return f"the solver did not settle in {solution.iterations} iterations, though it met the constraints."
    listed = "".join(f"\n  {line}" for line in list(lines.values())[:4])
    if others := [name for name in dict.fromkeys([*lines, *solution.strained]) if name not in list(lines)[:4]]:
        listed += "\n  At their limits too: " + ", ".join(f'"{name}"' for name in others) + "."
    return f"no motion was found that meets every constraint. In the nearest:{listed}"
