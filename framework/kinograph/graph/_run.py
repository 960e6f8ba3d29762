"""Checking and running a pipeline from start to end."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import time
from collections.abc import Generator, Mapping, Sequence
from pathlib import Path

from kinograph.cache import Store, default_folder
from kinograph.errors import PipelineError
from kinograph.graph._clips import Task, find_clips, lone_task, require_file
from kinograph.graph._executors import choose_executor
from kinograph.graph._job import Job
from kinograph.graph._outputs import OutputFolder
from kinograph.graph._plan import Plan
from kinograph.graph._planner import make_plan
from kinograph.graph._results import ClipResult, Observer, RunResult
from kinograph.graph._run_files import write_run_files
from kinograph.graph._worker import Worker


class Run:
    """A pipeline with its arguments. Making one checks all that can be checked, and writes nothing.

    Args:
        pipeline: A built-in name, or the path of a file.
        arguments: Words as on the command line, such as ``clips=walk.bvh``.
        out: The folder for outputs. With None, only the cache is written.
        cache: The folder of the cache, if not the default.
        force: Nodes to compute even if they are cached.
        plugins: The module of each plugin by name, in place of the installed ones.

    Raises:
        PipelineError: If the pipeline, an argument or a folder is wrong.
    """

    def __init__(
        self,
        pipeline: str | Path,
        arguments: Sequence[str] = (),
        *,
        out: Path | None = None,
        cache: Path | None = None,
        force: Sequence[str] = (),
        plugins: Mapping[str, str] | None = None,
    ) -> None:
        cache = cache or default_folder()
        if cache.is_file():
            raise PipelineError(f'the cache must be a folder, but "{cache}" is a file.')
        self._arguments = list(arguments)
        self._memo = Store(cache).memo
        plan, signatures = make_plan(str(pipeline), arguments, self._memo, plugins)
        self.plan: Plan = plan
        self.tasks = find_clips(plan.clips, out) if plan.clips else [lone_task(plan.name)]
        inputs = [*plan.pipeline_files, *(task.path for task in self.tasks if task.path)]
        for path, place in (file for step in plan.steps for file in step.files.values()):
            if path is not None:
                require_file(Path(path), place)
                inputs.append(path)
        self._folder = OutputFolder(out, inputs) if out else None
        forced = frozenset(step for name in force for step in plan.select(name))
        self._job = Job(plan, cache, out, self._folder.drafts if self._folder else None, forced, signatures)
        self._warned: set[str] = set()

    def preview(self) -> RunResult:
        """Say which nodes are cached and which would run. Computes and writes nothing."""
        worker = Worker(self._job, Observer().node_started)
        shared = worker.run(task, dry=True) if (task := self._shared_task()) else None
        return RunResult(self.plan, None, [worker.run(task, dry=True) for task in self.tasks], shared)

    def execute(self, *, jobs: int | None = None, observer: Observer | None = None) -> RunResult:
        """Run every clip, on up to ``jobs`` processes. A clip that fails is part of the result, and stops no other."""
        started = time.time()
        observer = observer or Observer()
        observer.run_started(self.plan, len(self.tasks))
        self._memo.save()
        result = RunResult(self.plan, self._job.out, [])
        finished: dict[Task, ClipResult] = {}
        try:
            if task := self._shared_task():
                result.shared = self._finish(Worker(self._job, observer.node_started).run(task))
            with contextlib.closing(self._clip_results(result.shared, jobs, observer)) as clips:
                for clip in clips:
                    finished[clip.task] = self._finish(clip)
                    observer.clip_finished(clip)
        finally:
            if self._folder:
                self._folder.close()
        result.clips = [finished[task] for task in self.tasks]
        result.seconds = time.time() - started
        write_run_files(result, self._arguments, self._job.cache, started)
        return result

    def _shared_task(self) -> Task | None:
        has_shared_steps = self.plan.clips and not all(step.per_clip for step in self.plan.steps)
        return lone_task(self.plan.name) if has_shared_steps else None

    def _clip_results(
        self, shared: ClipResult | None, jobs: int | None, observer: Observer
    ) -> Generator[ClipResult, None, None]:
        if shared and shared.error is not None:
            yield from (ClipResult(task, error=shared.error) for task in self.tasks)
            return
        # Cached clips are settled here, so that workers are started only for real work.
        worker = Worker(self._job, observer.node_started)
        unsettled = []
        for task in self.tasks:
            if known := worker.recall(task):
                yield _with_shared(known, shared)
            else:
                unsettled.append(task)
        with contextlib.closing(choose_executor(jobs, len(unsettled))(self._job, unsettled, observer)) as clips:
            yield from (_with_shared(clip, shared) for clip in clips)

    def _finish(self, clip: ClipResult) -> ClipResult:
        if self._folder:
            self._folder.commit(clip)
        if clip.error is not None:
            clip.columns = {}
        for warning in clip.warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                logging.getLogger("kinograph").warning("%s", warning)
        return clip


def _with_shared(clip: ClipResult, shared: ClipResult | None) -> ClipResult:
    """What was summarised once for all clips is true of each."""
    if shared is None:
        return clip
    return dataclasses.replace(clip, columns=shared.columns | clip.columns, notes=shared.notes + clip.notes)
