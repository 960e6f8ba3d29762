"""Scrubbing a soft shape, with every vertex simulated, and the memory that kinodynamics needs besides its result."""

import tracemalloc

import numpy as np

from benchmarks.timing import at_least, at_most, detail, side_by_side
from kinograph_kinodynamics import shape
from support.soft import sheet


def scrubbing_rate(system):
    frames = iter(np.random.default_rng(0).integers(round(system.fps), system.frame_count, 100))
    (seconds,) = side_by_side(lambda: system.simulate(np.array([next(frames)]), 1.0), rounds=60)
    return 1 / seconds


def working_megabytes(frames, window):
    """The peak of a whole-clip run, less the states that it returns. The kernel itself allocates nothing."""
    system = shape(*sheet(32, frames))
    tracemalloc.start()
    states = system.simulate(np.arange(frames), window)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - states.nbytes) / 1e6


def figures():
    for fps in 30, 120:
        rate = scrubbing_rate(shape(*sheet(100, 4 * fps, fps, morphs=8)))
        yield at_least(f"shapes: frames a second scrubbed, 10,000 vertices, 1 s window, {fps} fps clip", rate, 30)
    small, large = working_megabytes(150, 0.25), working_megabytes(1200, 2.0)
    yield detail("shapes: working MB, 1,024 vertices, 5 s clip, 0.25 s window", small)
    yield at_most("shapes: growth of that, with 8 times the clip and 8 times the window", large / small, 2)
