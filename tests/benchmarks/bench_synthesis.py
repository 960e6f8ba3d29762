"""The leap: against CasADi with IPOPT on the same program, and against its own length."""

import multiprocessing
import re
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.problems import first_program, pipeline_problem
from benchmarks.timing import at_least, at_most, detail
from kinograph import optimize
from kinograph_spacetime._solvers.banded import solve_banded
from kinograph_spacetime._solvers.ipopt import solve_ipopt
from support.synthesis import variation

SEEDS = range(1, 6)
SHORT, LONG = 2, 20  # Strides.


class Outcome(NamedTuple):
    seconds: float
    iterations: int
    cost: float
    violation: float
    converged: bool


def _judged(solver, problem):
    """A fresh program for each solver, so that none finds tables that another has paid for."""
    program, guess = first_program(problem)
    started = time.process_time()
    attempt = solver(program, guess)
    seconds, point = time.process_time() - started, program.at(attempt.x)
    worst = point.excess.max()
    return Outcome(seconds, attempt.iterations, point.cost, worst, attempt.settled and worst < program.accuracy)


def _details(label, outcome):
    yield detail(f"  {label}: seconds" + ("" if outcome.converged else ", NOT CONVERGED"), outcome.seconds)
    yield detail("    iterations", outcome.iterations)
    yield detail("    objective", outcome.cost)
    yield detail("    worst violation, in tolerances", outcome.violation)


def _median(values):
    return np.median(values) if len(values) else np.nan


def against_casadi():
    # Imported here, so that CasADi is no part of the memory that `_whole_solve` measures.
    from benchmarks.casadi_peer import Peer, compiled_in
    from benchmarks.casadi_program import SampleFunctions

    problems = [pipeline_problem("leap", strides=SHORT, **variation("leap", seed)) for seed in SEEDS]
    _judged(solve_banded, problems[0])  # Loads our kernels.
    runs, building = [], 0.0
    with tempfile.TemporaryDirectory() as folder:
        compiling = compiled_in(folder)
        functions = SampleFunctions(problems[0], compiling)
        for problem in problems:
            peer, before = Peer(functions), _judged(solve_banded, problem)
            theirs = _judged(peer.solve, problem)
            ours = _judged(solve_banded, problem)
            # Ours runs on both sides of the peer's long turn, so that drift hits both alike.
            ours = ours._replace(seconds=(before.seconds + ours.seconds) / 2)
            runs.append((ours, theirs._replace(seconds=theirs.seconds - peer.building), peer.evaluating))
            building += peer.waiting

    # A variation on which the peer fails is no win of ours, and one on which we fail misses the targets.
    compared = [run for run in runs if run[1].converged]
    speeds = [theirs.seconds / ours.seconds for ours, theirs, _ in compared]
    costs = _median([ours.cost for ours, _, _ in compared]) / _median([theirs.cost for _, theirs, _ in compared])
    if not all(ours.converged for ours, _, _ in runs):
        speeds, costs = [], np.nan
    yield at_least("Leap, 22 DOF: times as fast as CasADi with IPOPT, median", _median(speeds), 10)
    yield at_most("Leap, 22 DOF: our median objective over CasADi's", costs, 1.1)
    yield detail(f"  variations of {len(runs)} on which CasADi converges", len(compared))
    bare = [(theirs.seconds - evaluating) / ours.seconds for ours, theirs, evaluating in compared]
    yield detail("  times as fast, if CasADi's values and derivatives took no time", _median(bare))
    yield detail(f"  seconds to build CasADi's functions, {'' if compiling else 'NOT '}compiled: left out", building)
    for seed, (ours, theirs, _) in zip(SEEDS, runs, strict=True):
        yield from _details(f"variation {seed}, ours", ours)
        yield from _details(f"variation {seed}, CasADi", theirs)
    yield from _details(f"variation {SEEDS[0]}, our IPOPT plugin", _judged(solve_ipopt, problems[0]))


def _whole_solve(strides):
    """Seconds, iterations, whether it converged, and the process's peak megabytes."""
    optimize.solve(pipeline_problem("leap", strides=1))  # Loads our kernels.
    problem, seconds = pipeline_problem("leap", strides=strides), []
    for _ in range(3 if strides == SHORT else 1):
        started = time.process_time()
        solution = optimize.solve(problem)
        seconds.append(time.process_time() - started)
    return np.median(seconds), solution.iterations, solution.converged, _peak_megabytes()


def _peak_megabytes():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage would count what the parent held when it started this process.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def against_length():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        runs = list(fresh.map(_whole_solve, [SHORT, LONG]))
    short, long = (seconds / iterations if converged else np.nan for seconds, iterations, converged, _ in runs)
    yield at_most(f"Leap of {LONG} strides over {SHORT}: time an iteration", long / short, 15)
    yield at_most(f"Leap of {LONG} strides: peak megabytes", runs[1][3], 1000)
    for strides, (seconds, iterations, converged, _) in zip([SHORT, LONG], runs, strict=True):
        yield detail(f"  {strides} strides: seconds" + ("" if converged else ", NOT CONVERGED"), seconds)
        yield detail("    iterations", iterations)


def figures():
    yield from against_length()
    yield from against_casadi()
