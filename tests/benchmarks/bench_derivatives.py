"""Fang and Pollard's Figure 10: five ways to the aggregate force's first derivatives, on the solved peg example."""

from functools import partial
from itertools import pairwise

import numpy as np

from benchmarks.direct_method import DirectMethod
from benchmarks.problems import first_program, pipeline_problem
from benchmarks.timing import at_least, at_most, detail, side_by_side
from kinograph.mechanics import Dynamics
from kinograph_spacetime._solvers.banded import solve_banded

REPEATS = 10
EPSILON = np.finfo(float).eps
PAPER = {  # Seconds an iteration, and average percentage error.
    "linear time": (0.11, 0),
    "direct method": (0.62, 0),
    "forward differences": (0.97, 0.10),
    "central differences": (1.92, 1.0e-4),
    "Richardson, order 6": (5.73, 1.5e-6),
}


def _nudged(dynamics, state, step):
    """(3, D, N, 6) forces, with each variable moved in turn. A call takes all samples, and stays in the cache."""
    moved, forces = state.copy(), np.empty((3, state.shape[2], state.shape[1], 6))
    for order, dof in np.ndindex(forces.shape[:2]):
        moved[order, :, dof] += step
        forces[order, dof] = dynamics.aggregate_force(*moved)
        moved[order, :, dof] = state[order, :, dof]
    return forces.transpose(0, 2, 3, 1)


def forward(dynamics, state, step=EPSILON ** (1 / 2)):
    return (_nudged(dynamics, state, step) - dynamics.aggregate_force(*state)[..., None]) / step


def central(dynamics, state, step=EPSILON ** (1 / 3)):
    return (_nudged(dynamics, state, step) - _nudged(dynamics, state, -step)) / (2 * step)


def richardson(dynamics, state, step=EPSILON ** (1 / 7)):
    """Central differences at three steps, combined so that their errors of order 2 and 4 cancel."""
    fine, middle, coarse = (central(dynamics, state, step * factor) for factor in (1, 2, 4))
    return (64 * fine - 20 * middle + coarse) / 45


def _percentage_error(found, exact):
    """The mean over the derivatives that are not zero, to rounding."""
    counted = np.abs(exact) > 1e-9 * np.abs(exact).max()
    return 100 * np.mean(np.abs(found - exact)[counted] / np.abs(exact[counted]))


def _repeat(work):
    for _ in range(REPEATS):
        work()


def figures():
    problem = pipeline_problem("pegs")
    program, guess = first_program(problem)
    solved = solve_banded(program, guess)
    if not solved.settled:
        raise RuntimeError("the peg example did not converge")
    state = np.ascontiguousarray(problem.states(program.curves(solved.x), program._grid.rows.times).swapaxes(0, 1))
    dynamics = Dynamics(problem.character.skeleton, problem.character.body)
    direct = DirectMethod(dynamics)
    works = [
        lambda: dynamics.force_jacobians(*state)[1:],
        lambda: direct.force_jacobians(*state)[1:],
        *(partial(method, dynamics, state) for method in (forward, central, richardson)),
    ]
    # Each is timed in a run of its own calls: after another's, the quickest would mostly wait for memory.
    seconds = np.array(side_by_side(*(partial(_repeat, work) for work in works))) / REPEATS
    results = [np.array(work()) for work in works]

    step = min(slower / faster for faster, slower in pairwise(seconds))
    yield at_least("Figure 10: least ratio of a method's time to the one before, in its order", step, 1)
    difference = np.abs(results[1] - results[0]).max() / np.abs(results[0]).max()
    yield at_most("Figure 10: direct less linear-time derivatives, over the largest", difference, 1e-9)
    yield detail("  samples", state.shape[1])
    first = PAPER["linear time"][0]
    for (name, (time, error)), taken, result in zip(PAPER.items(), seconds, results, strict=True):
        yield detail(f"  {name}: milliseconds (paper: {time} s)", taken * 1e3)
        yield detail(f"    over linear time (paper: {time / first:.3g})", taken / seconds[0])
        yield detail(f"    average % error (paper: {error:g})", _percentage_error(result, results[0]))
