"""Running the tasks of one job in this process."""

from __future__ import annotations

from collections.abc import Callable

from kinograph.cache import DamagedEntryError, Store
from kinograph.graph._caller import NodeCaller
from kinograph.graph._clip_run import CacheMissError, ClipRun
from kinograph.graph._clips import Task
from kinograph.graph._job import Job
from kinograph.graph._results import ClipResult


class Worker:
    """What every executor calls, wherever it runs. ``announce`` is told the clip and step of each computation."""

    def __init__(self, job: Job, announce: Callable[[str, str], None]) -> None:
        self._job = job
        self._store = Store(job.cache)
        self._caller = NodeCaller(job.plan, announce)

    def run(self, task: Task, *, dry: bool = False) -> ClipResult:
        """Take a task through the plan. A failure is part of the result, and is never raised."""
        damaged: set[str] = set()
        computed: dict[str, float] = {}
        while True:
            clip_run = ClipRun(self._job, self._store, self._caller, task, "dry" if dry else "compute", damaged)
            try:
                result = clip_run.execute()
                break
            except DamagedEntryError as fault:
                # Start again, since the keys that follow were made from a digest that may now come out otherwise.
                damaged.add(fault.key)
                computed |= {run.step: run.seconds for run in clip_run.result.runs if run.status == "computed"}
        result.runs = [
            run._replace(status="computed", seconds=computed[run.step])
            if run.status == "cached" and run.step in computed
            else run
            for run in result.runs
        ]
        if damaged:
            result.warnings.append("A damaged cache entry was found, and computed again.")
        if not dry:
            self._store.memo.save()
        return result

    def recall(self, task: Task) -> ClipResult | None:
        """The result of a task if the cache has all of it, or else None. Imports no plugin."""
        try:
            return ClipRun(self._job, self._store, self._caller, task, "recall", set()).execute()
        except (CacheMissError, DamagedEntryError):
            return None
        finally:
            self._store.memo.save()
