"""Measuring side by side, and stating a figure."""

import contextlib
import subprocess
import sys
import time
from statistics import median

import psutil


def at_least(name, value, target):
    return {"name": name, "value": float(value), "bound": "at least", "target": target, "met": bool(value >= target)}


def at_most(name, value, target):
    return {"name": name, "value": float(value), "bound": "at most", "target": target, "met": bool(value <= target)}


def detail(name, value):
    """A figure with no target of its own, printed for context."""
    return {"name": name, "value": float(value), "target": None}


def side_by_side(*works, rounds=15, clock=time.perf_counter):
    """Each work's median seconds. They take turns, so that drift hits all alike, and the first round is dropped."""
    seconds = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, record in zip(works, seconds, strict=True):
            start = clock()
            work()
            record.append(clock() - start)
    return [median(record[1:]) for record in seconds]


def command(*words, module="kinograph", cwd=None):
    """The seconds that a module takes as a command."""
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", module, *map(str, words)], capture_output=True, cwd=cwd, check=True)
    return time.perf_counter() - start


def peak_megabytes(*words, with_children=True):
    """The most memory that a kinograph command holds at once, sampled every 10 ms."""
    process = psutil.Popen([sys.executable, "-m", "kinograph", *map(str, words)], stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *(process.children(recursive=True) if with_children else [])]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"kinograph {words} ended with status {process.returncode}")
    return peak / 1e6
