"""Advisory locks on files. The system releases one when its holder dies, so a killed run blocks nobody."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
from pathlib import Path


class FileLock:
    """Where the file system has no locks, every attempt succeeds, but `is_real` is False."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None
        self.is_real = True

    def attempt(self) -> bool:
        """Take the lock, unless another holds it. Raises OSError if its file cannot be made."""
        descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except OSError as fault:
            if fault.errno in (errno.EAGAIN, errno.EACCES, errno.EDEADLK):
                os.close(descriptor)
                return False
            self.is_real = False
        if not os.fstat(descriptor).st_nlink:  # Its last holder removed it after we opened it.
            os.close(descriptor)
            return self.attempt()
        self._descriptor = descriptor
        return True

    def release(self) -> None:
        if self._descriptor is not None:
            if sys.platform == "win32":  # An open file cannot be removed there.
                os.close(self._descriptor)
            with contextlib.suppress(OSError):
                self._path.unlink()
            if sys.platform != "win32":
                os.close(self._descriptor)
            self._descriptor = None


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
