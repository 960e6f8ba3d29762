"""Writing files so that a reader sees the old content or the new, and never a part."""

from __future__ import annotations

import os
from pathlib import Path


def unique_name() -> str:
    """A file name that no other process, on any machine, will choose."""
    return os.urandom(12).hex()


def write_atomically(path: Path, data: bytes) -> None:
    """Replace ``path`` with ``data``, making its folder if needed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{unique_name()}.tmp")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
