"""Stepping through a pipeline's clips, the worst first."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from kinograph.graph import Observer, Run, Task
from kinograph_studio._document import Document
from kinograph_studio._opening import switched
from kinograph_studio._page import Page, Section
from kinograph_studio._result import Outline

_MOST_LISTED = 500


class Entry(NamedTuple):
    label: str
    source: str
    name: str


def clips_of(document: Document, cache: Path | None) -> list[Task]:
    """None if the pipeline makes one result of all its clips, as an expression does."""
    run = Outline(document, cache).run
    return [] if not document.clips or any(step.gathers for step in run.plan.steps) else run.tasks


def ranked(document: Document, tasks: list[Task], cache: Path | None, observer: Observer) -> list[Entry]:
    """By the audit's score. Clips that cannot be audited come last."""
    named = {task.source: task.clip.name for task in tasks if task.source}
    if len(named) < 2:
        return [Entry(name, source, name) for source, name in named.items()]
    files = document.values.get(document.clips or "") or [Path(source).absolute() for source in named]
    kept = switched(document, Document("audit")).changed({"clips": files, "pictures": False})
    run = Run("audit", kept.words(), cache=cache, only=lambda step: step.type == "physics.audit")
    audited = [clip for clip in run.execute(observer=observer).clips if "audit" in clip.messages]
    scores = {clip.task.source: clip["audit"].score for clip in audited}
    order = sorted(named, key=lambda source: scores.get(source, float("inf")))
    verdicts = {source: f"{score:g}" for source, score in scores.items()}
    return [Entry(f"{named[each]} ({verdicts.get(each, 'no score')})", each, named[each]) for each in order]


class LibraryPanel:
    def __init__(self, page: Page, parent: Any, choose: Callable[[str], None]) -> None:
        self._page, self._choose, self._section = page, choose, Section(page, parent, order=1)
        self.entries: list[Entry] = []
        self._at: int | None = None
        self.wants_all = False

    def show(self, source: str | None) -> None:
        at = next((number for number, entry in enumerate(self.entries) if entry.source == source), 0)
        if len(self.entries) < 2 or at == self._at:
            return
        self._at, gui, first = at, self._page.gui, max(at - _MOST_LISTED // 2, 0)
        sources = {entry.label: entry.source for entry in self.entries[first : first + _MOST_LISTED]}
        with self._section.anew(f"Clip {at + 1} of {len(self.entries)}, worst first"):
            listed = gui.add_dropdown("Clip", list(sources), initial_value=self.entries[at].label)
            self._page.on_change(listed, lambda label: self._choose(sources[label]))
            self._page.buttons("Step", {"Previous": partial(self._step, -1), "Next": partial(self._step, 1)})
            every = gui.add_checkbox(
                "Save for all",
                self.wants_all,
                hint="Export and save the settings for every clip, without any one's edits",
            )
            self._page.on_change(every, partial(setattr, self, "wants_all"))

    @property
    def name(self) -> str | None:
        """That of the clip in view, if there are others."""
        return None if self._at is None else self.entries[self._at].name

    def _step(self, by: int) -> None:
        self._choose(self.entries[((self._at or 0) + by) % len(self.entries)].source)
