"""The executor that runs clips in local processes.

Each worker has its own pipe and one clip at a time. So, unlike with the standard library's pools, a crash costs that
clip alone, its node is known, and an interrupt can stop work that is under way.
"""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from kinograph.errors import KinographError
from kinograph.graph._clips import Task
from kinograph.graph._job import Job
from kinograph.graph._results import ClipResult, Observer
from kinograph.graph._worker import Worker

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_SECONDS_TO_EXIT = 5.0


class LocalProcesses(NamedTuple):
    processes: int
    threads: int
    """For the numerical libraries of each process."""

    def __call__(self, job: Job, tasks: Sequence[Task], observer: Observer) -> Generator[ClipResult, None, None]:
        waiting = list(reversed(tasks))
        children: list[_Child] = []
        try:
            while True:
                while waiting and len(children) < self.processes:
                    children.append(_Child(job, self.threads))
                for child in children:
                    if waiting and child.task is None:
                        child.assign(waiting.pop())
                busy = [child for child in children if child.task]
                if not busy:
                    return
                ready = wait([child.pipe for child in busy])
                for child in busy:
                    if child.pipe in ready and (result := child.receive(observer)):
                        if child.pipe.closed:
                            children.remove(child)
                        yield result
        finally:
            for child in children:
                child.dismiss()
            for child in children:
                child.join()


class _Child:
    """The parent's handle on one worker process."""

    def __init__(self, job: Job, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.task: Task | None = None
        self._step = ""
        self._process = context.Process(target=_serve, args=(far_end,))
        with _thread_limits(threads):
            self._process.start()
        far_end.close()
        self._unsent: list[object] = [job]

    def assign(self, task: Task) -> None:
        self.task, self._step = task, ""
        with contextlib.suppress(OSError):  # If it has died, receive() reports that.
            for item in (*self._unsent, task):
                self.pipe.send(item)
        self._unsent = []

    def receive(self, observer: Observer) -> ClipResult | None:
        """Handle one message. Returns the result if that ends the task."""
        assert self.task is not None
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            message = self._crash(self.task)
        if isinstance(message, ClipResult):
            self.task = None
            return message
        if isinstance(message, str):
            self._step = message
            observer.node_started(self.task.clip.name, message)
        else:
            level, text = message
            logging.getLogger("kinograph").log(level, "%s", text)
        return None

    def dismiss(self) -> None:
        self.pipe.close()
        if self.task:
            self._process.terminate()

    def join(self) -> None:
        self._process.join(_SECONDS_TO_EXIT)
        self._process.kill()
        self._process.join()

    def _crash(self, task: Task) -> ClipResult:
        self.pipe.close()
        self.join()
        code = self._process.exitcode or 0
        how = f"exit status {code}" if code >= 0 else signal.strsignal(-code)
        where = f' in node "{self._step}"' if self._step else ""
        result = ClipResult(task)
        result.fail(self._step, str(KinographError(f"the worker process died{where} ({how}).", task.path)))
        return result


@contextlib.contextmanager
def _thread_limits(threads: int) -> Iterator[None]:
    """Libraries read these as they load, so they must be in the environment that a worker starts with."""
    unset = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, str(threads)))
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


class _Uplink(logging.Handler):
    """Sends to the parent. Nodes may log from threads of their own."""

    def __init__(self, pipe: Connection[Any, Any]) -> None:
        super().__init__()
        self._pipe = pipe
        self._sending = threading.Lock()

    def send(self, message: object) -> None:
        with self._sending:
            self._pipe.send(message)

    def emit(self, record: logging.LogRecord) -> None:
        self.send((record.levelno, record.getMessage()))


def _serve(pipe: Connection[Any, Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what an interrupt stops.
    if os.name == "posix":  # Or a helper process that outlives a crashed worker would hide the crash.
        os.set_inheritable(pipe.fileno(), False)
    uplink = _Uplink(pipe)
    logger = logging.getLogger("kinograph")
    logger.addHandler(uplink)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    with contextlib.suppress(EOFError, ConnectionError):  # The parent has finished, or has died.
        worker = Worker(pipe.recv(), lambda _, step: uplink.send(step))
        while True:
            uplink.send(worker.run(pipe.recv()))
