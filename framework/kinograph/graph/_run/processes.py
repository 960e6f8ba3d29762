"""A worker in a process of its own, which takes one clip at a time.

Unlike with the standard library's pools, a crash costs that clip alone and its node is known, an interrupt stops work
that is under way, the worker dies with its parent, and the user's script is not imported again.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
from collections.abc import Callable

from kinograph.errors import KinographError
from kinograph.graph._pipeline.clips import Task
from kinograph.graph._steps.job import Job
from kinograph.graph._steps.progress import Activity, Announce
from kinograph.graph._steps.results import ClipResult
from kinograph.host import start_python

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "LP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_SECONDS_TO_EXIT = 5.0

Log = Callable[[int, str], None]


def lost(task: Task, cause: str, step: str = "") -> ClipResult:
    result = ClipResult(task)
    result.fail(step, str(KinographError(cause, task.source)))
    return result


class WorkerProcess:
    """Starts at its first task, and again after a crash.

    Args:
        threads: For its numerical libraries.
        is_remote: Whether this may be another machine, whose code and folders must be checked against the job's.
    """

    def __init__(self, job: Job, threads: int, *, is_remote: bool = False) -> None:
        self._job, self._threads, self._is_remote = job, threads, is_remote
        self._process: subprocess.Popen[bytes] | None = None
        self._is_stopped = False

    def run(self, task: Task, announce: Announce, log: Log) -> ClipResult:
        step = ""
        try:
            process = self._process if self._process and self._process.poll() is None else self._start()
        except OSError as fault:
            return lost(task, f'a worker cannot start in "{self._job.folder}" ({fault.strerror}).')
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            while not isinstance(message := pickle.load(process.stdout), ClipResult):
                if isinstance(message, Activity):
                    step = message.step
                    announce(message)
                else:
                    log(*message)
            return message
        self.close()
        how = f"exit status {process.returncode}" if process.returncode >= 0 else signal.strsignal(-process.returncode)
        where = f' in node "{step}"' if step else ""
        return lost(task, f"the worker process died{where} ({how}).", step)

    def stop(self) -> None:
        """End it at once, for good. Another thread may be in `run`."""
        self._is_stopped = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        if process := self._process:
            assert process.stdin and process.stdout
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                process.stdin.close()
                process.wait(_SECONDS_TO_EXIT)
            process.kill()
            process.wait()
            process.stdout.close()

    def _start(self) -> subprocess.Popen[bytes]:
        self.close()
        # Libraries read their limits as they load. The user's own limits hold.
        environment = dict.fromkeys(_THREAD_LIMITS, str(self._threads)) | dict(os.environ)
        self._process = start_python(
            ["-m", "kinograph.graph._run.serving"],
            environment,
            cwd=self._job.folder,
            start_new_session=True,  # The parent decides what an interrupt stops.
        )
        if self._is_stopped:
            self._process.kill()
        assert self._process.stdin
        with contextlib.suppress(OSError):
            pickle.dump((self._job, self._is_remote), self._process.stdin)
        return self._process
