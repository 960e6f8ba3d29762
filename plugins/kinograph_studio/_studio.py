"""The studio: a document, its newest good result, and the panels and tools that change it."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from kinograph import PipelineError
from kinograph.graph import Observer
from kinograph_studio._background import Background
from kinograph_studio._document import Document
from kinograph_studio._history import History
from kinograph_studio._library import Entry, LibraryPanel, clips_of, ranked
from kinograph_studio._opening import WORKS, switched
from kinograph_studio._page import Page, Section, note
from kinograph_studio._result import Outline, Result
from kinograph_studio._saving import Folder
from kinograph_studio._server import start_server
from kinograph_studio._settings import SettingsPanel
from kinograph_studio._status import Status
from kinograph_studio._tools.ballistics import Ballistics
from kinograph_studio._tools.flesh import Flesh
from kinograph_studio._tools.kinodynamics import Kinodynamics
from kinograph_studio._tools.spacetime import Spacetime
from kinograph_studio._tools.tool import Bench, Tool
from kinograph_studio._viewer import Viewer

_TOOLS = Ballistics, Kinodynamics, Flesh, Spacetime
_TICK = 1 / 60


class Studio:
    """All state is here and none in the browser, so a page that is reloaded, or a second one, shows the same."""

    def __init__(self, document: Document, out: Path, cache: Path | None, host: str, port: int) -> None:
        if out.exists() and not out.is_dir():
            raise PipelineError(f'--out must be a folder, but "{out}" is a file.')
        self.history, self.folder, self._cache = History(document), Folder(out, cache), cache
        self.result: Result | None = None
        self.tool: Tool | None = None
        self._stopping, self._host = threading.Event(), host
        self._submitted: Document | None = None
        self.page = Page(start_server(host, port), self._fail)
        self.background = Background(self.page.post)
        self._lay_out()
        self.background.submit("library", self._rank, self._open, self._fail)

    @property
    def address(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self._host, self._host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.page.server.get_port()}"

    def serve(self) -> None:
        """Until `stop` is called, from any thread."""
        last = time.monotonic()
        while not self._stopping.is_set():
            self.page.work_until(last + _TICK)
            seconds, last = time.monotonic() - last, time.monotonic()
            self.page.guarded(partial(self._tick, seconds))

    def stop(self) -> None:
        self._stopping.set()

    def close(self) -> None:
        self.status.close()
        self.background.close()
        self.page.server.stop()

    def edit(self, changes: Mapping[str, Any], delay: float | None = 0.0) -> None:
        """Change some values, and run after `delay` seconds. With None, the run waits for the next change."""
        if (changed := self.history.present.changed(changes)) != self.history.present:
            self.history.record(changed, tuple(changes) if delay else None)
            self.status.told = self.status.fault = ""
        if delay is not None:
            self._run(delay)

    def undo(self) -> None:
        self._settle()
        self.history.undo()
        self._run()

    def redo(self) -> None:
        self._settle()
        self.history.redo()
        self._run()

    def export(self) -> None:
        document, clip = self._chosen()
        work = partial(self.folder.export, document, clip)
        self.background.submit(f"export {document.pipeline} {clip}", work, self.status.tell, self._fail)

    def save(self) -> None:
        """At once, so that no run, however long, stands between the user and their file."""
        document, clip = self._chosen()
        Outline(document, self._cache)  # It must be one that can be opened again.
        self.status.tell(f"Saved. To make this again: kinograph run {self.folder.save(document, clip)}")

    def _lay_out(self) -> None:
        page, gui = self.page, self.page.gui
        gui.configure_theme(show_logo=False, show_share_button=False, brand_color=(21, 88, 214))
        gui.main_panel.dock_right()
        gui.main_panel.set_width(380)
        with gui.add_folder(None) as head:
            self._title = gui.add_html("", order=0)
            works = list(WORKS.values())
            self._work = page.on_change(gui.add_dropdown("Work", works, visible=False, order=2), self._switch)
        actions = {"Undo": self.undo, "Redo": self.redo, "Export": self.export, "Save": self.save}
        page.buttons("Edits", actions, hint="Export writes the results, and Save a pipeline that makes them again")
        page.shortcut("Undo", self.undo, "Z", "cmd/ctrl")
        page.shortcut("Redo", self.redo, "Z", "cmd/ctrl+shift")
        page.shortcut("Save", self.save, "S", "cmd/ctrl")
        self.status, tabs = Status(page, self.background), gui.add_tab_group()
        tool, view, settings = (tabs.add_tab(name) for name in ("Tools", "View", "Settings"))
        self.library, self.viewer = LibraryPanel(page, head, self._choose), Viewer(page, view)
        self._settings = SettingsPanel(page, settings, self._set)
        section = Section(page, tool, order=1)
        self._bench = Bench(page, self.viewer, section, self.folder, self.edit, self._go, lambda: self.history.present)
        page.on_deserted(partial(self.viewer.play, 0))
        with tool:
            self._notes = gui.add_html("", order=2)

    def _tick(self, seconds: float) -> None:
        self.status.draw()
        if self.tool:
            self.tool.tick(seconds)
        self.viewer.tick(seconds)

    def _rank(self, observer: Observer) -> list[Entry]:
        return ranked(self.history.present, clips_of(self.history.present, self._cache), self._cache, observer)

    def _open(self, entries: list[Entry]) -> None:
        self.library.entries = entries
        self.history.present = replace(self.history.present, clip=entries[0].source if entries else None)
        self._run()

    def _run(self, delay: float = 0.0) -> None:
        document = self.history.present

        def work(observer: Observer) -> Result:
            outline = Outline(document, self._cache)
            self.page.post(lambda: self._settings.show(outline) if document is self.history.present else None)
            return Result(outline, observer)

        if self._submitted and self._submitted.subject != document.subject:
            self._close_tool()  # Its handles are another clip's, and its nodes perhaps another pipeline's.
            if self._submitted.pipeline != document.pipeline:
                self._settings.clear()
        if self._submitted != document:
            self.status.told = ""
        self._submitted = document
        self._work.visible = document.pipeline in WORKS
        if document.pipeline in WORKS:
            self._work.value = WORKS[document.pipeline]
        self.library.show(document.clip)
        self.background.submit("run", work, self._show, self._fail_run, delay)

    def _show(self, result: Result) -> None:
        before, document = self.result.outline.document if self.result else None, result.outline.document
        self.result, self.status.fault = result, result.clip.unmet
        nodes = f"{len(result.computed)} node{'s' * (len(result.computed) != 1)}"
        self.status.ran = f"Ready. {nodes} ran in {result.seconds:.2g} s; the rest were cached."
        score = f" · score {result.audit.score:g}" if result.audit else ""
        self._title.content = note(f"{result.title}{score}", "font-size: 15px; font-weight: 600")
        self._notes.content = "".join(map(note, result.notes))
        faults = result.audit.faults if result.audit else ()
        is_new = before is None or before.clip != document.clip or self._is_other_character(before, document)
        self.viewer.show(result.scene, result.ghost, result.contacts, faults, is_new)
        if self.tool is None:
            self.viewer.canvas.clear()  # A tool hears of meshes as they are made.
            self.tool = next((kind(self._bench, result) for kind in _TOOLS if kind.suits(result.outline)), None)
        if self.tool:
            self.tool.show(result)

    @staticmethod
    def _is_other_character(before: Document, after: Document) -> bool:
        return after.clip is None and before.values.get("character") != after.values.get("character")

    def _close_tool(self) -> None:
        if self.tool:
            self.tool.close()
            self.viewer.canvas.clear()
        self.tool = None

    def _fail(self, message: str) -> None:
        self.status.fail(message)

    def _fail_run(self, message: str) -> None:
        if (result := self.result) and result.outline.document.subject != self.history.present.subject:
            self._notes.content = ""
            message += f"\nThe last good result is shown: {result.title}, in {result.outline.document.name}."
        elif result:
            message += "\nThe last good result is shown."
        self._fail(message)

    def _set(self, changes: Mapping[str, Any], delay: float) -> None:
        """From the settings panel. An argument takes over again from the settings that hid it."""
        self._settle()
        hiding = [key for name in changes for key in self.history.present.overrides(name)]
        self.edit({**dict.fromkeys(hiding), **changes}, delay)

    def _go(self, document: Document) -> None:
        self.history.record(document)
        self._run()

    def _choose(self, source: str) -> None:
        self._settle()
        self._go(self.history.on_clip(self.history.present.pipeline, source))

    def _switch(self, work: str) -> None:
        self._settle()
        present, pipeline = self.history.present, next(name for name, label in WORKS.items() if label == work)
        self._go(switched(present, self.history.on_clip(pipeline, present.clip)))

    def _settle(self) -> None:
        """What a tool is in the middle of becomes part of the document."""
        if self.tool:
            self.tool.settle()

    def _chosen(self) -> tuple[Document, str | None]:
        """What to write, and its name in a library. The page catches up, so that it shows what is written."""
        self._settle()
        document = self.history.present
        if self._submitted and self._submitted != document:
            self._run()
        if self.library.wants_all:
            return self.history.on_all_clips(document), None
        return (document.of_one_clip() if self.library.name or document.stand_in else document), self.library.name
