"""Small answers that are slow to work out, kept between runs."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import Any

from kinograph.atomic import write_atomically
from kinograph.cache._digests import digest_bytes, digest_json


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
