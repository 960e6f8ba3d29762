"""Advisory locks on files. The system releases one when its holder dies, so a killed run blocks nobody."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
import weakref
from pathlib import Path
from typing import IO

_HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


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
            if fault.errno in _HELD:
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


class KeyLocks:
    """A lock for each key, as one byte of one empty file. Making a file for each would cost as much as a small node.

    They exclude other processes, but not other threads.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: IO[bytes] | None = None

    def attempt(self, key: str) -> bool:
        """Take a hexadecimal key's lock, unless another holds it. Raises OSError where there are no locks."""
        try:
            self._set(key, locked=True)
        except OSError as fault:
            if self._file and fault.errno in _HELD:
                return False
            raise
        return True

    def release(self, key: str) -> None:
        if self._file:
            with contextlib.suppress(OSError):
                self._set(key, locked=False)

    def _set(self, key: str, *, locked: bool) -> None:
        if self._file is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("ab", buffering=0)
            weakref.finalize(self, self._file.close)
        place = int(key[:8], 16) >> 1
        if sys.platform == "win32":
            import msvcrt

            self._file.seek(place)
            msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN, 1, place)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
