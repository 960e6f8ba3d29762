"""One stored result: a zarr group whose attributes hold its provenance and its messages, with their arrays inside.

The group's zarr.json is laid out in lines: first the header, then one message a line. So a run that only needs the
header, or one message, parses and checks that line alone.
"""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from kinograph._atomic import write_new
from kinograph._version import __version__
from kinograph.cache._digests import digest_bytes
from kinograph.cache._keys.recipe import FORMAT, Recipe
from kinograph.cache._store.arrays import read_blob, write_blobs
from kinograph.cache._store.codec import Packed, unpack

_OPENING, _CLOSING = b'{"zarr_format":3,"node_type":"group","attributes":{"checksum":"', b"\n}}}\n"
_HEADER_ENDING = b',"messages":{'
_CHECKSUM_END = len(_OPENING) + 64
_FIRST_READ = 1 << 15
_USE_NOTED_EVERY = 600  # Seconds. Noting every use would make a cached run write as much as it reads.


class DamagedEntryError(Exception):
    """An entry does not hold what its digests promise."""

    def __init__(self, key: str) -> None:
        super().__init__(key)
        self.key = key


class StoredBytes(NamedTuple):
    """Bytes that stay on disk until they are needed."""

    digest: str
    read: Callable[[], bytes]


class Entry(NamedTuple):
    """Its digests are known at once, and its messages are read and checked on demand."""

    key: str
    folder: str
    digests: dict[str, str]
    header: dict[str, Any]
    """With the ``recipe``, when it was ``created``, and why the node ``filtered`` its clip out, if it did."""
    text: bytes | None
    """All of zarr.json, if it is short."""

    def load(self, port: str, types: Mapping[str, type], *, defer_bytes: bool = False) -> Any:
        """The message on a port. With ``defer_bytes``, its long byte strings come as `StoredBytes`."""

        def read(name: str, listing: dict[str, Any]) -> Any:
            with self._reading():
                return read_blob(Path(self.folder, f"{port}.{name}"), listing)

        def fetch(name: str, listing: dict[str, Any]) -> Any:
            if defer_bytes and listing["dtype"] == "bytes":
                return StoredBytes(listing["digest"], lambda: read(name, listing))
            return read(name, listing)

        with self._reading():
            return unpack(self._document(port), types, fetch)

    def verify(self) -> None:
        """Read all that the entry holds. Raises DamagedEntryError if any of it differs from its digest."""
        with self._reading():
            messages = json.loads(self._whole_text())["attributes"]["messages"]
            for port in self.digests:
                self._document(port)
                for name, listing in messages[port]["arrays"].items():
                    read_blob(Path(self.folder, f"{port}.{name}"), listing)
                    json.loads(Path(self.folder, f"{port}.{name}", "zarr.json").read_bytes())

    def _whole_text(self) -> bytes:
        return self.text or Path(self.folder, "zarr.json").read_bytes()

    def _document(self, port: str) -> bytes:
        line = self._whole_text().split(b"\n")[1 + list(self.digests).index(port)]
        document = line.partition(b":")[2].removesuffix(b",")
        if digest_bytes(document) != self.digests[port]:
            raise ValueError(f"{port} does not match its digest")
        return document

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (MemoryError, ImportError, DamagedEntryError):
            raise
        except Exception as fault:  # What a decompressor raises for a flipped byte is not documented.
            raise DamagedEntryError(self.key) from fault


def read_entry(folder: str, key: str, *, using: bool) -> Entry | None:
    """None if it is absent or its header is damaged."""
    try:
        with open(f"{folder}/zarr.json", "rb", buffering=0) as file:  # noqa: PTH123 - pathlib would cost as much again.
            text = file.read(_FIRST_READ)
            if b"\n" not in text:
                text += file.read()
            if using and time.time() - os.fstat(file.fileno()).st_mtime > _USE_NOTED_EVERY:
                with contextlib.suppress(OSError):
                    os.utime(file.name)
    except OSError:
        return None
    fields = text[_CHECKSUM_END + 2 : text.find(b"\n") - len(_HEADER_ENDING)]
    if digest_bytes(fields).encode() != text[len(_OPENING) : _CHECKSUM_END]:
        return None
    header = json.loads(b"{%b}" % fields)
    return (
        Entry(key, folder, header["ports"], header, text if text.endswith(_CLOSING) else None)
        if header["key"] == key
        else None
    )


def write_entry(folder: str, recipe: Recipe, ports: Mapping[str, Packed], filtered: str | None) -> None:
    write_blobs(folder, {f"{port}.{name}": blob for port in ports for name, blob in ports[port].blobs.items()})
    header = {
        "format": FORMAT,
        "key": recipe.key,
        "created": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "recipe": recipe.parts,
        "ports": {port: packed.digest for port, packed in ports.items()},
        "filtered": filtered,
        "kinograph": __version__,
    }
    fields = json.dumps(header).encode()[1:-1]
    messages = b",".join(b"\n%b:%b" % (json.dumps(port).encode(), packed.document) for port, packed in ports.items())
    checksum = digest_bytes(fields).encode()
    write_new(f"{folder}/zarr.json", b"".join([_OPENING, checksum, b'",', fields, _HEADER_ENDING, messages, _CLOSING]))
