"""The documents that a user has been through: for undoing, and for finding a clip or a work as it was left."""

from __future__ import annotations

import time
from dataclasses import replace

from kinograph_studio._document import Document

_SAME_GESTURE = 1.0  # Seconds. Changes to the same values that come closer than this are undone together.


class History:
    def __init__(self, document: Document) -> None:
        self.present = self._opened = document
        self._past: list[Document] = []
        self._future: list[Document] = []
        self._gesture: tuple[object, float] = None, 0.0

    def record(self, document: Document, gesture: object = None) -> None:
        """Quick changes with the same `gesture`, such as those of a slider, make one step."""
        last, then = self._gesture
        if gesture is None or gesture != last or time.monotonic() - then > _SAME_GESTURE:
            self._past.append(self.present)
        self.present, self._future, self._gesture = document, [], (gesture, time.monotonic())

    def undo(self) -> None:
        self._shift(self._past, self._future)

    def redo(self) -> None:
        self._shift(self._future, self._past)

    def on_clip(self, pipeline: str, clip: str | None) -> Document:
        """The settings that this pipeline last had, with the edits that this clip last had in it."""
        seen = [each for each in (*self._past, self.present) if each.pipeline == pipeline]
        if not seen:
            return Document(pipeline, clip=clip)
        left = next((each for each in reversed(seen) if each.clip == clip), None)
        if left:
            return replace(left, values=seen[-1].shared_values | left.own_values)
        return replace(self.on_all_clips(seen[-1]), clip=clip)

    def on_all_clips(self, document: Document) -> Document:
        """Without the edits of any one of them."""
        given = self._opened.own_values if self._opened.pipeline == document.pipeline else {}
        return replace(document, values=document.shared_values | given, stand_in=None)

    def _shift(self, source: list[Document], sink: list[Document]) -> None:
        if source:
            sink.append(self.present)
            self.present, self._gesture = source.pop(), (None, 0.0)
