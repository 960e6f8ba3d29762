"""Listing, checking and pruning a cache. All of it is safe while runs are using the cache."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kinograph.cache._store.entry import DamagedEntryError
from kinograph.cache._store.store import Store, remove_folder

_ABANDONED_SECONDS = 3600


class Listing(NamedTuple):
    key: str
    node: str | None
    """None if the entry's header is damaged."""
    size: int
    """Bytes on disk."""
    used: float
    """When it was last made or used, in seconds since 1970."""


def list_entries(store: Store) -> list[Listing]:
    """Most recently used first."""
    listings = []
    for folder in store.root.glob("entries/*/*.zarr"):
        entry, used = store.find(folder.stem), 0.0
        with contextlib.suppress(OSError):
            used = (folder / "zarr.json").stat().st_mtime
        listings.append(Listing(folder.stem, entry.header["recipe"]["node"] if entry else None, _size(folder), used))
    return sorted(listings, key=lambda listing: -listing.used)


def find_damaged(store: Store, listings: list[Listing]) -> Iterator[Listing]:
    for listing in listings:
        try:
            if listing.node is None:
                yield listing
            elif entry := store.find(listing.key):
                entry.verify()
        except DamagedEntryError:
            if store.find(listing.key):  # Or it was pruned meanwhile.
                yield listing


def choose_to_prune(listings: list[Listing], older_than: float | None, max_size: float | None) -> list[Listing]:
    """Those unused for ``older_than`` seconds, and the least recently used beyond ``max_size`` bytes."""
    earliest = -math.inf if older_than is None else time.time() - older_than
    room, chosen = math.inf if max_size is None else max_size, []
    for listing in listings:
        room -= listing.size
        if room < 0 or listing.used < earliest:
            chosen.append(listing)
    return chosen


def prune(store: Store, chosen: list[Listing]) -> None:
    """Remove these entries, the memos as old as they are, and what killed runs left behind."""
    for listing in chosen:
        store.discard(listing.key)
    newest = max((listing.used for listing in chosen), default=-math.inf)
    for pattern, before in ("memo/*/*", newest), ("scratch/*", time.time() - _ABANDONED_SECONDS):
        for path in store.root.glob(pattern):
            with contextlib.suppress(OSError):
                if path.stat().st_mtime <= before:
                    remove_folder(path) if path.is_dir() else path.unlink()


def _size(folder: str | Path) -> int:
    total = 0
    with contextlib.suppress(OSError), os.scandir(folder) as items:
        for item in items:
            status = item.stat()
            total += max(status.st_size, 512 * getattr(status, "st_blocks", 0)) + (item.is_dir() and _size(item.path))
    return total
