"""Advisory locks on files. The system releases one when its holder dies, so a killed run blocks nobody."""

from __future__ import annotations

import contextlib
import os
import sys

from kinograph._atomic import making_parents


class FileLock:
    """filelock's lock, on a file that exists only while it is held. Without locks, every attempt succeeds.

    `filelock.FileLock` leaves its file behind and takes ten times as long, which a library's run pays for each node.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        self._descriptor: int | None = None
        self.is_real = True

    def attempt(self) -> bool:
        """Take the lock, unless another holds it. Raises OSError if its file cannot be made."""
        from filelock import lock_descriptor  # Its import would add a tenth to a cached run.

        descriptor = making_parents(lambda path: os.open(path, os.O_RDWR | os.O_CREAT, 0o666), self._path)
        try:
            is_ours = lock_descriptor(descriptor, blocking=False)
        except OSError:
            is_ours, self.is_real = True, False
        if is_ours and os.fstat(descriptor).st_nlink:
            self._descriptor = descriptor
            return True
        os.close(descriptor)
        return is_ours and self.attempt()  # Its last holder removed it after we opened it.

    def release(self) -> None:
        if self._descriptor is not None:
            if sys.platform == "win32":  # An open file cannot be removed there.
                os.close(self._descriptor)
            with contextlib.suppress(OSError):
                os.unlink(self._path)  # noqa: PTH108
            if sys.platform != "win32":
                os.close(self._descriptor)
            self._descriptor = None
