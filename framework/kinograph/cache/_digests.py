"""SHA-256 digests of bytes, of JSON values and of files."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path

Signature = tuple[int, int, int, int]

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def digest_bytes(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()


def digest_json(value: object) -> str:
    """The digest of a JSON value. The order of a dict counts."""
    return digest_bytes(_encode(value).encode())


def signature(path: str | Path) -> Signature | None:
    """What changes whenever a file is written or replaced, or None if there is no such file."""
    try:
        status = os.stat(path)  # noqa: PTH116 - called for every source file, and a Path costs more than the call.
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def hash_file(path: str | Path) -> str:
    hasher = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        while block := file.read(1 << 18):
            hasher.update(block)
    return hasher.hexdigest()
