"""The child process that ufbx runs in, so that a crash or a hang there fails one file and no more."""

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
from kinograph_formats._fbx.wire import receive, send

PATIENCE = 60.0
"""Seconds that ufbx may go with no sign of life, for a small file. Each megabyte adds one."""

_lock = threading.Lock()
_children: dict[int, subprocess.Popen[bytes]] = {}  # By our own process id: a fork must not share its parent's pipes.


def ask(job: str, path: Path, take: str | None = None) -> Any:
    """The result of one of the jobs in `serving`. The child is kept for the next file, since it is slow to start."""
    patience = PATIENCE + limits.check_size(path) / 1e6
    request = {"job": job, "path": os.fspath(path.absolute()), "take": take, "patience": patience}
    with _lock:
        reply = None
        while reply is None:
            is_fresh, began = os.getpid() not in _children, time.monotonic()
            child = _children[os.getpid()] = _start(path) if is_fresh else _children[os.getpid()]
            assert child.stdin and child.stdout
            try:
                with contextlib.suppress(OSError, EOFError):
                    send(child.stdin, request)
                    reply = receive(child.stdout)
            finally:
                if reply is None or reply["is_spent"]:
                    stop()
            if reply is None and child.returncode == 1 and time.monotonic() - began >= patience:
                raise InputError(
                    f"the FBX library ufbx hung on this file, and was stopped after {patience:.0f} s.", path
                )
            if reply is None and is_fresh:  # An older child may have died of an earlier file.
                code = child.returncode
                how = f"exit status {code}" if code >= 0 else signal.strsignal(-code)
                raise InputError(f"the FBX library ufbx crashed on this file ({how}). Try exporting it again.", path)
    if "fault" in reply:
        raise InputError(reply["fault"], path, reply["line"])
    return reply["result"]


@atexit.register
def stop() -> None:
    """End the child, if there is one."""
    if child := _children.pop(os.getpid(), None):
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            child.communicate(timeout=1)
        child.kill()
        child.wait()


def _start(path: Path) -> subprocess.Popen[bytes]:
    try:
        return start_python(
            ["-m", "kinograph_formats._fbx.serving"], {"OPENBLAS_NUM_THREADS": "1"}, stderr=subprocess.DEVNULL
        )
    except OSError as fault:
        raise InputError(f"cannot start the process that reads FBX ({fault.strerror}).", path) from None
