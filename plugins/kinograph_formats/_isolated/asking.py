"""The parent's side."""

from __future__ import annotations

import atexit
import contextlib
import os
import signal
import subprocess
import threading
import time
from pathlib import Path
from typing import Any

from kinograph import InputError, limits
from kinograph.host import start_python
from kinograph_formats._isolated.wire import receive, send

PATIENCE = 60.0
"""Seconds that a library may go with no sign of life, for a small file. Each megabyte adds one."""


class Library:
    """`module` calls `answering.serve`. Its process is kept for the next file, since it is slow to start."""

    def __init__(self, name: str, module: str) -> None:
        self._name, self._module, self._lock = name, module, threading.Lock()
        self._children: dict[int, subprocess.Popen[bytes]] = {}  # By our process id: a fork must not share the pipes.
        atexit.register(self.stop)

    def ask(self, path: Path, **question: Any) -> Any:
        patience = PATIENCE + limits.check_size(path) / 1e6
        request = {"path": os.fspath(path.absolute()), "patience": patience, "question": question}
        with self._lock:
            reply = None
            while reply is None:
                is_fresh, began = os.getpid() not in self._children, time.monotonic()
                child = self._children[os.getpid()] = self._start(path) if is_fresh else self._children[os.getpid()]
                assert child.stdin and child.stdout
                try:
                    with contextlib.suppress(OSError, EOFError):
                        send(child.stdin, request)
                        reply = receive(child.stdout)
                finally:
                    if reply is None or reply["is_spent"]:
                        self.stop()
                if reply is None and child.returncode == 1 and time.monotonic() - began >= patience:
                    raise InputError(f"{self._name} hung on this file, and was stopped after {patience:.0f} s.", path)
                if reply is None and is_fresh:  # An older child may have died of an earlier file.
                    code = child.returncode
                    how = f"exit status {code}" if code >= 0 else signal.strsignal(-code)
                    raise InputError(f"{self._name} crashed on this file ({how}). Try exporting it again.", path)
        if "surprise" in reply:
            raise InputError(f"{self._name} cannot read this file ({reply['surprise']}).", path)
        if "fault" in reply:
            raise InputError(reply["fault"], path, reply["line"])
        return reply["result"]

    def stop(self) -> None:
        """End the child, if there is one."""
        if child := self._children.pop(os.getpid(), None):
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                child.communicate(timeout=1)
            child.kill()
            child.wait()

    def _start(self, path: Path) -> subprocess.Popen[bytes]:
        try:
            return start_python(["-m", self._module], {"OPENBLAS_NUM_THREADS": "1"}, stderr=subprocess.DEVNULL)
        except OSError as fault:
            raise InputError(f"cannot start a process for {self._name} ({fault.strerror}).", path) from None
