"""Writing files so that a reader sees the old content or the new, and never a part."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_Made = TypeVar("_Made")


def unique_name() -> str:
    """A file name that no other process, on any machine, will choose."""
    return os.urandom(12).hex()


def write_new(path: str, data: bytes | memoryview) -> None:
    """Write a file with the fewest system calls: a library's run writes millions."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o666)
    try:
        rest = memoryview(data).cast("B")
        while rest:
            rest = rest[os.write(descriptor, rest) :]
    finally:
        os.close(descriptor)


def making_parents(make: Callable[[str], _Made], path: str) -> _Made:
    """Call ``make`` on the path. Its folder is made only if that turns out to be missing."""
    try:
        return make(path)
    except FileNotFoundError:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        return make(path)


def write_atomically(path: Path, data: bytes) -> None:
    """Replace ``path`` with ``data``, making its folder if needed."""
    draft = path.with_name(f".{unique_name()}.tmp")
    try:
        making_parents(lambda name: write_new(name, data), str(draft))
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
