"""SHA-256 digests of bytes, of JSON values and of files."""

from __future__ import annotations

import hashlib
import json
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kinograph.cache._memo import Memo

Signature = tuple[int, int, int, int]

# Below this size, hashing costs about as much as reading a memo.
_MEMO_FROM_BYTES = 256 * 1024
# A file this young could change again within one tick of its file system's clock.
_SETTLED_NANOSECONDS = 3 * 10**9


def digest_bytes(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()


def digest_json(value: object) -> str:
    """The digest of a JSON value. The order of a dict counts."""
    return digest_bytes(json.dumps(value, separators=(",", ":")).encode())


def signature(path: str | Path) -> Signature | None:
    """What changes whenever a file is written or replaced, or None if there is no such file."""
    try:
        status = os.stat(path)  # noqa: PTH116 - called for every source file, and a Path costs more than the call.
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def digest_file(path: str | Path, memo: Memo | None = None) -> str:
    """The digest of a file's content. With a memo, a large file is read again only once its signature changes."""
    before = signature(path)
    # Only POSIX has a change time that programs cannot set back.
    if memo is None or before is None or before[0] < _MEMO_FROM_BYTES or os.name != "posix":
        return _hash_file(path)
    question = ["file", str(Path(path).absolute())]
    known = memo.recall(question)
    if known and tuple(known["signature"]) == before:
        return str(known["digest"])
    is_settled = time.time_ns() - before[2] > _SETTLED_NANOSECONDS
    digest = _hash_file(path)
    if is_settled and signature(path) == before:
        memo.note(question, {"signature": before, "digest": digest})
    return digest


def _hash_file(path: str | Path) -> str:
    hasher = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        while block := file.read(1 << 18):
            hasher.update(block)
    return hasher.hexdigest()
