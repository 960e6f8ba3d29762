"""Measuring side by side, and stating a figure."""

import os
import subprocess
import sys
import time
from statistics import median


def at_least(name, value, target):
    return {"name": name, "value": float(value), "bound": "at least", "target": target, "met": bool(value >= target)}


def at_most(name, value, target):
    return {"name": name, "value": float(value), "bound": "at most", "target": target, "met": bool(value <= target)}


def detail(name, value):
    """A figure with no target of its own, printed for context."""
    return {"name": name, "value": float(value), "target": None}


def side_by_side(*works, rounds=15):
    """Each work's median seconds. They take turns, so that drift hits all alike, and the first round is dropped."""
    seconds = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, record in zip(works, seconds, strict=True):
            start = time.perf_counter()
            work()
            record.append(time.perf_counter() - start)
    return [median(record[1:]) for record in seconds]


def command(*words, module="kinograph", cwd=None):
    """Run a module as a command. Returns its seconds, and the peak megabytes of its largest process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", module, *map(str, words)], stdout=subprocess.DEVNULL, cwd=cwd)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{module} {words} ended with status {process.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
