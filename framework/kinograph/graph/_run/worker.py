"""Running the tasks of one job in this process."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from typing import Any

from kinograph.cache._store.entry import DamagedEntryError
from kinograph.cache._store.store import Store
from kinograph.errors import InputError
from kinograph.graph._pipeline.clips import Task
from kinograph.graph._plan.plan import Plan, Source
from kinograph.graph._steps.caller import NodeCaller
from kinograph.graph._steps.clip_run import CacheMissError, ClipRun, Context, Mode, Route
from kinograph.graph._steps.job import Job
from kinograph.graph._steps.progress import Announce
from kinograph.graph._steps.reasons import History, history_name
from kinograph.graph._steps.results import ClipResult
from kinograph.graph._steps.watching import CodeWatch


class Worker:
    """What every executor calls, wherever it runs. ``announce`` is told of each computation and its progress."""

    def __init__(self, job: Job, announce: Announce, open_drafts: Callable[[], None] = lambda: None) -> None:
        self.job, self.announce, self.open_drafts = job, announce, open_drafts
        self.caller = NodeCaller(job.plans[0].plugins, announce)
        self.gathered: dict[tuple[int, str, str], Mapping[str, Any]] = {}
        self._store, self._watch = Store(job.cache), CodeWatch()
        self._routes: dict[tuple[int, bool, int], Route] = {}

    def run(self, task: Task, *, dry: bool = False) -> ClipResult:
        """Take a task through the plan. A failure is part of the result, and is never raised."""
        route = self._route(task)
        result = self._persist(route, task, "dry" if dry else "compute").result
        if not dry:
            if any(run.status == "computed" for run in result.runs):
                names = {step.name: history_name(step) for step in route.steps}
                History(self._store, task).record({names[run.step]: run.key for run in result.runs if run.key})
            self._store.memo.save()
        return result

    def recall(self, task: Task) -> ClipResult | None:
        """The result of a task if the cache has all of it, or else None. Imports no plugin."""
        try:
            return ClipRun(self._context, self._route(task), task, "recall", set()).execute()
        except (CacheMissError, DamagedEntryError):
            return None
        finally:
            self._store.memo.save()

    def message(self, result: ClipResult, source: Source) -> Any:
        """What a finished task published on a port. It is computed again if the cache has lost it."""
        key = next((run.key for run in result.runs if run.step == source.step), None)
        if key and (entry := self._store.find(key)) and source.port in entry.digests:
            with contextlib.suppress(DamagedEntryError):
                return entry.load(source.port, self.caller.message_types)
        plan = self.job.plans[result.task.variant]
        route = _route(plan, plan.ancestry([source.step]), set(), writes=False)
        route.last_use[source] = ""
        clip_run = self._persist(route, result.task, "compute", source)
        if clip_run.result.error is not None:
            raise InputError(clip_run.result.error)
        return clip_run.message(source)

    @property
    def _context(self) -> Context:
        return Context(self.job, self._store, self.caller, self._watch, self.gathered, self.open_drafts)

    def _persist(self, route: Route, task: Task, mode: Mode, wanted: Source | None = None) -> ClipRun:
        damaged: set[str] = set()
        earlier = ClipResult(task)
        while True:
            clip_run = ClipRun(self._context, route, task, mode, damaged)
            try:
                clip_run.execute()
                clip_run.message(wanted)
                break
            except DamagedEntryError as fault:
                # Start again, since the keys that follow were made from a digest that may now come out otherwise.
                damaged.add(fault.key)
                earlier = clip_run.result.after(earlier)
        clip_run.result.after(earlier)
        if damaged:
            clip_run.result.warnings.append("A damaged cache entry was found, and computed again.")
        return clip_run

    def _route(self, task: Task) -> Route:
        plan, phase = self.job.plans[task.variant], self.job.phase
        if (kind := (task.variant, task.path is None, phase)) not in self._routes:
            # Where a pipeline fans out, the task with no file runs the steps that do not depend on the clip.
            own = [step for step in plan.steps if plan.clips is None or step.per_clip == (task.path is not None)]
            due = {step.name for step in own if step.phase <= phase}
            self._routes[kind] = _route(plan, plan.ancestry(due), due, writes=len(due) == len(own))
        return self._routes[kind]


def _route(plan: Plan, names: set[str], own: set[str], *, writes: bool) -> Route:
    steps = [step for step in plan.steps if step.name in names]
    last_use = {
        source: step.name
        for step in steps
        for port, source in step.inputs.items()
        if source and port not in step.gathers
    }
    reported = {source for step in plan.steps for port in step.gathers if (source := step.inputs[port])}
    return Route(steps, own, last_use, reported, writes)
