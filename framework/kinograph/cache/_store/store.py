"""The folder of results."""

from __future__ import annotations

import contextlib
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from kinograph._atomic import making_parents, unique_name
from kinograph._locking import FileLock
from kinograph.cache._keys.recipe import FORMAT, Recipe
from kinograph.cache._memo import Memo
from kinograph.cache._store.codec import Packed
from kinograph.cache._store.entry import Entry, read_entry, write_entry

_PATIENCE = 600  # Seconds to wait for another process's result, in case that process is stuck.


def default_folder() -> Path:
    """``KINOGRAPH_CACHE`` if it is set, or else the user's cache folder."""
    if chosen := os.environ.get("KINOGRAPH_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("kinograph", appauthor=False)


class Store:
    """Entries by key. Any number of processes may share one: an entry appears by a rename, whole or not at all."""

    def __init__(self, folder: Path) -> None:
        self.root = folder / f"v{FORMAT}"
        self.memo = Memo(self.root / "memo")

    @property
    def is_new(self) -> bool:
        return not (self.root / "entries").is_dir()

    def find(self, key: str, *, using: bool = False) -> Entry | None:
        """The entry, or None if it is absent or its header is damaged. ``using`` it defers its pruning."""
        return read_entry(self._folder(key), key, using=using)

    @contextlib.contextmanager
    def claim(self, key: str) -> Iterator[None]:
        """Be the one process that computes this entry, waiting while another does. Look for it again inside."""
        lock, deadline, pause = FileLock(f"{self.root}/scratch/{key}.lock"), time.monotonic() + _PATIENCE, 0.002
        with contextlib.suppress(OSError):  # Without locks, two may compute it, and the first to publish wins.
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
        key, draft = recipe.key, f"{self.root}/scratch/{unique_name()}"
        folder = self._folder(key)
        try:
            making_parents(os.mkdir, draft)
            write_entry(draft, recipe, ports, filtered)
            if os.path.lexists(folder):
                if not replace and self.find(key):
                    remove_folder(draft)
                    return
                self.discard(key)
            making_parents(partial(os.rename, draft), folder)
        except BaseException as fault:
            remove_folder(draft)
            if not (isinstance(fault, OSError) and self.find(key)):  # Or another process was first.
                raise

    def discard(self, key: str) -> None:
        """Remove an entry, if it is there. It is moved aside first, so that nobody finds half of it."""
        with contextlib.suppress(OSError):
            making_parents(partial(os.rename, self._folder(key)), aside := f"{self.root}/scratch/{unique_name()}")
            remove_folder(aside)

    def _folder(self, key: str) -> str:
        """A string: for a small entry, pathlib would cost as much as the system calls."""
        return f"{self.root}/entries/{key[:2]}/{key}.zarr"


def remove_folder(folder: str | Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
