"""The page's one thread. Whatever a browser or the background reports is queued, and done here in order."""

from __future__ import annotations

import contextlib
import queue
import time
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import viser

from kinograph_studio._background import explained


class Page:
    def __init__(self, server: viser.ViserServer, on_fault: Callable[[str], None]) -> None:
        self.server, self._on_fault = server, on_fault
        self.gui: Any = server.gui  # Its annotations say that a control's value cannot be set.
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def post(self, call: Callable[[], None]) -> None:
        self._calls.put(call)

    def work_until(self, deadline: float) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                self.guarded(self._calls.get(timeout=max(deadline - time.monotonic(), 0)))

    def guarded(self, call: Callable[[], None]) -> None:
        try:
            call()
        except Exception as fault:
            self._on_fault(explained(fault))

    def listener(self, callback: Callable[[Any], None], read: Callable[[Any], Any]) -> Any:
        """For a viser handle. Being async, it hears events in order. The page's own changes are no events."""

        async def listen(event: Any) -> None:
            if event.client is not None:
                value = read(event)
                self.post(lambda: callback(value))

        return listen

    def shortcut(self, label: str, callback: Callable[[], None], key: str, modifier: str | None = None) -> None:
        command = self.gui.add_command(label, hotkey=key, modifier=modifier)
        command.on_trigger(self.listener(lambda _: callback(), lambda _: None))

    def on_deserted(self, callback: Callable[[], None]) -> None:
        """When the last page closes."""

        async def count(_: viser.ClientHandle) -> None:
            if not self.server.get_clients():
                self.post(callback)

        self.server.on_client_disconnect(count)

    def on_change(self, handle: Any, callback: Callable[[Any], None]) -> Any:
        handle.on_update(self.listener(callback, lambda event: event.target.value))
        return handle

    def button(self, label: str, callback: Callable[[], None], **look: Any) -> viser.GuiButtonHandle:
        handle = self.gui.add_button(label, **look)
        handle.on_click(self.listener(lambda _: callback(), lambda _: None))
        return handle

    def buttons(self, label: str, callbacks: Mapping[str, Callable[[], None]], hint: str | None = None) -> None:
        handle = self.gui.add_button_group(label, list(callbacks), hint=hint)
        handle.on_click(self.listener(lambda name: callbacks[name](), lambda event: event.target.value))


class Section:
    """A part of a panel whose controls are thrown away and made again."""

    def __init__(self, page: Page, parent: Any, order: float) -> None:
        self._page, self._parent, self._order = page, parent, order
        self._folder: viser.GuiFolderHandle | None = None

    def clear(self) -> None:
        if self._folder:
            self._folder.remove()
        self._folder = None

    def anew(self, label: str | None = None) -> viser.GuiFolderHandle:
        self.clear()
        with self._parent:
            self._folder = self._page.gui.add_folder(label, order=self._order)
        return self._folder


def note(text: str, style: str = "color: #667085") -> str:
    """Plain words as HTML. Names and messages come from files, so nothing else may reach the page."""
    box = "padding: 2px 12px 6px; font-size: 12px; white-space: pre-wrap; overflow-wrap: anywhere"
    return f'<div style="{box}; {style}">{escape(text)}</div>' if text else ""
