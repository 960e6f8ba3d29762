"""What a node says of its own progress, on its way to whoever watches the run."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

_SECONDS_BETWEEN_REPORTS = 0.1


class Activity(NamedTuple):
    clip: str
    step: str
    text: str | None = None
    """What the node reported. None if it has just started."""


Announce = Callable[[Activity], None]


def progress(text: str) -> None:
    """Say how far the running node has come, as in ``progress(f"iteration {count}, error {error:.1e}")``.

    Call it as often as you like, from any thread: only the latest text is shown. Outside a run it does nothing.
    """
    for throttle in _throttles[-1:]:
        throttle.offer(str(text))


@contextlib.contextmanager
def reporting_to(send: Callable[[str], None]) -> Iterator[None]:
    """Within this, `progress` leads to ``send``. Nothing is sent after it."""
    _throttles.append(throttle := _Throttle(send))
    try:
        yield
    finally:
        _throttles.remove(throttle)
        throttle.close()


class _Throttle:
    """Sends the first text at once. A thread sends the later ones, so that the last before a silence is not lost."""

    def __init__(self, send: Callable[[str], None]) -> None:
        self._send = send
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None
        self._unsent: str | None = None

    def offer(self, text: str) -> None:
        with self._lock:
            if self._thread or self._closed.is_set():
                self._unsent = text
                return
            self._send(text)
            thread = threading.Thread(target=self._send_latest, daemon=True)
            thread.start()
            self._thread = thread

    def close(self) -> None:
        with self._lock:
            self._closed.set()
        if self._thread:
            self._thread.join()

    def _send_latest(self) -> None:
        while not self._closed.wait(_SECONDS_BETWEEN_REPORTS):
            with self._lock:
                text, self._unsent = self._unsent, None
            if text is not None:
                self._send(text)


_throttles: list[_Throttle] = []
"""One for each node under way in this process. Not a context variable, which a node's own threads would not see."""
