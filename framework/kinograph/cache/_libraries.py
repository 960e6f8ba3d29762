"""The versions of installed libraries."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Mapping
from functools import cached_property

from kinograph.cache._digests import digest_json, signature
from kinograph.cache._memo import Memo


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

    def versions(self, imported: Iterable[str]) -> dict[str, str]:
        """The version of Python, and of each distribution that the ``imported`` top-level modules draw on."""
        versions = {"python": f"{sys.version_info.major}.{sys.version_info.minor}"}
        for top in imported:
            question = ["versions", self._environment, top]
            found = self._memo.recall(question)
            if found is None:
                found = _with_requirements(self._distributions.get(top, ()))
                self._memo.note(question, found)
            versions |= found
        return dict(sorted(versions.items()))

    @cached_property
    def _distributions(self) -> Mapping[str, list[str]]:
        from importlib import metadata

        providers: dict[str, list[str]] = {}
        for distribution in metadata.distributions():
            # importlib's packages_distributions() makes a path object of every installed file, which takes a second.
            listing = distribution.read_text("RECORD") or distribution.read_text("top_level.txt") or ""
            name = distribution.name
            for top in set(re.findall(r"^\w+", listing, re.MULTILINE)):
                providers.setdefault(top, []).append(name)
        return providers


def _with_requirements(names: Iterable[str]) -> dict[str, str]:
    from importlib import metadata

    versions: dict[str, str] = {}
    pending = list(names)
    while pending:
        name = re.sub(r"[-_.]+", "-", pending.pop()).lower()
        if name in versions:
            continue
        try:
            distribution = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        versions[name] = distribution.version
        for requirement in distribution.requires or ():
            if not re.search(r"\bextra\s*==", requirement):
                pending += re.findall(r"^[\w.-]+", requirement)
    return versions
