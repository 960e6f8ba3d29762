"""The executor that runs clips on a Dask cluster. Only tasks and small results pass through its scheduler."""

from __future__ import annotations

import contextlib
import itertools
import logging
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, InvalidStateError
from typing import Any

from kinograph.errors import PipelineError, install_extra
from kinograph.graph._pipeline.clips import Task
from kinograph.graph._run.executors import Work
from kinograph.graph._steps.results import ClipResult

_CONNECT_SECONDS = 10
_IN_FLIGHT = 2000  # Enough to keep a thousand workers busy, and few enough for any scheduler.


class DaskCluster:
    """Connects when it is made, so that a wrong address is wrong usage. A task whose worker dies is run by another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise PipelineError(f"--scheduler needs Dask. {install_extra('dask')}") from None
        self._distributed: Any = distributed
        try:
            self._client = _connect(distributed, address)
        except (OSError, ValueError) as fault:
            cause = str(fault) or "it does not answer"  # A TimeoutError has no text.
            raise PipelineError(f'there is no Dask scheduler at "{address}" ({cause}).') from None

    def __call__(self, work: Work, tasks: Sequence[Task]) -> Iterator[ClipResult]:
        client = self._client
        if not client.nthreads():
            logging.getLogger("kinograph").info("Waiting for a worker: dask worker %s", client.scheduler.address)
        # As a task and not as scattered data, so that the cluster can make it again when a worker is lost.
        shared = client.submit(_same, work, pure=False)
        waiting, pending = iter(tasks), self._distributed.as_completed(loop=client.loop)
        owners: dict[Any, Task] = {}

        def submit(count: int) -> None:
            for task in itertools.islice(waiting, count):
                owners[future := client.submit(_apply, shared, _Opaque(task), pure=False)] = task
                pending.add(future)

        try:
            submit(_IN_FLIGHT)
            for future in pending:
                task = owners.pop(future)
                try:
                    result = future.result()
                except Exception as fault:
                    result = work.lost(task, f"the cluster could not run it ({type(fault).__name__}).")
                future.release()
                if client.status == "running":
                    submit(1)
                yield result
            yield from (work.lost(task, "the connection to the scheduler was lost.") for task in waiting)
        finally:
            with contextlib.suppress(Exception):
                if client.status == "running":
                    client.cancel(list(owners))
                    client.run(work.release, on_error="ignore")

    def close(self) -> None:
        self._client.close()


def _connect(distributed: Any, address: str) -> Any:
    """On a thread that can be left behind: Dask's timeout does not cover its handshake with a silent listener."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        with contextlib.suppress(InvalidStateError):
            try:
                client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except Exception as fault:
                outcome.set_exception(fault)
                return
            outcome.add_done_callback(lambda _: outcome.cancelled() and client.close())
            outcome.set_result(client)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        return outcome.result(3 * _CONNECT_SECONDS)  # Dask allows that long to connect, to identify and to register.
    finally:
        outcome.cancel()


class _Opaque:
    """Dask would look inside a tuple for tasks."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _same(work: Work) -> Work:
    return work


def _apply(work: Work, wrapped: _Opaque) -> ClipResult:
    return work(wrapped.task)
