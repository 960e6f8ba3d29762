"""From a problem to a verified solution: solve, check on a finer grid, refine where that fails, and solve again."""

from __future__ import annotations

import numpy as np

from kinograph.errors import InputError
from kinograph.mechanics import Curves
from kinograph.model import Floats
from kinograph.optimize._durations import choose_durations
from kinograph.optimize._problem import Problem, Solution
from kinograph.optimize._program import Attempt, Program
from kinograph.optimize._refinement import more_knots, more_samples
from kinograph.optimize._rows import subdivide
from kinograph.optimize._solvers import find_solver
from kinograph.optimize._verification import verify

_ROUGH, _FINE = 5.0, 0.3
"""Violations, in tolerances. The first solve only has to show where samples are missing."""
_MOST_ROUNDS = 16
_KNOTS_CAN_MEND = 60.0
"""A solver that stalls nearer than this, in tolerances, may lack nothing but knots."""


def solve(problem: Problem, *, solver: str = "banded", start: Solution | None = None) -> Solution:
    """Always returns the best that was found: see `Solution.converged`.

    Args:
        solver: The name of a plugin's solver for a `Program`.
        start: The solution of a problem with the same character and as many phases, to start from.
    """
    curves = problem.guess if start is None else _carried_over(start, problem)
    is_timed = not any(phase.bounds for phase in problem.timeline.phases)
    # Rough costs are too far from the true ones to choose durations by.
    program, iterations = Program(problem, curves.knots, accuracy=_ROUGH if is_timed else _FINE), 0
    method = find_solver(solver, program).solve

    def run(program: Program, origin: Attempt) -> Attempt:
        nonlocal iterations
        outcome: Attempt = method(program, origin)
        iterations += outcome.iterations
        return outcome

    attempt = run(program, Attempt(curves.points.ravel(), settled=start is not None))
    if not is_timed:
        program, attempt = choose_durations(program, curves.points.ravel(), attempt, run)

    problem, stalled_at = program.problem, np.inf
    extra: dict[int, Floats] = {}
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        curves, point = program.curves(attempt.x), program.at(attempt.x)
        verdict, worst = verify(problem, curves), point.excess.max(initial=0.0)
        converged = attempt.settled and verdict.excess <= 1 and program.accuracy == _FINE
        is_hopeless = not attempt.settled and not worst < np.clip(0.8 * stalled_at, 1, _KNOTS_CAN_MEND)
        if converged or is_hopeless or not rounds_left:
            break
        if attempt.settled:
            extra, stalled_at = more_samples(problem.timeline.places(curves.knots), extra, verdict.peaks), np.inf
        else:
            curves, stalled_at = more_knots(curves, program.times[point.excess > 0.3 * worst]), worst
        program = Program(problem, curves.knots, extra, accuracy=_FINE if attempt.settled else program.accuracy)
        attempt = run(program, Attempt(curves.points.ravel(), settled=True))
    strained = () if attempt.settled else point.strained
    return Solution(problem, curves, converged, verdict.violations, point.costs, iterations, strained)


def _carried_over(start: Solution, problem: Problem) -> Curves:
    """The new guess, plus what the earlier solve added to its own. Holds that have moved take the motion with them."""
    earlier, timeline = start.problem, problem.timeline
    if earlier.character.dof_names != problem.character.dof_names or earlier.root != problem.root:
        raise InputError("the earlier solution is for another character, or another effective root.")
    if len(earlier.timeline.phases) != len(timeline.phases):
        counts = len(earlier.timeline.phases), len(timeline.phases)
        raise InputError("the earlier solution has {} phases, but this problem has {}.".format(*counts))
    knots = timeline.clock(earlier.timeline.places(start.curves.knots))
    times = subdivide(knots, 3)
    then = earlier.timeline.clock(timeline.places(times))
    return Curves.fit(
        knots, times, (problem.guess.states(times) + start.curves.states(then) - earlier.guess.states(then))[:, 0]
    )
