"""The default solver. It starts with soft constraints, under which the cost shapes the motion, and stiffens them."""

from __future__ import annotations

import numpy as np

from kinograph import progress
from kinograph.optimize import Attempt, Linearisation, Program
from kinograph_spacetime._solvers.newton import Newton
from kinograph_spacetime._solvers.penalty import Penalty

_FIRST = Penalty(softness=1e6, barrier=1e-4)
_LAST_BARRIER = 3e-6
"""As a share of the cost of a second of motion."""
_LEAST_COST = 1e-4
_STAGE_FALL, _LAST_FALL = 2e-3, 1e-3
"""A stage ends when a step promises less than this share of the merit."""
_STAGE_STEPS, _MOST_STEPS = 40, 600
_SOFT_FALL, _SOFT_STEPS, _SOFT_WIDTH = 0.1, 10, 0.15


def solve_banded(program: Program, start: Attempt) -> Attempt:
    if program.give:
        return _solve_soft(program, start)
    newton, seconds = Newton(program, start.x), float(np.ptp(program.knots))
    penalty = _resumed(newton.point, seconds) if start.settled else _FIRST
    steps, settled, before = 0, False, (np.inf, 0.0)
    while steps < _MOST_STEPS:
        newton.use(penalty)
        for _ in range(_STAGE_STEPS):
            fall, steps = newton.step(), steps + 1
            cost, worst = max(newton.point.cost, _LEAST_COST), newton.point.excess.max(initial=0.0)
            progress(f"step {steps}: cost {newton.point.cost:.4g}, violation {worst:.3g} tolerances")
            is_met, stretch = worst < program.accuracy, penalty.stretch(newton.springs)
            is_sharp = penalty.barrier <= _LAST_BARRIER * cost / seconds * max(1.5, 7.5 * program.accuracy)
            is_last = is_met and is_sharp and program.accuracy < 1
            if not fall > (_LAST_FALL if is_last else _STAGE_FALL) * (cost + stretch):
                break
        settled, violation = bool(is_met and is_sharp and np.isfinite(fall)), float(np.linalg.norm(newton.point.excess))
        # If ten times the stiffness changes little, and it is not the cost that holds the motion back, nothing will.
        has_stalled = not is_met and violation > 0.7 * before[0] and cost < min(stretch, 3 * before[1])
        if settled or has_stalled or not np.isfinite(fall):
            break
        before = (np.inf if is_met else violation, cost)
        softness = penalty.softness if is_met else penalty.softness / 10
        penalty = Penalty(softness, penalty.barrier * (0.3 if worst < 20 and not is_sharp else 1))
    return Attempt(newton.point.x, settled, steps, newton.multipliers)


def _solve_soft(program: Program, start: Attempt) -> Attempt:
    """Such a program is meant for small changes, for which the constraints' curvature is not worth its time."""
    newton, steps, fall = Newton(program, start.x, curved=False), 0, np.nan
    for softness in [program.give] if start.settled else [30 * program.give, program.give]:
        newton.use(Penalty(softness, _SOFT_WIDTH**2 / program.give))
        for _ in range(_SOFT_STEPS):
            fall, steps = newton.step(), steps + 1
            merit = newton.point.cost + newton.penalty.stretch(newton.springs)
            if not fall > _SOFT_FALL * (merit + np.ptp(program.knots)):
                break
    return Attempt(newton.point.x, bool(np.isfinite(fall)), steps, newton.multipliers)


def _resumed(point: Linearisation, seconds: float) -> Penalty:
    """The stage at which the violations of a near solution weigh about a third of its cost."""
    cost = max(point.cost, _LEAST_COST)
    stiffest = 3 * seconds / cost
    softness = min(max(1.7 * float(point.excess @ point.excess) / cost, stiffest), 100 * stiffest, _FIRST.softness)
    return Penalty(softness, min(_LAST_BARRIER * cost / seconds * softness / stiffest, _FIRST.barrier))
