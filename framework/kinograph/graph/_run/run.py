"""Checking and running a pipeline from start to end."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from kinograph.cache._store.store import Store, default_folder
from kinograph.errors import PipelineError
from kinograph.graph._pipeline.clips import Task, find_clips, lone_task, require_file
from kinograph.graph._pipeline.parts import Lister
from kinograph.graph._plan.plan import FileSetting, Plan, Step
from kinograph.graph._plan.planner import make_plan
from kinograph.graph._plan.sweeps import variants_of
from kinograph.graph._report.run_files import write_run_files
from kinograph.graph._run.passes import Passes
from kinograph.graph._run.worker import Worker
from kinograph.graph._steps.job import Job
from kinograph.graph._steps.outputs import OutputFolder
from kinograph.graph._steps.progress import Activity
from kinograph.graph._steps.results import ClipResult, Observer, RunResult


class Run:
    """A pipeline with its arguments. Making one checks all that can be checked, and writes nothing.

    Args:
        pipeline: A built-in name, or the path of a file.
        arguments: Words as on the command line, such as ``clips=walk.bvh``.
        out: The folder for outputs. With None, only the cache is written.
        cache: The folder of the cache, if not the default.
        force: Nodes to compute even if they are cached.
        sweep: For an argument or a ``NODE.SETTING``, the values to run with, as they would be typed.
        plugins: The module of each plugin by name, in place of the installed ones.
        only: Run just the steps for which this holds, and those that they need.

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
        sweep: Mapping[str, Sequence[str]] | None = None,
        plugins: Mapping[str, str] | None = None,
        only: Callable[[Step], bool] | None = None,
    ) -> None:
        cache = cache or default_folder()
        if cache.is_file():
            raise PipelineError(f'the cache must be a folder, but "{cache}" is a file.')
        self._arguments, self._memo = list(arguments), Store(cache).memo
        self._variants = variants_of(sweep or {})
        made = [make_plan(str(pipeline), [*arguments, *self._variants[0].words], self._memo, plugins)]
        if sweep := {**(sweep or {}), **made[0][0].sweep}:
            self._variants = variants_of(sweep)
            made = [make_plan(str(pipeline), [*arguments, *v.words], self._memo, plugins) for v in self._variants]
        lister = Lister(made[0][0].listers, made[0][0].plugins, self._memo)
        plans = [_with_files_found(plan, lister) for plan, _ in made]
        self.all_steps: list[Step] = plans[0].steps
        plans = [_pruned(plan, only) for plan in plans] if only else plans
        self.plan: Plan = plans[0]
        if any(plan.clips != self.plan.clips for plan in plans):
            raise PipelineError("a sweep cannot change which clips are read.")
        clips = find_clips(self.plan.clips, out, lister) if self.plan.clips else [lone_task(self.plan.name)]
        self.tasks: list[Task] = [variant.adopt(task) for task in clips for variant in self._variants]

        inputs = [*self.plan.pipeline_files, *(task.path for task in clips if task.path)]
        inputs += [file.path for plan in plans for step in plan.steps for file in step.files.values() if file.path]
        self._folder = OutputFolder(out, inputs, self.plan.clips.suffixes if self.plan.clips else ()) if out else None
        steps = [step for plan in plans for step in plan.steps]
        self._steps = list({step.name: step for step in steps}.values())
        forced = frozenset(step for name in force for step in self.plan._replace(steps=steps).select(name))
        signatures = {file: signature for _, found in made for file, signature in found.items()}
        drafts = self._folder.drafts if self._folder else None
        self._job = Job(plans, Path.cwd(), cache, out, drafts, forced, signatures)

    def preview(self) -> RunResult:
        """Say which nodes are cached, and which would run and why. Computes and writes nothing."""
        passes = Passes(Worker(self._job, _nothing), self._variants, self.tasks)
        return self._result(passes, {clip.task: clip for clip in passes.preview()}, None)

    def execute(
        self, *, jobs: int | None = None, scheduler: str | None = None, observer: Observer | None = None
    ) -> RunResult:
        """Run every clip. One that fails is part of the result, and stops no other.

        Args:
            jobs: How many worker processes to use. With 0, nodes run in this process.
            scheduler: The address of a Dask scheduler, or whatever a plugin's executor takes.
        """
        if jobs is not None and jobs < 0:
            raise PipelineError(f"jobs is {jobs}, but must be 0 or more. Leave it out to use every core.")
        started, observer, executor, send = time.time(), observer or Observer(), None, _nothing
        if self.plan.listeners:  # Only they are imported. Most runs have none, and do without pluggy.
            from kinograph.graph._plugins.manager import Manager

            (manager := Manager({name: self.plan.plugins[name] for name in self.plan.listeners})).warn_of_broken()
            executor, send = manager.hook.kinograph_executor(scheduler=scheduler, jobs=jobs), manager.send
        open_drafts = partial(self._folder.open, drafts=True) if self._folder else _nothing
        passes = Passes(Worker(self._job, partial(_tell, observer), open_drafts), self._variants, self.tasks)
        warned: set[str] = set()
        finished: dict[Task, ClipResult] = {}

        def finish(part: ClipResult) -> None:
            if self._folder:
                self._folder.commit(part)
            if part.error is not None:
                part.columns = {}
            for warning in (warning for warning in part.warnings if warning not in warned):
                warned.add(warning)
                logging.getLogger("kinograph").warning("%s", warning)

        with contextlib.ExitStack() as stack:
            if executor is None and scheduler is not None:
                from kinograph.graph._run.dask import DaskCluster

                executor = stack.enter_context(contextlib.closing(DaskCluster(scheduler)))
            observer.run_started(self.plan, len(self.tasks))
            send("kinograph_run_started", pipeline=self.plan.name, clip_count=len(self.tasks))
            self._memo.save()
            if self._folder:
                stack.callback(self._folder.close)
                self._folder.open()
            clips: Iterator[ClipResult] = stack.enter_context(contextlib.closing(passes.compute(executor, jobs)))
            for clip in self._folder.when_safe(clips, passes.shared.values()) if self._folder else clips:
                finish(finished.setdefault(clip.task, clip))
                clip.columns = self._variants[clip.task.variant].columns | clip.columns
                observer.clip_finished(clip)
                send("kinograph_clip_finished", result=clip)
            for part in passes.shared.values():
                finish(part)
            result = self._result(passes, finished, self._job.out)
            result.seconds = time.time() - started
            if self._folder:
                write_run_files(self._folder, result, self._arguments, self._job, started, [*self._variants[0].values])
        send("kinograph_run_finished", result=result)
        return result

    def _result(self, passes: Passes, clips: Mapping[Task, ClipResult], out: Path | None) -> RunResult:
        in_order = [clips[task] for task in self.tasks]
        return RunResult(self.plan, out, in_order, [*passes.shared.values()], steps=self._steps)


def _pruned(plan: Plan, only: Callable[[Step], bool]) -> Plan:
    if not (needed := {name for step in plan.steps if only(step) for name in (step.name, *step.ancestors)}):
        raise PipelineError(f'pipeline "{plan.name}" has none of the nodes that are wanted.')
    return plan._replace(steps=[step for step in plan.steps if step.name in needed])


def _with_files_found(plan: Plan, lister: Lister) -> Plan:
    """Check each file that a setting names, and tell it from the name of a clip in it."""

    def find(file: FileSetting) -> FileSetting:
        if file.path is None:
            return file
        path, part = lister.one(file.path, file.place)
        require_file(path, file.place)
        return FileSetting(str(path), file.place, part)

    steps = [step._replace(files={name: find(file) for name, file in step.files.items()}) for step in plan.steps]
    return plan._replace(steps=steps)


def _nothing(*_: Any, **__: Any) -> None: ...


def _tell(observer: Observer, activity: Activity) -> None:
    if activity.text is None:
        observer.node_started(activity.clip, activity.step)
    else:
        observer.node_progressed(activity.clip, activity.step, activity.text)
