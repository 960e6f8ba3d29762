"""The versions of installed libraries."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from kinograph.cache._digests import digest_json, signature
from kinograph.cache._memo import Memo

if TYPE_CHECKING:
    from importlib.metadata import Distribution


def environment_digest() -> str:
    """Changes whenever a distribution is installed, removed or upgraded. Costs about a millisecond."""
    found: list[object] = [sys.version, sys.prefix]
    for folder in sys.path:
        try:
            names = sorted(os.listdir(folder or "."))  # noqa: PTH208
        except OSError:
            continue
        for name in names:
            if name.endswith((".dist-info", ".egg-info")):
                metadata = "METADATA" if name.endswith(".dist-info") else "PKG-INFO"
                files = (f"{folder or '.'}/{name}/{file}" for file in (metadata, "entry_points.txt"))
                found.append([name, *map(signature, files)])
    return digest_json(found)


class Libraries:
    """Finds the distributions behind imports, and those that they require: PyVista's pictures depend on VTK."""

    def __init__(self, memo: Memo) -> None:
        self._memo = memo
        self._environment = environment_digest()
        self._found: dict[str, dict[str, str]] = {}

    def versions(self, imported: Iterable[str]) -> dict[str, str]:
        """The version of Python, and of each distribution that the ``imported`` top-level modules draw on."""
        versions = {"python": f"{sys.version_info.major}.{sys.version_info.minor}"}
        for top in imported:
            if top not in self._found:
                self._found[top] = self._versions_behind(top)
            versions |= self._found[top]
        return dict(sorted(versions.items()))

    def _versions_behind(self, top: str) -> dict[str, str]:
        question = ["versions", self._environment, top]
        found = self._memo.recall(question)
        if found is None:
            found = _installed(self._environment).versions(top)
            self._memo.note(question, found)
        return found


class _Installed:
    """Reads each distribution's metadata at most once."""

    def __init__(self) -> None:
        self._providers: dict[str, list[str]] = {}
        self._described: dict[str, tuple[str, list[str]] | None] = {}

    def versions(self, top: str) -> dict[str, str]:
        if top not in self._providers:
            self._providers[top] = [distribution.name for distribution, tops in self._listings if top in tops]
        versions: dict[str, str] = {}
        pending = list(self._providers[top])
        while pending:
            name = re.sub(r"[-_.]+", "-", pending.pop()).lower()
            if name not in self._described:
                self._described[name] = _describe(name)
            if name not in versions and (described := self._described[name]):
                versions[name] = described[0]
                pending += described[1]
        return versions

    @cached_property
    def _listings(self) -> list[tuple[Distribution, set[str]]]:
        """Each distribution with its top-level names."""
        from importlib import metadata

        # importlib's packages_distributions() makes a path object of every installed file, which takes a second.
        texts = ((one, one.read_text("RECORD") or one.read_text("top_level.txt")) for one in metadata.distributions())
        return [(one, set(re.findall(r"\n(\w+)", f"\n{text or ''}"))) for one, text in texts]


@lru_cache(maxsize=4)
def _installed(environment: str) -> _Installed:
    """One for each `environment_digest`, however many caches a process plans for."""
    return _Installed()


def _describe(name: str) -> tuple[str, list[str]] | None:
    """A distribution's version and the names of those that it requires, or None if it is not installed."""
    from importlib import metadata

    try:
        distribution = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return None
    needs = [line for line in distribution.requires or () if not re.search(r"\bextra\s*==", line)]
    return distribution.version, [need for line in needs for need in re.findall(r"^[\w.-]+", line)]
