"""The folder of results. An entry is a zarr group, with a subgroup for each output port."""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from kinograph import __version__
from kinograph.atomic import unique_name
from kinograph.cache._arrays import read_blob, write_blob
from kinograph.cache._codec import Packed, unpack
from kinograph.cache._digests import digest_bytes, digest_json
from kinograph.cache._keys import FORMAT, Recipe
from kinograph.cache._memo import Memo
from kinograph.locking import FileLock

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
    folder: Path
    digests: dict[str, str]
    header: dict[str, Any]
    """With the ``recipe``, when it was ``created``, and why the node ``filtered`` its clip out, if it did."""

    def load(self, port: str, types: Mapping[str, type], *, defer_bytes: bool = False) -> Any:
        """The message on a port. With ``defer_bytes``, its long byte strings come as `StoredBytes`."""

        def read(name: str, listing: dict[str, Any]) -> Any:
            with self._reading():
                return read_blob(self.folder / port / name, listing)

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
                    read_blob(self.folder / port / name, listing)

    def _document(self, port: str) -> bytes:
        document = self.folder.joinpath(port, "zarr.json").read_bytes()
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

    def find(self, key: str, *, using: bool = False) -> Entry | None:
        """The entry, or None if it is absent or its header is damaged. ``using`` it defers its pruning."""
        folder = self._folder(key)
        try:
            with open(f"{folder}/zarr.json", "rb", buffering=0) as file:  # noqa: PTH123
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
        lock, deadline, pause = FileLock(self.root / "locks" / key), time.monotonic() + _PATIENCE, 0.002
        with contextlib.suppress(OSError):  # A cache that cannot be written has no entry to wait for.
            (self.root / "locks").mkdir(parents=True, exist_ok=True)
            while not lock.attempt() and time.monotonic() < deadline:
                time.sleep(pause := min(2 * pause, 0.25))
        try:
            yield
        finally:
            lock.release()

    def publish(
        self, recipe: Recipe, ports: Mapping[str, Packed], *, replace: bool = False, filtered: str | None = None
    ) -> None:
        """Store a result. Unless told to ``replace`` it, an entry that another process published first is kept."""
        key = recipe.key
        draft = self._scratch()
        try:
            draft.mkdir()
            _write_entry(draft, recipe, ports, filtered)
            folder = self._folder(key)
            folder.parent.mkdir(parents=True, exist_ok=True)
            if folder.exists() and (replace or self.find(key) is None):
                self.discard(key)
            try:
                draft.rename(folder)
            except OSError:
                if not folder.exists():
                    raise
        finally:
            remove_folder(draft)

    def discard(self, key: str) -> None:
        """Remove an entry, if it is there. It is moved aside first, so that nobody finds half of it."""
        with contextlib.suppress(OSError):
            remove_folder(self._folder(key).rename(self._scratch()))

    def _folder(self, key: str) -> Path:
        return self.root.joinpath("entries", key[:2], f"{key}.zarr")

    def _scratch(self) -> Path:
        folder = self.root / "scratch"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / unique_name()


def _write_entry(folder: Path, recipe: Recipe, ports: Mapping[str, Packed], filtered: str | None) -> None:
    for port, packed in ports.items():
        (folder / port).mkdir()
        (folder / port / "zarr.json").write_bytes(packed.document)
        for name, blob in packed.blobs.items():
            write_blob(folder / port / name, blob)
    header = {
        "format": FORMAT,
        "key": recipe.key,
        "created": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "recipe": recipe._asdict(),
        "ports": {port: packed.digest for port, packed in ports.items()},
        "filtered": filtered,
        "kinograph": __version__,
    }
    group = {"zarr_format": 3, "node_type": "group", "attributes": {**header, "checksum": digest_json(header)}}
    (folder / "zarr.json").write_bytes(json.dumps(group).encode())


def remove_folder(folder: Path) -> None:
    if folder.exists():
        import shutil

        shutil.rmtree(folder, ignore_errors=True)
