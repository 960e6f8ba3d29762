"""The lines under the buttons: what is being done, what was done, and what went wrong."""

from __future__ import annotations

import logging

from kinograph_studio._background import Background
from kinograph_studio._page import Page, note

_FAULT = "color: #a31527; background: #fdecee; border-radius: 4px; margin: 4px 8px; padding: 6px 8px"
_TOLD = "color: #14663a"


class Status(logging.Handler):
    """It also overhears the log, since a kernel that is compiling would otherwise look like a hang.

    Attributes:
        ran: About the last run.
        told: About a save or an export. It stays until the document changes.
    """

    def __init__(self, page: Page, background: Background) -> None:
        super().__init__(logging.INFO)
        self._background, self._lines = background, page.gui.add_html("")
        self.ran = self.told = self.fault = ""
        logging.getLogger("kinograph").addHandler(self)
        logging.getLogger("kinograph").setLevel(logging.INFO)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            self._background.activity = record.getMessage()
        elif logging.lastResort:
            logging.lastResort.handle(record)

    def close(self) -> None:
        logging.getLogger("kinograph").removeHandler(self)
        super().close()

    def tell(self, words: str) -> None:
        self.told = words

    def fail(self, message: str) -> None:
        self.fault, self.ran = message, ""

    def draw(self) -> None:
        doing = f"Working: {self._background.activity or 'waiting'}" if self._background.is_busy else self.ran
        content = f'<div id="status">{note(doing)}{note(self.told, _TOLD)}{note(self.fault, _FAULT)}</div>'
        if self._lines.content != content:
            self._lines.content = content
