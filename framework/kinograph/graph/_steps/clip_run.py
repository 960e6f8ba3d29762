"""One clip's pass through a plan: key each step, then take its result from the cache or compute it."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from kinograph import limits
from kinograph._contract import InputFile, match_beside, with_part
from kinograph.cache._digests import Signature, digest_json, signature
from kinograph.cache._keys.recipe import Recipe
from kinograph.cache._memo import digest_file
from kinograph.cache._store.entry import DamagedEntryError, Entry
from kinograph.cache._store.store import Store
from kinograph.errors import InputError, KinographError, Unavailable
from kinograph.graph._pipeline.clips import Task
from kinograph.graph._plan.plan import CLIP_SOURCE, Source, Step, variadic_port
from kinograph.graph._steps import side_files
from kinograph.graph._steps.caller import NodeCaller, Outcome
from kinograph.graph._steps.collecting import COLLECTED_TYPES, Collector
from kinograph.graph._steps.gathering import has_names, in_container
from kinograph.graph._steps.job import Job
from kinograph.graph._steps.reasons import History
from kinograph.graph._steps.results import ClipResult, NodeRun
from kinograph.graph._steps.watching import CodeWatch

Mode = Literal["compute", "recall", "dry"]


class CacheMissError(Exception):
    """A pass that may only recall came to a step that must be computed."""


class Route(NamedTuple):
    """The steps of a pass, which are the same for every clip."""

    steps: list[Step]
    own: set[str]
    """Those that count as this task's. The rest are shared by all clips, and only looked up."""
    last_use: dict[Source, str]
    reported: set[Source]
    """The ports whose digests the parent needs, to gather them."""
    writes: bool
    """Whether no later pass follows, so that outputs are due."""


class Context(NamedTuple):
    job: Job
    store: Store
    caller: NodeCaller
    watch: CodeWatch
    gathered: Mapping[tuple[int, str, str], Mapping[str, Any]]
    """The messages behind `Job.gathered`. Only the parent has them."""
    open_drafts: Callable[[], None]


class ClipRun:
    """Keys need only digests, so a cached message is loaded only if a step that is computed takes it."""

    def __init__(self, context: Context, route: Route, task: Task, mode: Mode, damaged: set[str]) -> None:
        self._job, self._store, self._caller, self._watch, self._gathered, self._open_drafts = context
        self._route, self._task, self._mode, self._damaged = route, task, mode, damaged
        self._digests = {CLIP_SOURCE: digest_json(list(vars(task.clip).values()))}
        self._messages: dict[Source, Any] = {CLIP_SOURCE: task.clip}
        self._entries: dict[str, Entry] = {}
        self._undecided: set[str] = set()
        self._declined: set[Source | None] = set()
        self._filtering: set[str] = set()
        self._files: dict[str, tuple[Signature | None, str]] = {}
        self._upstream = _upstream_files(route.steps) if task.path is None else {}
        self.result = ClipResult(task)
        self._collector = Collector(self.result)

    def execute(self) -> ClipResult:
        if self._task.error is not None:
            self.result.fail("clips", self._task.error)
            return self.result
        for step in self._route.steps:
            told = len(self.result.notes)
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
            self._name_source(step, told)
            # A node for another kind of clip, such as the marker fit, was not skipped: it does not apply.
            applies = run.status != "skipped" or self._declined.isdisjoint(
                source for port, source in step.inputs.items() if port not in step.optional and not variadic_port(port)
            )
            if step.name in self._route.own and applies:
                self.result.runs.append(run)
            for source in step.inputs.values():
                if source and self._route.last_use.get(source) == step.name:
                    self._messages.pop(source, None)
        self.result.digests = {source: self._digests[source] for source in self._route.reported & self._digests.keys()}
        if self.result.filtered is not None and self._did_without():
            self.result.notes.append(self.result.filtered)
            self.result.filtered = None
        elif self.result.filtered is not None and self._upstream:  # The files were named one by one, so each is needed.
            step = next(step for step in self._route.steps if step.name in self._filtering)
            cause, self.result.filtered = self.result.filtered, None
            self._fail(step, InputError(cause))
            return self.result
        if self._route.writes and self._mode != "dry":
            self._collector.write_drafts(self._job, self._store.memo, self._open_drafts)
        return self.result

    def message(self, source: Source | None) -> Any:
        if source is None or source not in self._digests:
            return None
        if source not in self._messages:
            self._messages[source] = self._entries[source.step].load(source.port, self._caller.message_types)
        return self._messages[source]

    def _name_source(self, step: Step, told: int) -> None:
        """Where a run has several files and no clip, a note about just one of them says which."""
        if len(files := self._upstream.get(step.name, ())) == 1:
            self.result.notes[told:] = [f"{Path(files[0]).name}: {note}" for note in self.result.notes[told:]]

    def _did_without(self) -> bool:
        """Whether what was filtered out was only an extra for the outputs, which were all made. The clip is then in."""
        done = {run.step for run in self.result.runs if run.status != "skipped"} - self._filtering
        own = [step for step in self._route.steps if step.name in self._route.own]
        gathered = {source.step for source in self._route.reported} & self._route.own - self._filtering
        writers = [step for step in own if "Output" in step.collected.values()]
        fed_by = {source.step for step in writers for source in step.inputs.values() if source}
        return self._filtering <= fed_by and gathered | {step.name for step in writers} <= done

    def _visit(self, step: Step) -> NodeRun:
        if self._declined:  # A variadic port goes on without a publisher that had nothing to say.
            kept = {p: s for p, s in step.inputs.items() if not (s in self._declined and variadic_port(p))}
            step = step._replace(inputs=kept)
        is_forced = step.name in self._job.forced and step.name in self._route.own and step.phase == self._job.phase
        inputs = {port: self._input_digest(step, port) for port in step.inputs}
        paths = {name: file.path or self._task.path or "" for name, file in step.files.items()}
        waits = [
            s.step
            for p, s in step.inputs.items()
            if s and (s.step in self._undecided or (p in step.gathers and not inputs[p]))
        ]
        if not waits and any(digest is None and port not in step.optional for port, digest in inputs.items()):
            return NodeRun(step.name, "skipped")
        files = {
            name: with_part(self._file_digest(path) + Path(path).suffix.lower(), self._part(step, name))
            for name, path in paths.items()
        }
        recipe = Recipe(step.type, step.code.digest, step.code.libraries, step.keyed_settings, files, inputs)
        if waits:
            return self._foresee(step, recipe, paths, is_forced, waits)
        if not is_forced and (run := self._recall(step, recipe, paths)):
            return run
        if self._mode == "recall":
            raise CacheMissError
        if self._mode == "dry":
            return self._foresee(step, recipe, paths, is_forced, [])
        # Inputs are loaded first: that may compute other entries, and no claim is held while another is made.
        arguments = [self._argument(step, port) for port in step.inputs]
        with self._store.claim(recipe.key):
            found = None if is_forced else self._recall(step, recipe, paths)
            return found or self._compute(step, recipe, paths, arguments, is_forced)

    def _part(self, step: Step, setting: str) -> str | None:
        return step.files[setting].part if step.files[setting].path else self._task.clip.part

    def _input_digest(self, step: Step, port: str) -> str | None:
        if port in step.gathers:
            return self._job.gathered.get((self._task.variant, step.name, port))
        digest = self._digests.get(source) if (source := step.inputs[port]) else None
        is_named = digest and has_names(step.singles.get(port, ""))
        return digest_json([self._task.clip.name, digest]) if is_named else digest

    def _argument(self, step: Step, port: str) -> Any:
        if port in step.gathers:
            if (messages := self._gathered.get((self._task.variant, step.name, port))) is None:
                raise InputError(f'the result of node "{step.name}" is missing from the cache. Run again.')
            return in_container(messages, step.gathers[port])
        message = self.message(step.inputs[port])
        return in_container({self._task.clip.name: message}, step.singles[port]) if port in step.singles else message

    def _recall(self, step: Step, recipe: Recipe, paths: dict[str, str]) -> NodeRun | None:
        def find(key: str) -> Entry | None:
            return None if key in self._damaged else self._store.find(key, using=self._mode != "dry")

        entry = find(recipe.key)
        if entry is None and paths:
            fuller = side_files.candidates(recipe, paths, self._store.memo, self._file_digest)
            entry = next(filter(None, (find(candidate.key) for candidate in fuller)), None)
        if entry is None:
            return None
        self._entries[step.name] = entry
        self._digests |= {Source(step.name, port): digest for port, digest in entry.digests.items()}
        absent = self._note_absent(step, entry.digests, entry.header["filtered"])
        for port in step.collected if step.name in self._route.own else ():
            if port in entry.digests:
                self._collector.take(entry.load(port, COLLECTED_TYPES, defer_bytes=True))
        return NodeRun(step.name, "cached", entry.key, absent=absent)

    def _note_absent(self, step: Step, published: Mapping[str, object], filtered: str | None) -> tuple[str, ...]:
        absent = tuple(port for port in step.topics if port not in published)
        if filtered is not None:
            self.result.filtered = self.result.filtered or filtered
            self._filtering.add(step.name)
        elif absent:
            self._declined.update(Source(step.name, port) for port in absent)
        return absent

    def _foresee(self, step: Step, recipe: Recipe, paths: dict[str, str], is_forced: bool, waits: list[str]) -> NodeRun:
        self._undecided.add(step.name)
        if paths and not waits:
            recipe = next(side_files.candidates(recipe, paths, self._store.memo, self._file_digest), recipe)
        reason = (
            "it is forced" if is_forced else History(self._store, self._task).explain(step, recipe, paths, bool(waits))
        )
        if reason:
            return NodeRun(step.name, "would run", reason=reason)
        return NodeRun(step.name, "may run", reason=f"it waits on {', '.join(dict.fromkeys(waits))}")

    def _compute(
        self, step: Step, recipe: Recipe, paths: dict[str, str], arguments: list[Any], is_forced: bool
    ) -> NodeRun:
        started = time.time_ns()
        files = {name: InputFile(Path(path), self._part(step, name)) for name, path in paths.items()}
        try:
            outcome = self._caller.call(self._task.clip.name, step, arguments, files)
        except BaseException:  # The side files of a clip that fails are still the user's.
            asked = [(file.path, pattern) for file in files.values() for pattern in file._asked]
            self.result.side_files += [str(found) for path, pattern in asked for found in match_beside(path, pattern)]
            raise
        if outcome.asked:
            side_files.remember(recipe, paths, outcome.asked, self._store.memo)
            recipe = side_files.with_side_files(recipe, paths, outcome.asked, self._file_digest)
        for path, (before, _) in self._files.items() if paths else ():
            # A side file is first looked at after the node has run, so its own clock must vouch for it.
            if (now := signature(path)) != before or (
                now and path not in paths.values() and started < now[2] < time.time_ns()
            ):
                raise InputError("this file changed while it was being read. Run again.", path)
        self._publish(step, recipe, outcome, replace=is_forced or recipe.key in self._damaged)
        absent = self._note_absent(step, outcome.ports, outcome.filtered)
        for port, packed in outcome.ports.items():
            source = Source(step.name, port)
            self._digests[source] = packed.digest
            if source in self._route.last_use:
                self._messages[source] = packed.restore(self._caller.message_types)
            if port in step.collected and step.name in self._route.own:
                self._collector.take(packed.restore(COLLECTED_TYPES))
        return NodeRun(step.name, "computed", recipe.key, outcome.seconds, absent=absent)

    def _publish(self, step: Step, recipe: Recipe, outcome: Outcome, *, replace: bool) -> None:
        if not self._watch.is_intact(step.code.files, self._job.code_signatures):
            self.result.warnings.append("Code was edited during the run, so the results that use it are not cached.")
            return
        try:
            self._store.publish(recipe, outcome.ports, replace=replace, filtered=outcome.filtered)
        except OSError as fault:
            self.result.warnings.append(
                f'Results are not cached: cannot write to "{self._job.cache}" ({fault.strerror}).'
            )

    def _file_digest(self, path: str) -> str:
        if path not in self._files:
            limits.check_size(path)  # Hashing a huge file would take minutes.
            try:
                self._files[path] = signature(path), digest_file(path, self._store.memo)
            except OSError as fault:
                raise InputError(f"cannot read this file ({fault.strerror}).", path) from None
            if path == self._task.path:
                self.result.digest = self._files[path][1]
            else:
                self.result.side_files.append(path)
        return self._files[path][1]

    def _fail(self, step: Step, fault: BaseException) -> None:
        if isinstance(fault, KinographError):
            sources = {Path(file.path): with_part(file.path, file.part) for file in step.files.values() if file.path}
            sources |= {Path(self._task.path): self._task.source or ""} if self._task.path else {}
            file = sources.get(Path(fault.file), fault.file) if fault.file else self._task.source
            file = file or " and ".join(self._upstream.get(step.name, ())) or None
            error = KinographError(fault.cause, file, fault.line)
        else:
            import traceback

            self.result.traceback = "".join(traceback.format_exception(fault))
            detail = ": ".join([type(fault).__name__, *str(fault).strip().splitlines()[:1]])[:400]
            error = KinographError(f'node "{step.name}" failed: {detail}', self._task.source)
        self.result.fail(step.name, str(error))


def _upstream_files(steps: list[Step]) -> dict[str, tuple[str, ...]]:
    """For each step, the files that its inputs were first read from. Empty if there are not several to tell apart."""
    found: dict[str, tuple[str, ...]] = {}
    for step in steps:
        inherited = [file for source in step.inputs.values() if source for file in found.get(source.step, ())]
        own = [with_part(file.path, file.part) for file in step.files.values() if file.path]
        found[step.name] = tuple(dict.fromkeys(inherited or own))
    return found if len(set().union(*found.values())) > 1 else {}
