"""The studio: a document, its newest good result, and the panels and tools that change it."""

from __future__ import annotations

import logging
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
from kinograph_studio._document import Document, History
from kinograph_studio._library import Entry, LibraryPanel, clips_of, ranked
from kinograph_studio._opening import WORKS, switched
from kinograph_studio._page import Page, Section, note
from kinograph_studio._result import Outline, Result
from kinograph_studio._saving import Folder
from kinograph_studio._server import start_server
from kinograph_studio._settings import SettingsPanel
from kinograph_studio._tools.ballistics import Ballistics
from kinograph_studio._tools.flesh import Flesh
from kinograph_studio._tools.kinodynamics import Kinodynamics
from kinograph_studio._tools.spacetime import Spacetime
from kinograph_studio._tools.tool import Bench, Tool
from kinograph_studio._viewer import Viewer

_TOOLS = Ballistics, Kinodynamics, Flesh, Spacetime
_TICK = 1 / 60
_FAULT = "color: #a31527; background: #fdecee; border-radius: 4px; margin: 4px 8px; padding: 6px 8px"


class _Overhearing(logging.Handler):
    """Says in the page that a kernel is compiling, which would otherwise look like a hang."""

    def __init__(self, background: Background) -> None:
        super().__init__(logging.INFO)
        self._background = background

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            self._background.activity = record.getMessage()
        elif logging.lastResort:
            logging.lastResort.handle(record)


class Studio:
    """All state is here and none in the browser, so a page that is reloaded, or a second one, shows the same."""

    def __init__(self, document: Document, out: Path, cache: Path | None, host: str, port: int) -> None:
        if out.exists() and not out.is_dir():
            raise PipelineError(f'--out must be a folder, but "{out}" is a file.')
        self.history, self.folder, self._cache = History(document), Folder(out, cache), cache
        self.result: Result | None = None
        self.tool: Tool | None = None
        self.fault, self._said, self._stopping = "", "", threading.Event()
        self.page = Page(start_server(host, port), self._fail)
        self.background, self._host = Background(self.page.post), host
        self._overhearing = _Overhearing(self.background)
        logging.getLogger("kinograph").addHandler(self._overhearing)
        logging.getLogger("kinograph").setLevel(logging.INFO)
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
        logging.getLogger("kinograph").removeHandler(self._overhearing)
        self.background.close()
        self.page.server.stop()

    def edit(self, changes: Mapping[str, Any], delay: float | None = 0.0) -> None:
        """Change some values, and run after `delay` seconds. With None, the run waits for the next change."""
        if (changed := self.history.present.changed(changes)) != self.history.present:
            self.history.record(changed, tuple(changes) if delay else None)
        if delay is not None:
            self._run(delay)

    def _lay_out(self) -> None:
        page, gui = self.page, self.page.gui
        gui.configure_theme(show_logo=False, show_share_button=False, brand_color=(21, 88, 214))
        gui.main_panel.dock_right()
        gui.main_panel.set_width(380)
        with gui.add_folder(None) as head:
            self._title = gui.add_html("", order=0)
            works = list(WORKS.values())
            self._work = page.on_change(gui.add_dropdown("Work", works, visible=False, order=2), self._switch)
        actions = {"Undo": self._undo, "Redo": self._redo, "Export": self._export, "Save": self._save}
        page.buttons("Edits", actions, hint="Export writes the results, and Save a pipeline that makes them again")
        self._status, tabs = gui.add_html(""), gui.add_tab_group()
        tool, view, settings = (tabs.add_tab(name) for name in ("Tools", "View", "Settings"))
        self.library, self.viewer = LibraryPanel(page, head, self._choose), Viewer(page, view)
        self._settings = SettingsPanel(page, settings, self.edit)
        self._bench = Bench(
            page, self.viewer, Section(page, tool, order=1), self.folder, self.edit, lambda: self.history.present
        )
        with tool:
            self._notes = gui.add_html("", order=2)

    def _tick(self, seconds: float) -> None:
        busy = f"Working: {self.background.activity or 'waiting'}" if self.background.is_busy else ""
        status = note(busy or self._said or "Ready.") + note(self.fault, _FAULT)
        if self._status.content != (status := f'<div id="status">{status}</div>'):
            self._status.content = status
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

        self._work.visible = document.pipeline in WORKS
        if document.pipeline in WORKS:
            self._work.value = WORKS[document.pipeline]
        self.library.show(document.clip)
        self.background.submit("run", work, self._show, self._fail_run, delay)

    def _show(self, result: Result) -> None:
        before, document = self.result.outline.document if self.result else None, result.outline.document
        self.result, self.fault = result, result.clip.unmet
        count = len(result.computed)
        self._said = f"Ready. {count} node{'s' * (count != 1)} ran in {result.seconds:.2g} s; the rest were cached."
        score = f" · score {result.audit.score:g}" if result.audit else ""
        self._title.content = note(f"{result.clip.task.clip.title}{score}", "font-size: 15px; font-weight: 600")
        self._notes.content = "".join(map(note, result.clip.notes))
        is_other = before is None or (before.pipeline, before.clip) != (document.pipeline, document.clip)
        if is_other:
            self._change_tool(result)
        faults = result.audit.faults if result.audit else ()
        self.viewer.show(
            result.scene, result.ghost, result.contacts, faults, before is None or before.clip != document.clip
        )
        if self.tool:
            self.tool.show(result)

    def _change_tool(self, result: Result) -> None:
        if self.tool:
            self.tool.close()
        self.viewer.canvas.clear()
        self.tool = next((kind(self._bench, result) for kind in _TOOLS if kind.suits(result.outline)), None)

    def _fail(self, message: str) -> None:
        self.fault, self._said = message, ""

    def _fail_run(self, message: str) -> None:
        self._fail(message + "\nThe last good result is shown." * bool(self.result))

    def _go(self, document: Document) -> None:
        self._settle()
        self.history.record(
            replace(self.history.present, clip=document.clip)
            if document.pipeline == self.history.present.pipeline
            else document
        )
        self._run()

    def _choose(self, source: str) -> None:
        self._go(replace(self.history.present, clip=source))

    def _switch(self, work: str) -> None:
        self._go(switched(self.history.present, next(name for name, label in WORKS.items() if label == work)))

    def _settle(self) -> None:
        """What a tool is in the middle of becomes part of the document."""
        if self.tool:
            self.tool.settle()

    def _undo(self) -> None:
        self._settle()
        self.history.undo()
        self._run()

    def _redo(self) -> None:
        self.history.redo()
        self._run()

    def _chosen(self) -> Document:
        self._settle()
        document = self.history.present
        return document if self.library.wants_all or len(self.library.entries) < 2 else document.of_one_clip()

    def _export(self) -> None:
        self.background.submit("export", partial(self.folder.export, self._chosen()), self._tell, self._fail)

    def _save(self) -> None:
        document = self._chosen()

        def save(_: Observer) -> str:
            Outline(replace(document, clip=self.history.present.clip), self._cache)  # It must be one that can run.
            return f"Saved. To make this again: kinograph run {self.folder.save(document)}"

        self.background.submit("save", save, self._tell, self._fail)

    def _tell(self, words: str) -> None:
        self._said = words
