"""Where clips run. An executor applies a `Work` to each task, here or elsewhere, and yields results as they come."""

from __future__ import annotations

import collections
import contextlib
import logging
import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from kinograph._atomic import unique_name
from kinograph.graph._pipeline.clips import Task
from kinograph.graph._run.processes import WorkerProcess, lost
from kinograph.graph._steps.job import Job
from kinograph.graph._steps.progress import Announce
from kinograph.graph._steps.results import ClipResult

# Each worker holds a clip, the kernels and perhaps a renderer, so memory runs out before a large machine's cores do.
_MOST_DEFAULT_JOBS = 8

_idle: dict[str, list[WorkerProcess]] = {}
"""The worker processes that this process keeps for each `Work`."""
_idle_lock = threading.Lock()


class Work:
    """Runs one task, wherever it is called. It can be pickled, and called from many threads.

    The task runs in a child process, which is kept for the next. So a long-lived host never runs stale code, and a
    crash cannot take it down. It needs the same versions, and the same files at the same paths, and checks both.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._name = job, unique_name()

    def __call__(self, task: Task) -> ClipResult:
        with _idle_lock:
            kept = _idle.setdefault(self._name, [])
            process = kept.pop() if kept else WorkerProcess(self._job, threads=1, is_remote=True)
        logged: list[tuple[int, str]] = []
        result = process.run(task, lambda activity: None, lambda *record: logged.append(record))
        result.warnings += [text for level, text in logged if level >= logging.WARNING]
        with _idle_lock:
            if self._name in _idle:
                _idle[self._name].append(process)
            else:
                process.close()
        return result

    def lost(self, task: Task, cause: str) -> ClipResult:
        """The result to yield for a task that could not be run."""
        return lost(task, cause)

    def release(self) -> None:
        """End the child processes on this host. Otherwise they end after some idle minutes."""
        with _idle_lock:
            processes = _idle.pop(self._name, [])
        for process in processes:
            process.close()


class Executor(Protocol):
    def __call__(self, work: Work, tasks: Sequence[Task]) -> Iterator[ClipResult]:
        """Yield one result for each task, in any order. As a generator, it is closed to stop the work."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalProcesses(NamedTuple):
    """The default executor. Its workers share the cores' threads between them."""

    jobs: int | None
    announce: Announce

    def __call__(self, work: Work, tasks: Sequence[Task]) -> Iterator[ClipResult]:
        count = min(self.jobs or min(usable_cores(), _MOST_DEFAULT_JOBS), len(tasks))
        workers = [WorkerProcess(work._job, threads=max(1, usable_cores() // count)) for _ in range(count)]
        waiting = collections.deque(tasks)
        # Threads only wait on their pipes. All that they hear is handled here, in order.
        events: queue.SimpleQueue[ClipResult | Callable[[], None]] = queue.SimpleQueue()
        log = logging.getLogger("kinograph").log

        def feed(worker: WorkerProcess) -> None:
            with contextlib.suppress(IndexError):
                while True:
                    events.put(
                        worker.run(
                            waiting.popleft(),
                            lambda activity: events.put(partial(self.announce, activity)),
                            lambda level, text: events.put(partial(log, level, "%s", text)),
                        )
                    )
            worker.close()

        threads = [threading.Thread(target=feed, args=(worker,), daemon=True) for worker in workers]
        due = len(tasks)
        try:
            for thread in threads:
                thread.start()
            while due:
                with contextlib.suppress(queue.Empty):
                    if isinstance(event := events.get(timeout=0.5), ClipResult):  # Windows sees Ctrl-C between waits.
                        due -= 1
                        yield event
                    else:
                        event()
        finally:
            waiting.clear()
            if due:
                for worker in workers:
                    worker.stop()
            for thread in threads:
                if thread.is_alive():
                    thread.join()
