"""Taking in the messages that are meant for the runner: outputs, summaries and panels."""

from __future__ import annotations

from collections.abc import Callable

from kinograph._contract import Output, Panel, Summary
from kinograph.cache._memo import Memo
from kinograph.cache._store.codec import type_name
from kinograph.cache._store.entry import StoredBytes
from kinograph.errors import InputError
from kinograph.graph._steps.job import Job
from kinograph.graph._steps.outputs import output_name, write_draft
from kinograph.graph._steps.results import ClipResult

COLLECTED_TYPES: dict[str, type] = {type_name(message): message for message in (Output, Summary, Panel)}


class Collector:
    def __init__(self, result: ClipResult) -> None:
        self._result = result
        self._outputs: dict[str, bytes | StoredBytes] = {}

    def take(self, message: Output | Summary | Panel) -> None:
        result = self._result
        if isinstance(message, Panel):
            result.panels.append(message.html)
        elif isinstance(message, Summary):
            if isinstance(message.notes, str) or not all(
                isinstance(value, str | int | float | None) for value in message.columns.values()
            ):
                raise TypeError("a Summary takes columns of single values, and a tuple of notes")
            result.columns |= message.columns
            result.notes += [note for note in map(str, message.notes) if note not in result.notes]
            if message.unmet:
                result.unmet = f"{result.unmet} {message.unmet}".lstrip()
            if message.notes and "score" in message.columns:
                result.headline = str(message.notes[0])
        else:
            for template, content in message.files.items():
                if not isinstance(content, bytes | StoredBytes):
                    raise TypeError(f'the output "{template}" must be bytes, not {type(content).__name__}')
                name = output_name(template, result.task.clip)
                if name in self._outputs:
                    raise InputError(f'two nodes write "{name}".')
                self._outputs[name] = content

    def write_drafts(self, job: Job, memo: Memo, prepare: Callable[[], None]) -> None:
        if job.out is None or job.drafts is None:
            return
        for name, content in self._outputs.items():
            try:
                draft = write_draft(job.out / name, content, job.drafts, memo, prepare)
            except OSError as fault:
                self._result.fail("--out", f'cannot write "{job.out / name}" ({fault.strerror}).')
                return
            self._result.files.append(name)
            if draft:
                self._result.drafts[name] = draft
