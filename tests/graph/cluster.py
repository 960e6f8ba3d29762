"""A Dask scheduler and workers on loopback, started as a user starts them, in another folder."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pytest

_ATTEMPTS = 3
_SECONDS_TO_START = 120
_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_AWAIT_WORKERS = """
import sys, distributed
with distributed.Client(sys.argv[1]) as client:
    client.wait_for_workers(int(sys.argv[2]))
"""
# Dask's profiler samples the frames of other threads, which can deadlock Python 3.11.
_NO_PROFILER = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}


class _StartError(Exception):
    pass


@contextlib.contextmanager
def cluster(*worker_environments):
    """Yield the scheduler's address. Only Dask's own start is tried again, never the body of the ``with``."""
    for attempt in range(1, _ATTEMPTS + 1):
        with contextlib.closing(_Cluster(Path(f"cluster-{attempt}"))) as processes:
            try:
                address = processes.start(worker_environments)
            except _StartError as fault:
                warnings.warn(f"Dask did not start: {fault}.\n{processes.logs()}", stacklevel=1)
                continue
            yield address
            return
    pytest.fail(f"Dask did not start in {_ATTEMPTS} attempts.")


class _Cluster:
    def __init__(self, folder):
        folder.mkdir()
        self._folder, self._processes = folder, {}
        self._deadline = time.monotonic() + _SECONDS_TO_START

    def start(self, worker_environments):
        # The scheduler picks its own port. One that was free a moment ago can be given to a worker's nanny, which then
        # shakes hands with clients and never answers them.
        self._spawn("scheduler", ["-m", "dask", "scheduler", *_LOCAL, "--port", "0", "--scheduler-file", "at.json"])
        address = self._wait_for("the scheduler's address", self._address)
        worker = ["-m", "dask", "worker", address, *_LOCAL, "--nthreads", "1", "--local-directory", "scratch"]
        for number, environment in enumerate(worker_environments):
            self._spawn(f"worker-{number}", worker, environment)
        # In a process of its own, since not all of a client's waits have a limit.
        client = self._spawn("client", ["-c", _AWAIT_WORKERS, address, str(len(worker_environments))])
        self._wait_for("the workers", lambda: client.poll() == 0)
        return address

    def logs(self):
        texts = {name: (self._folder / f"{name}.log").read_text(errors="replace") for name in self._processes}
        return "".join(f"--- {self._folder}/{name}\n{text}" for name, text in texts.items())

    def close(self):
        for process in self._processes.values():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        print(self.logs())  # pytest shows it if the test fails.

    def _spawn(self, name, words, environment=None):
        with (self._folder / f"{name}.log").open("wb") as log:
            self._processes[name] = subprocess.Popen(
                [sys.executable, *words],
                env=os.environ | _NO_PROFILER | (environment or {}),
                cwd=self._folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self._processes[name]

    def _address(self):
        with contextlib.suppress(FileNotFoundError, ValueError):  # Dask does not write it atomically.
            return json.loads((self._folder / "at.json").read_text())["address"]
        return None

    def _wait_for(self, what, condition):
        while not (answer := condition()):
            for name, process in self._processes.items():
                if process.poll():
                    raise _StartError(f"{name} ended with status {process.returncode}")
            if time.monotonic() > self._deadline:
                raise _StartError(f"no sign of {what} in {_SECONDS_TO_START} s")
            time.sleep(0.05)
        return answer
