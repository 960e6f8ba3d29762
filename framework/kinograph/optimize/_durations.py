"""Choosing the durations of phases that have bounds.

The solver works at fixed durations, which keeps its matrix banded. At a solution, the cost's derivative by a duration
is that of the Lagrangian with the control points held still, so each solve also says which way to go.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kinograph.mechanics import Curves
from kinograph.model import Floats, Ints, Timeline
from kinograph.optimize._problem import Problem
from kinograph.optimize._program import Attempt, Program

_MOST_TRIALS = 20
_FINEST_STEP = 0.01
"""As a share of the duration."""


def retime(problem: Problem, durations: Floats, curves: Curves) -> tuple[Problem, Curves]:
    """The problem and some curves for it, with each phase stretched to a new duration."""
    phases = zip(problem.timeline.phases, durations.tolist(), strict=True)
    timeline = Timeline(tuple(replace(phase, duration=duration) for phase, duration in phases))
    places = problem.timeline.places
    guess, curves = (replace(c, knots=timeline.clock(places(c.knots))) for c in (problem.guess, curves))
    return replace(problem, timeline=timeline, guess=guess), curves


def choose_durations(
    program: Program, guess: Floats, attempt: Attempt, solve: Callable[[Program, Attempt], Attempt]
) -> tuple[Program, Attempt]:
    """The best that steps in the durations lead to, from an attempt at a guess. A step that overshoots is halved."""
    phases = program.problem.timeline.phases
    durations = np.array([phase.duration for phase in phases])
    least, greatest = np.array([phase.bounds or (phase.duration,) * 2 for phase in phases]).T
    steps, free = (greatest - least) / 4, np.flatnonzero(greatest > least)
    downhill = _downhill(program, attempt, durations, free)
    for _ in range(_MOST_TRIALS):
        tried = np.clip(durations + steps * downhill, least, greatest)
        if (np.abs(tried - durations) < _FINEST_STEP * durations).all():
            break
        other = _stretched(program, attempt, tried)
        outcome = solve(other, Attempt(attempt.x, settled=True))
        onwards = _downhill(other, outcome, tried, free)
        overshot = onwards * downhill < 0
        if _rank(other, outcome) < _rank(program, attempt):
            program, attempt, durations, downhill = other, outcome, tried, onwards
            steps[overshot] /= 2
        else:
            steps[overshot if overshot.any() else free] /= 2
    # The steps have carried along the kind of motion that suited the first durations.
    afresh = solve(program, Attempt(guess))
    return program, min(attempt, afresh, key=lambda each: _rank(program, each))


def _stretched(program: Program, attempt: Attempt, durations: Floats) -> Program:
    problem, curves = retime(program.problem, durations, program.curves(attempt.x))
    return Program(problem, curves.knots, accuracy=program.accuracy)


def _downhill(program: Program, attempt: Attempt, durations: Floats, free: Ints) -> Floats:
    """For each phase, 1 if it should be longer, -1 if shorter, and 0 if it is fixed."""
    multipliers = np.zeros(len(program.lower)) if attempt.multipliers is None else attempt.multipliers
    here, signs = program.at(attempt.x), np.zeros(len(durations))
    for phase in free:
        longer = durations.copy()
        longer[phase] *= 1 + 1e-5
        there = _stretched(program, attempt, longer).at(attempt.x)
        signs[phase] = -np.sign(there.cost - here.cost + multipliers @ (there.constraints - here.constraints))
    return signs


def _rank(program: Program, attempt: Attempt) -> tuple[bool, float]:
    """Lower is better: solutions by what they would cost with no violation, then failures by their violation."""
    point = program.at(attempt.x)
    if not attempt.settled:
        return True, float(np.linalg.norm(point.excess))
    return False, point.cost + float(0 if attempt.multipliers is None else abs(attempt.multipliers) @ point.excess)
