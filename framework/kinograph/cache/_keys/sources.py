"""A snapshot of first-party code on disk, taken without importing it."""

from __future__ import annotations

import importlib.util
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kinograph.cache._digests import Signature, signature
from kinograph.cache._memo import Memo, digest_file

_INSTALLED_UNDER = {"site-packages", "dist-packages"}
_NOT_SOURCE = (".pyc", ".pyi", ".nbi", ".nbc", ".orig", ".swp", ".tmp", "~", "py.typed")


class Sources:
    """Where each top-level module is, and what the files of the first-party ones held when they were first seen.

    First-party code is that of Kinograph and of plugins, and any that is not installed in ``site-packages``. It is
    keyed by content. All else is a library, keyed by version.
    """

    def __init__(self, memo: Memo | None = None) -> None:
        self._memo = memo
        self._locations: dict[str, list[str]] = {}
        self._files: dict[str, list[str]] = {}
        self._loose: list[str] = []
        self.digests: dict[str, str] = {}
        self.signatures: dict[str, Signature | None] = {}

    def locate(self, top: str) -> list[str]:
        """The folders of a top-level package, or the file of a top-level module. Empty if there is none."""
        if top not in self._locations:
            try:
                spec = importlib.util.find_spec(top)
            except (ImportError, ValueError):
                spec = None
            folders = list(spec.submodule_search_locations or ()) if spec else []
            self._locations[top] = folders or ([spec.origin] if spec and spec.has_location and spec.origin else [])
        return self._locations[top]

    def adopt(self, top: str) -> None:
        """Count a top-level module as first-party, wherever it is installed, and take its snapshot."""
        if top not in self._files:
            self._files[top] = [path for location in self.locate(top) for path in _walk(location)]
            for path in self._files[top]:
                self._watch(path)

    def adopt_file(self, path: str) -> None:
        """Add a file that belongs to no package."""
        if path not in self.digests:
            self._loose.append(path)
            self._watch(path)

    def is_first_party(self, top: str) -> bool:
        if top not in self._files:
            locations = self.locate(top)
            if not locations or any(_INSTALLED_UNDER.intersection(Path(place).parts) for place in locations):
                return False
            self.adopt(top)
        return True

    def are_unchanged(self) -> bool:
        """Whether no file has been written since its snapshot."""
        return all(signature(path) == before for path, before in self.signatures.items())

    def record(self) -> dict[str, Any]:
        """The snapshot as JSON."""
        return {"locations": self._locations, "tops": list(self._files), "loose": self._loose, "digests": self.digests}

    def matches(self, record: dict[str, Any]) -> bool:
        """Take the snapshot that gave ``record`` again, and say whether it comes out the same."""
        if any(self.locate(top) != locations for top, locations in record["locations"].items()):
            return False
        for top in record["tops"]:
            self.adopt(top)
        for path in record["loose"]:
            self.adopt_file(path)
        return bool(self.digests == record["digests"])

    def repeats(self, earlier: Sources) -> bool:
        """Whether this holds the same files as ``earlier``, none written since, and finds each module where it did."""
        return (
            self._files == earlier._files
            and self.signatures == earlier.signatures
            and self.digests == earlier.digests
            and all(self.locate(top) == locations for top, locations in list(earlier._locations.items()))
        )

    def _watch(self, path: str) -> None:
        self.signatures[path] = signature(path)
        try:
            self.digests[path] = digest_file(path, self._memo)
        except OSError:
            self.digests[path] = "unreadable"


def _walk(location: str) -> Iterator[str]:
    try:
        entries = sorted(os.scandir(location), key=lambda entry: entry.name)
    except NotADirectoryError:
        yield location
        return
    except OSError:
        return
    for entry in entries:
        if entry.name.startswith(".") or entry.name == "__pycache__" or entry.name.endswith(_NOT_SOURCE):
            continue
        if entry.is_dir():
            yield from _walk(entry.path)
        elif entry.is_file():
            yield entry.path
