"""Whether synthesis converges from the automatic guess when times and distances change, and what MuJoCo finds."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import kinograph
from benchmarks.timing import at_least, at_most, detail
from support.synthesis import LIMITS, PIPELINES, Replay, shortfalls, variation

SEEDS = range(1, 21)


def figures():
    verdicts = []
    for name in PIPELINES:
        seconds, valid = [], 0
        for seed in SEEDS:
            with tempfile.TemporaryDirectory() as folder:
                out, arguments = Path(folder, "out"), variation(name, seed)
                (clip,) = kinograph.run(name, out=out, cache=Path(folder, "cache"), pictures=False, **arguments).clips
                if not clip.error:
                    seconds += [run.seconds for run in clip.runs if run.step.endswith("/solve")]
                    verdicts.append(Replay(out, name).verdict())
                if fault := clip.error or shortfalls(verdicts[-1]):
                    print(f"{name} {arguments}: {fault}", file=sys.stderr)
                valid += not fault
        yield at_least(f"{name}: variations of {len(SEEDS)} that converge, and that MuJoCo accepts", valid, 18)
        yield detail("  seconds a solve, median", np.median(seconds))
        yield detail("  longest", max(seconds))
    for key, limit in LIMITS.items():
        yield at_most(f"Synthesis, by MuJoCo at 240 Hz: the worst {key}", max(each[key] for each in verdicts), limit)
