"""Work that takes long, on a thread of its own. Of each kind of job only the newest counts."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from kinograph import KinographError
from kinograph.graph import ClipResult, Observer, Plan


class Superseded(BaseException):
    """Passes through the runner, which takes any Exception for a node's failure."""


class _Job(NamedTuple):
    work: Callable[[Observer], Any]
    done: Callable[[Any], None]
    failed: Callable[[str], None]
    due: float


class Background(Observer):
    """`post` hands a call back to the page's thread. `activity` says what is being done, or is empty."""

    def __init__(self, post: Callable[[Callable[[], None]], None]) -> None:
        self.activity, self._post = "", post
        self._newest: dict[str, _Job] = {}
        self._waiting: dict[str, _Job] = {}
        self._running: tuple[str, _Job] | None = None
        self._clips, self._is_closed, self._changed = [0, 0], False, threading.Condition()
        self._thread = threading.Thread(target=self._serve, name="studio background", daemon=True)
        self._thread.start()

    @property
    def is_busy(self) -> bool:
        return bool(self._newest)

    def submit(
        self,
        kind: str,
        work: Callable[[Observer], Any],
        done: Callable[[Any], None],
        failed: Callable[[str], None],
        delay: float = 0.0,
    ) -> None:
        """An older job of this kind is dropped, or stopped before its next node."""
        with self._changed:
            self._newest[kind] = self._waiting[kind] = _Job(work, done, failed, time.monotonic() + delay)
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        self._thread.join(timeout=2)

    def run_started(self, plan: Plan, clip_count: int) -> None:
        self._clips = [0, clip_count]

    def node_started(self, clip: str, step: str) -> None:
        self._go_on()
        self.node_progressed(clip, step, "")

    def node_progressed(self, clip: str, step: str, text: str) -> None:
        count = f"clip {self._clips[0] + 1} of {self._clips[1]}: " * (self._clips[1] > 1)
        self.activity = f"{count}{step.rpartition('/')[2]}{': ' * bool(text)}{text}"

    def clip_finished(self, result: ClipResult) -> None:
        self._clips[0] += 1
        self._go_on()

    def _go_on(self) -> None:
        if threading.current_thread() is self._thread and self._running:
            kind, job = self._running
            if self._is_closed or self._newest.get(kind) is not job:
                raise Superseded

    def _serve(self) -> None:
        while taken := self._take():
            self._running, self.activity = taken, "starting"
            kind, job = taken
            try:
                self._deliver(kind, job, job.done, job.work(self))
            except Superseded:
                pass
            except Exception as fault:
                self._deliver(kind, job, job.failed, explained(fault))
            self._running, self.activity = None, ""

    def _take(self) -> tuple[str, _Job] | None:
        with self._changed:
            while not self._is_closed:
                kind = min(self._waiting, key=lambda kind: self._waiting[kind].due, default=None)
                wait = None if kind is None else self._waiting[kind].due - time.monotonic()
                if kind is not None and wait is not None and wait <= 0:
                    return kind, self._waiting.pop(kind)
                self._changed.wait(wait)
        return None

    def _deliver(self, kind: str, job: _Job, callback: Callable[[Any], None], value: object) -> None:
        def deliver() -> None:
            if self._newest.get(kind) is job:
                try:
                    callback(value)
                finally:
                    if self._newest.get(kind) is job:
                        del self._newest[kind]

        self._post(deliver)


def explained(fault: Exception) -> str:
    """For the page. What is no fault of the user's also goes to the log, with its traceback."""
    if isinstance(fault, KinographError):
        return str(fault)
    if isinstance(fault, OSError):
        return f'cannot use "{fault.filename}" ({fault.strerror}).'
    logging.getLogger("kinograph").error("The studio met a fault of its own.", exc_info=fault)
    return f"{type(fault).__name__}: {fault}"
