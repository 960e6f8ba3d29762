"""Where tasks run. An executor hands each to a `Worker`, here or elsewhere, and yields results as they come."""

from __future__ import annotations

import os
from collections.abc import Generator, Sequence
from typing import Protocol

from kinograph.graph._clips import Task
from kinograph.graph._job import Job
from kinograph.graph._results import ClipResult, Observer
from kinograph.graph._worker import Worker

# Each worker holds a clip, the kernels and perhaps a renderer, so memory runs out before a large machine's cores do.
_MOST_DEFAULT_JOBS = 8


class Executor(Protocol):
    def __call__(self, job: Job, tasks: Sequence[Task], observer: Observer) -> Generator[ClipResult, None, None]:
        """Yield one result for each task, in any order. Closing the generator stops the work."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def choose_executor(jobs: int | None, task_count: int) -> Executor:
    """Local processes, unless there is only enough work for one."""
    processes = min(jobs or min(usable_cores(), _MOST_DEFAULT_JOBS), task_count)
    if processes <= 1:
        return _run_in_this_process
    from kinograph.graph._processes import LocalProcesses

    return LocalProcesses(processes, threads=max(1, usable_cores() // processes))


def _run_in_this_process(job: Job, tasks: Sequence[Task], observer: Observer) -> Generator[ClipResult, None, None]:
    worker = Worker(job, observer.node_started)
    for task in tasks:
        yield worker.run(task)
