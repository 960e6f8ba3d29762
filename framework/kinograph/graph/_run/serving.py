"""The far side of a `WorkerProcess`: tasks come in on standard input, and results go out on standard output."""

from __future__ import annotations

import dataclasses
import logging
import os
import pickle
import queue
import signal
import sys
import threading
from typing import IO, Any

from kinograph.cache._keys.code import CodeIndex
from kinograph.cache._keys.sources import Sources
from kinograph.cache._store.store import Store
from kinograph.graph._pipeline.clips import Task
from kinograph.graph._plugins.loading import adopt_sources
from kinograph.graph._run.processes import lost
from kinograph.graph._run.worker import Worker

_IDLE_SECONDS = 300  # A cluster's worker outlives a run that was killed, but its child need not.


class _Uplink(logging.Handler):
    """Nodes may log from threads of their own."""

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__()
        self._pipe, self._sending = pipe, threading.Lock()

    def send(self, message: object) -> None:
        with self._sending:
            try:
                pickle.dump(message, self._pipe)
                self._pipe.flush()
            except OSError:
                os._exit(1)

    def emit(self, record: logging.LogRecord) -> None:
        self.send((record.levelno, record.getMessage()))


def _mismatch(worker: Worker) -> str | None:
    """Why this machine cannot do the job's work. If it can, the job now watches this machine's source files."""
    from kinograph.graph._plan.compile import key_code

    job, registry = worker.job, worker.caller.registry
    for folder in filter(None, [job.cache, job.drafts]):
        if not folder.is_dir():
            return f'this worker does not see "{folder.absolute()}". The cache and --out must be on a shared folder.'
    sources = Sources(memo := Store(job.cache).memo)
    index, plans = CodeIndex(sources, memo), []
    adopt_sources(sources, job.plans[0].plugins)
    for plan in job.plans:
        steps = []
        for step in plan.steps:
            if step.type not in registry.nodes:
                return f'this worker has no node type "{step.type}". {registry.explain_unknown(step.type)}'
            code = key_code(index, registry, registry.nodes[step.type])
            for name, version in step.code.libraries.items():
                if code.libraries.get(name) != version:
                    return f"this worker has {name} {code.libraries.get(name, 'missing')}, but the run has {version}."
            if code.digest != step.code.digest:
                return f'this worker has other code for "{step.type}". Install the same versions on every machine.'
            steps.append(step._replace(code=code))
        plans.append(plan._replace(steps=steps))
    worker.job = dataclasses.replace(job, plans=plans, code_signatures=sources.signatures)
    return None


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The two pipes move out of the reach of nodes that print, or that start programs.
    downlink, uplink = os.fdopen(os.dup(0), "rb"), _Uplink(os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    logger = logging.getLogger("kinograph")
    logger.addHandler(uplink)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(downlink))
        finally:
            sys.stdout.flush()
            os._exit(0)  # The parent has finished or died, perhaps in the middle of a node.

    threading.Thread(target=listen, daemon=True).start()
    job, is_remote = inbox.get()
    worker = Worker(job, uplink.send)
    mismatch = _mismatch(worker) if is_remote else None
    while True:
        try:
            task: Task = inbox.get(timeout=_IDLE_SECONDS if is_remote else None)
        except queue.Empty:
            os._exit(0)
        uplink.send(lost(task, mismatch) if mismatch else worker.run(task))


if __name__ == "__main__":
    _serve()
