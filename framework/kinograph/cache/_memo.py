"""Small answers that are slow to work out, kept between runs."""

from __future__ import annotations

import contextlib
import json
import os
import time
from pathlib import Path
from typing import Any

from kinograph._atomic import write_atomically
from kinograph.cache._digests import digest_bytes, digest_json, hash_file, signature

# Below this size, hashing costs about as much as reading a memo.
_MEMO_FROM_BYTES = 256 * 1024
# A file this young could change again within one tick of its file system's clock.
_SETTLED_NANOSECONDS = 3 * 10**9


class Memo:
    """Maps JSON questions to JSON answers. A lost or damaged answer only costs the time to work it out again.

    Nothing reaches the disk before `save`, so a command that ends in an error writes nothing.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._unsaved: dict[Path, bytes] = {}

    def recall(self, question: object) -> Any:
        """The answer that was noted, or None."""
        path = self._path(question)
        try:
            record = self._unsaved.get(path) or path.read_bytes()
        except OSError:
            return None
        checksum, _, answer = record.partition(b"\n")
        return json.loads(answer) if checksum == digest_bytes(answer).encode() else None

    def note(self, question: object, answer: object) -> None:
        text = json.dumps(answer).encode()
        self._unsaved[self._path(question)] = digest_bytes(text).encode() + b"\n" + text

    def save(self) -> None:
        with contextlib.suppress(OSError):
            for path, record in self._unsaved.items():
                write_atomically(path, record)
        self._unsaved.clear()

    def _path(self, question: object) -> Path:
        name = digest_json(question)
        return self._folder.joinpath(name[:2], name[2:])


def digest_file(path: str | Path, memo: Memo | None = None) -> str:
    """The digest of a file's content. With a memo, a large file is read again only once its signature changes."""
    before = signature(path)
    # Only POSIX has a change time that programs cannot set back.
    if memo is None or before is None or before[0] < _MEMO_FROM_BYTES or os.name != "posix":
        return hash_file(path)
    question = ["file", str(Path(path).absolute())]
    known = memo.recall(question)
    if known and tuple(known["signature"]) == before:
        return str(known["digest"])
    is_settled = time.time_ns() - before[2] > _SETTLED_NANOSECONDS
    digest = hash_file(path)
    if is_settled and signature(path) == before:
        memo.note(question, {"signature": before, "digest": digest})
    return digest
