"""The folder of results. An entry is a zarr group, with a subgroup for each output port."""

# Paths here are strings: for a small entry, pathlib would cost as much as the system calls.
# ruff: noqa: PTH102, PTH123

from __future__ import annotations

import contextlib
import json
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from kinograph import __version__
from kinograph.atomic import unique_name, write_new
from kinograph.cache._arrays import read_blob, write_blob
from kinograph.cache._codec import Packed, unpack
from kinograph.cache._digests import digest_bytes, digest_json
from kinograph.cache._keys import FORMAT, Recipe
from kinograph.cache._memo import Memo
from kinograph.locking import KeyLocks

_USE_NOTED_EVERY = 600  # Seconds. Noting every use would make a cached run write as much as it reads.
_PATIENCE = 600  # Seconds to wait for another process's result, in case that process is stuck.


def default_folder() -> Path:
    """``KINOGRAPH_CACHE`` if it is set, or else the user's cache folder."""
    if chosen := os.environ.get("KINOGRAPH_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("kinograph", appauthor=False)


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
    """One stored result. Its digests are known at once, and its messages are read and checked on demand."""

    key: str
    folder: str
    digests: dict[str, str]
    header: dict[str, Any]
    """With the ``recipe``, when it was ``created``, and why the node ``filtered`` its clip out, if it did."""

    def load(self, port: str, types: Mapping[str, type], *, defer_bytes: bool = False) -> Any:
        """The message on a port. With ``defer_bytes``, its long byte strings come as `StoredBytes`."""

        def read(name: str, listing: dict[str, Any]) -> Any:
            with self._reading():
                return read_blob(Path(self.folder, port, name), listing)

        def fetch(name: str, listing: dict[str, Any]) -> Any:
            if defer_bytes and listing["dtype"] == "bytes":
                return StoredBytes(listing["digest"], lambda: read(name, listing))
            return read(name, listing)

        with self._reading():
            return unpack(self._document(port), types, fetch)

    def verify(self) -> None:
        """Read all that the entry holds. Raises DamagedEntryError if any of it differs from its digest."""
        with self._reading():
            for port in self.digests:
                for name, listing in json.loads(self._document(port))["attributes"]["arrays"].items():
                    read_blob(Path(self.folder, port, name), listing)

    def _document(self, port: str) -> bytes:
        with open(f"{self.folder}/{port}/zarr.json", "rb", buffering=0) as file:
            document = file.read()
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


class Store:
    """Entries by key. Any number of processes may share one: an entry appears by a rename, whole or not at all."""

    def __init__(self, folder: Path) -> None:
        self.root = folder / f"v{FORMAT}"
        self.memo = Memo(self.root / "memo")
        self._locks = KeyLocks(self.root / "locks")

    def find(self, key: str, *, using: bool = False) -> Entry | None:
        """The entry, or None if it is absent or its header is damaged. ``using`` it defers its pruning."""
        folder = self._folder(key)
        try:
            with open(f"{folder}/zarr.json", "rb", buffering=0) as file:
                header = json.loads(file.read())["attributes"]
                if using and time.time() - os.fstat(file.fileno()).st_mtime > _USE_NOTED_EVERY:
                    with contextlib.suppress(OSError):
                        os.utime(file.name)
            if header.pop("checksum") == digest_json(header) and header["key"] == key:
                return Entry(key, folder, header["ports"], header)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            pass
        return None

    @contextlib.contextmanager
    def claim(self, key: str) -> Iterator[None]:
        """Be the one process that computes this entry, waiting while another does. Look for it again inside."""
        deadline, pause = time.monotonic() + _PATIENCE, 0.002
        with contextlib.suppress(OSError):  # Without locks, two may compute it, and the first to publish wins.
            while not self._locks.attempt(key) and time.monotonic() < deadline:
                time.sleep(pause := min(2 * pause, 0.25))
        try:
            yield
        finally:
            self._locks.release(key)

    def publish(
        self, recipe: Recipe, ports: Mapping[str, Packed], *, replace: bool = False, filtered: str | None = None
    ) -> None:
        """Store a result. Unless told to ``replace`` it, an entry that another process published first is kept."""
        key, draft = recipe.key, f"{self.root}/scratch/{unique_name()}"
        folder = self._folder(key)
        try:
            _making_parents(os.mkdir, draft)
            _write_entry(draft, key, recipe, ports, filtered)
            if os.path.lexists(folder):
                if not replace and self.find(key):
                    remove_folder(draft)
                    return
                self.discard(key)
            _making_parents(partial(os.rename, draft), folder)
        except BaseException as fault:
            remove_folder(draft)
            if not (isinstance(fault, OSError) and self.find(key)):  # Or another process was first.
                raise

    def discard(self, key: str) -> None:
        """Remove an entry, if it is there. It is moved aside first, so that nobody finds half of it."""
        with contextlib.suppress(OSError):
            _making_parents(partial(os.rename, self._folder(key)), aside := f"{self.root}/scratch/{unique_name()}")
            remove_folder(aside)

    def _folder(self, key: str) -> str:
        return f"{self.root}/entries/{key[:2]}/{key}.zarr"


def _making_parents(make: Callable[[str], object], path: str) -> None:
    try:
        make(path)
    except FileNotFoundError:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        make(path)


def _write_entry(folder: str, key: str, recipe: Recipe, ports: Mapping[str, Packed], filtered: str | None) -> None:
    for port, packed in ports.items():
        os.mkdir(f"{folder}/{port}")
        write_new(f"{folder}/{port}/zarr.json", packed.document)
        for name, blob in packed.blobs.items():
            write_blob(f"{folder}/{port}/{name}", blob)
    header = {
        "format": FORMAT,
        "key": key,
        "created": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "recipe": recipe._asdict(),
        "ports": {port: packed.digest for port, packed in ports.items()},
        "filtered": filtered,
        "kinograph": __version__,
    }
    group = {"zarr_format": 3, "node_type": "group", "attributes": {**header, "checksum": digest_json(header)}}
    write_new(f"{folder}/zarr.json", json.dumps(group).encode())


def remove_folder(folder: str | Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
