"""One clip's pass through a plan: key each step, then take its result from the cache or compute it."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any, Literal

from kinograph.cache import (
    DamagedEntryError,
    Entry,
    Packed,
    Recipe,
    Signature,
    Store,
    StoredBytes,
    digest_file,
    digest_json,
    signature,
    type_name,
)
from kinograph.contract import Output, Summary
from kinograph.errors import InputError, KinographError, Unavailable
from kinograph.graph._caller import NodeCaller
from kinograph.graph._clips import Task
from kinograph.graph._job import Job
from kinograph.graph._outputs import output_name, write_draft
from kinograph.graph._plan import CLIP_SOURCE, Source, Step
from kinograph.graph._results import ClipResult, NodeRun, Status

Mode = Literal["compute", "recall", "dry"]
_COLLECTED_TYPES: dict[str, type] = {type_name(message): message for message in (Output, Summary)}


class CacheMissError(Exception):
    """A pass that may only recall came to a step that must be computed."""


class ClipRun:
    """Keys need only digests, so a cached message is loaded only if a step that is computed takes it."""

    def __init__(self, job: Job, store: Store, caller: NodeCaller, task: Task, mode: Mode, damaged: set[str]) -> None:
        self._job, self._store, self._caller, self._task, self._mode = job, store, caller, task, mode
        self._damaged = damaged
        # Where a pipeline fans out, the task with no file runs the steps that do not depend on the clip.
        is_shared = job.plan.clips is not None and task.path is None
        self._steps = [step for step in job.plan.steps if not (is_shared and step.per_clip)]
        self._own = {step.name for step in self._steps if step.per_clip or task.path is None}
        self._last_use = {source: step.name for step in self._steps for source in step.inputs.values() if source}
        self._digests = {CLIP_SOURCE: digest_json([task.clip.name, task.clip.file_name])}
        self._messages: dict[Source, Any] = {CLIP_SOURCE: task.clip}
        self._entries: dict[str, Entry] = {}
        self._undecided: set[str] = set()
        self._files: dict[str, tuple[Signature | None, str]] = {}
        self._outputs: dict[str, bytes | StoredBytes] = {}
        self.result = ClipResult(task)

    def execute(self) -> ClipResult:
        for step in self._steps:
            try:
                run = self._visit(step)
            except (CacheMissError, DamagedEntryError):
                raise
            except Unavailable as reason:
                self.result.warnings.append(str(reason))
                run = NodeRun(step.name, "skipped")
            except (Exception, SystemExit) as fault:
                self._fail(step, fault)
                return self.result
            if step.name in self._own:
                self.result.runs.append(run)
            for source in step.inputs.values():
                if source and self._last_use[source] == step.name:
                    self._messages.pop(source, None)
        self._write_drafts()
        return self.result

    def _visit(self, step: Step) -> NodeRun:
        if any(source and source.step in self._undecided for source in step.inputs.values()):
            self._undecided.add(step.name)
            return NodeRun(step.name, "would run" if step.name in self._job.forced else "may run")
        inputs = {port: self._digests.get(source) if source else None for port, source in step.inputs.items()}
        if any(digest is None and port not in step.optional for port, digest in inputs.items()):
            return NodeRun(step.name, "skipped")
        paths = {name: file.path or self._task.path or "" for name, file in step.files.items()}
        files = {name: self._file_digest(path) + Path(path).suffix.lower() for name, path in paths.items()}
        recipe = Recipe(step.type, step.code.digest, step.code.libraries, step.keyed_settings, files, inputs)
        key = recipe.key
        must_compute = key in self._damaged or (step.name in self._job.forced and step.name in self._own)
        started = time.perf_counter()
        status: Status
        if entry := None if must_compute else self._store.find(key):
            self._entries[step.name] = entry
            self._digests |= {Source(step.name, port): digest for port, digest in entry.digests.items()}
            for port in step.collected if step.name in self._own else ():
                self._collect(entry.load(port, _COLLECTED_TYPES, defer_bytes=True))
            return NodeRun(step.name, "cached", key)
        if self._mode == "recall":
            raise CacheMissError
        if self._mode == "dry":
            self._undecided.add(step.name)
            status = "would run"
        else:
            self._compute(step, recipe, paths, replace=must_compute)
            status = "computed"
        return NodeRun(step.name, status, key, time.perf_counter() - started)

    def _compute(self, step: Step, recipe: Recipe, paths: dict[str, str], *, replace: bool) -> None:
        self._caller.announce(self._task.clip.name, step.name)
        ports = self._caller.call(step, [self._message(source) for source in step.inputs.values()], paths)
        for path in paths.values():
            if signature(path) != self._files[path][0]:
                raise InputError("this file changed while it was being read. Run again.", path)
        self._publish(step, recipe, ports, replace=replace)
        for port, packed in ports.items():
            source = Source(step.name, port)
            self._digests[source] = packed.digest
            if source in self._last_use:
                self._messages[source] = packed.restore(self._caller.message_types)
            if port in step.collected and step.name in self._own:
                self._collect(packed.restore(_COLLECTED_TYPES))

    def _publish(self, step: Step, recipe: Recipe, ports: dict[str, Packed], *, replace: bool) -> None:
        if any(signature(file) != self._job.code_signatures[file] for file in step.code.files):
            self.result.warnings.append("Code was edited during the run, so the results that use it are not cached.")
            return
        try:
            self._store.publish(recipe, ports, replace=replace)
        except OSError as fault:
            self.result.warnings.append(
                f'Results are not cached: cannot write to "{self._job.cache}" ({fault.strerror}).'
            )

    def _message(self, source: Source | None) -> Any:
        if source is None or source not in self._digests:
            return None
        if source not in self._messages:
            self._messages[source] = self._entries[source.step].load(source.port, self._caller.message_types)
        return self._messages[source]

    def _file_digest(self, path: str) -> str:
        if path not in self._files:
            try:
                self._files[path] = signature(path), digest_file(path, self._store.memo)
            except OSError as fault:
                raise InputError(f"cannot read this file ({fault.strerror}).", path) from None
            if path == self._task.path:
                self.result.digest = self._files[path][1]
        return self._files[path][1]

    def _collect(self, message: Output | Summary) -> None:
        if isinstance(message, Summary):
            if isinstance(message.notes, str) or not all(
                isinstance(value, str | int | float | None) for value in message.columns.values()
            ):
                raise TypeError("a Summary takes columns of single values, and a tuple of notes")
            self.result.columns |= message.columns
            self.result.notes += map(str, message.notes)
            return
        for template, content in message.files.items():
            if not isinstance(content, bytes | StoredBytes):
                raise TypeError(f'the output "{template}" must be bytes, not {type(content).__name__}')
            name = output_name(template, self._task.clip)
            if name in self._outputs:
                raise InputError(f'two nodes write "{name}".')
            self._outputs[name] = content

    def _write_drafts(self) -> None:
        if self._job.out is None or self._job.drafts is None or self._mode == "dry":
            return
        for name, content in self._outputs.items():
            try:
                draft = write_draft(self._job.out / name, content, self._job.drafts, self._store.memo)
            except OSError as fault:
                self.result.fail("--out", f'cannot write "{self._job.out / name}" ({fault.strerror}).')
                return
            self.result.files.append(name)
            if draft:
                self.result.drafts[name] = draft

    def _fail(self, step: Step, fault: BaseException) -> None:
        if isinstance(fault, KinographError):
            error = fault if fault.file else KinographError(fault.cause, self._task.path, fault.line)
        else:
            import traceback

            self.result.traceback = "".join(traceback.format_exception(fault))
            detail = ": ".join([type(fault).__name__, *str(fault).strip().splitlines()[:1]])[:400]
            error = KinographError(f'node "{step.name}" failed: {detail}', self._task.path)
        self.result.fail(step.name, str(error))
