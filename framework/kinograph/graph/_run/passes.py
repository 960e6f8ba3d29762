"""The order of a run: what clips share, then the clips, then what gathers from them, and again if clips need that."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from kinograph.cache._digests import digest_json
from kinograph.cache._store.store import Store
from kinograph.graph._pipeline.clips import Task, lone_task
from kinograph.graph._plan.plan import Source, Step
from kinograph.graph._plan.sweeps import Variant
from kinograph.graph._run.executors import Executor, LocalProcesses, Work
from kinograph.graph._run.worker import Worker
from kinograph.graph._steps.gathering import LazyMapping, has_names
from kinograph.graph._steps.results import ClipResult

_RunClips = Callable[[list[Task]], Generator[ClipResult, None, None]]


class Passes:
    def __init__(self, worker: Worker, variants: Sequence[Variant], tasks: Sequence[Task]) -> None:
        self._worker, self._plans, self._variants, self._tasks = worker, worker.job.plans, variants, tasks
        self._clips: dict[Task, ClipResult] = {}
        self.shared: dict[int, ClipResult] = {}
        """For each variant, the steps that run once."""

    def preview(self) -> Iterator[ClipResult]:
        return self._passes(lambda tasks: (self._worker.run(task, dry=True) for task in tasks), dry=True)

    def compute(self, executor: Executor | None, jobs: int | None) -> Generator[ClipResult, None, None]:
        """Yield each clip when its last pass has ended."""
        return self._passes(partial(self._compute_clips, executor, jobs), dry=False)

    def _compute_clips(
        self, executor: Executor | None, jobs: int | None, tasks: list[Task]
    ) -> Generator[ClipResult, None, None]:
        # Cached clips are settled here, so that workers are started only for real work.
        unsettled, may_be_cached = [], not Store(self._worker.job.cache).is_new
        for task in tasks:
            if may_be_cached and (known := self._worker.recall(task)):
                yield known
            else:
                unsettled.append(task)
        if not unsettled:
            return
        self._worker.open_drafts()
        if executor is None and (jobs == 0 or len(self._tasks) == 1):
            yield from map(self._worker.run, unsettled)
            return
        work, due = Work(self._worker.job), dict.fromkeys(unsettled)
        results = (executor or LocalProcesses(jobs, self._worker.announce))(work, unsettled)
        try:
            for result in results:
                due.pop(result.task, None)
                yield result
        finally:
            if isinstance(results, Generator):
                results.close()
            work.release()
        yield from (work.lost(task, "the executor returned no result for it.") for task in due)

    def _passes(self, run_clips: _RunClips, *, dry: bool) -> Generator[ClipResult, None, None]:
        phases = [{step.phase for step in plan.steps if step.per_clip or not plan.clips} for plan in self._plans]
        pending = dict.fromkeys(self._tasks)
        for phase in range(max(step.phase for plan in self._plans for step in plan.steps) + 1):
            self._worker.job = dataclasses.replace(self._worker.job, phase=phase)
            for variant in self._variants:
                self._run_shared(variant, phase, dry)
            due = [task for task in pending if phase in phases[task.variant]]
            doomed = {number: part.error for number, part in self.shared.items() if part.error is not None}
            failures = [ClipResult(task, error=doomed[task.variant]) for task in due if task.variant in doomed]
            results = run_clips([task for task in due if task.variant not in doomed])
            with contextlib.closing(results):
                for clip in itertools.chain(failures, results):
                    earlier = self._clips.get(clip.task)
                    self._clips[clip.task] = clip.after(earlier) if earlier else clip
                    if clip.error is not None or phase == max(phases[clip.task.variant]):
                        del pending[clip.task]
                        yield self._completed(clip)
        for part in self.shared.values():
            part.messages = _Topics(self._worker, part, self._plans[part.task.variant].steps)

    def _run_shared(self, variant: Variant, phase: int, dry: bool) -> None:
        plan, earlier = self._plans[variant.number], self.shared.get(variant.number)
        steps = [step for step in plan.steps if step.phase == phase and not step.per_clip]
        if not plan.clips or not steps or (earlier and earlier.error is not None):
            return
        for step in steps:
            for port in step.gathers:
                self._gather(variant, step, port)
        result = self._worker.run(variant.adopt(lone_task(plan.name)), dry=dry)
        self.shared[variant.number] = result.after(earlier) if earlier else result

    def _gather(self, variant: Variant, step: Step, port: str) -> None:
        """Offer a port the messages of the clips that have not failed or been filtered out before publishing one."""
        source = step.inputs[port]
        assert source is not None
        clips = [
            clip for task in self._tasks if task.variant == variant.number and (clip := self._clips[task]).error is None
        ]
        if any(run.step == source.step and run.reason for clip in clips for run in clip.runs):
            return  # In a dry run, it is not known yet.
        members = {clip.name.removeprefix(variant.folder): clip for clip in clips if source in clip.digests}
        named = has_names(step.gathers[port])
        place = variant.number, step.name, port
        self._worker.job.gathered[place] = digest_json(
            [[name * named, clip.digests[source]] for name, clip in members.items()]
        )
        self._worker.gathered[place] = LazyMapping(
            {name: partial(self._worker.message, clip, source) for name, clip in members.items()}
        )

    def _completed(self, clip: ClipResult) -> ClipResult:
        """What was summarised beforehand for all clips is true of each."""
        if shared := self.shared.get(clip.task.variant):
            clip.columns = shared.columns | clip.columns
            clip.notes = shared.notes * (len(self._tasks) == 1) + clip.notes
        clip.messages = _Topics(self._worker, clip, self._plans[clip.task.variant].steps)
        return clip


class _Topics(Mapping[str, Any]):
    """A finished task's messages. It works out which there are only when asked, as a library has many tasks."""

    def __init__(self, worker: Worker, result: ClipResult, steps: list[Step]) -> None:
        self._worker, self._result, self._steps = worker, result, steps

    def __getitem__(self, topic: str) -> Any:
        messages = tuple(self._worker.message(self._result, source) for source in self._sources()[topic])
        if any(message is None for message in messages):
            cause = self._result.filtered or "a publisher was skipped"
            raise KeyError(f'"{self._result.name}" has no message on "{topic}": {cause}')
        return messages if len(messages) > 1 else messages[0]

    def __contains__(self, topic: object) -> bool:
        return topic in self._sources()

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources())

    def __len__(self) -> int:
        return len(self._sources())

    def _sources(self) -> dict[str, list[Source]]:
        done = {run.step for run in self._result.runs if run.status in ("computed", "cached")}
        topics = {Source(step.name, port): topic for step in self._steps for port, topic in step.topics.items()}
        absent = {Source(run.step, port) for run in self._result.runs for port in run.absent}
        found = {topic: [source] for source, topic in topics.items() if source.step in done and source not in absent}
        per_clip = {step.name for step in self._steps if step.per_clip}
        for sources in (step.fan_in for step in self._steps if len(step.fan_in) > 1):
            # All of a topic's messages or none. If any depends on the clip, they are the clip's.
            own = {source.step for source in sources} & per_clip or {source.step for source in sources}
            if found.pop(topic := topics[sources[-1]], None) and own <= done:
                found[topic] = sources if self._result.filtered else [one for one in sources if one not in absent]
        return found
