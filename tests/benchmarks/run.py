"""Print each benchmark's figures beside their targets, and write them to build/bench.json.

Usage: python tests/benchmarks/run.py [NAME ...], where a name picks bench_NAME.py.
"""

import importlib
import json
import os
import sys
from pathlib import Path

HERE = Path(__file__).parent


def main(names):
    # Set before NumPy loads, so that every peer has one thread, as our kernels do.
    os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))
    sys.path.insert(0, str(HERE.parent))
    figures = []
    for name in names or sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py")):
        for figure in importlib.import_module(f"benchmarks.bench_{name}").figures():
            verdict = "" if figure["target"] is None else "met" if figure["met"] else "MISSED"
            target = "" if figure["target"] is None else f"{figure['bound']} {figure['target']:g}"
            print(f"{figure['name']:<76}{figure['value']:>10.4g}  {target:<18}{verdict}", flush=True)
            figures.append(figure)
    out = HERE.parents[1] / "build" / "bench.json"
    out.parent.mkdir(exist_ok=True)
    out.write_text(json.dumps([figure for figure in figures if figure["target"] is not None], indent=2) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
