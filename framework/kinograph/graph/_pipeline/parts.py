"""The clips within one file: listing them, and choosing among them with ``FILE#NAME``."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from kinograph import limits
from kinograph.cache._memo import Memo, digest_file
from kinograph.errors import InputError, KinographError, Unavailable
from kinograph.graph._pipeline.values import Place

if TYPE_CHECKING:
    from kinograph.graph._plugins.registry import Registry

_LONGEST_NAME = 80  # In bytes. File systems allow 255 for the stem, this and a suffix.
_MOST_LISTED = 60


class Lister:
    """Asks formats which clips their files hold. Answers are remembered, so that a cached run imports no plugin.

    Args:
        listers: For each suffix whose format lists clips, the digest of its code.
    """

    def __init__(self, listers: Mapping[str, str], plugins: Mapping[str, str] | None, memo: Memo | None) -> None:
        self._listers, self._plugins, self._memo = listers, plugins, memo

    def parts(self, path: Path) -> list[str]:
        """None for a format that names no clips. Raises InputError if the file cannot be listed."""
        if not self._listers or (suffix := path.suffix.lower()) not in self._listers:
            return []
        limits.check_size(path)
        try:
            if self._memo is None:
                return self._ask(path)
            question = ["clips", self._listers[suffix], suffix, digest := digest_file(path, self._memo)]
            if (names := self._memo.recall(question)) is None:
                names = self._ask(path)
                if digest_file(path, self._memo) == digest:
                    self._memo.note(question, names)
            return list(names)
        except Unavailable:
            return []  # Its reader will say the same, and be skipped.
        except KinographError as fault:
            raise InputError(fault.cause, fault.file or path, fault.line) from None
        except OSError as fault:
            raise InputError(f"cannot read this file ({fault.strerror}).", path) from None
        except (Exception, SystemExit) as fault:
            detail = ": ".join([type(fault).__name__, *str(fault).strip().splitlines()[:1]])[:400]
            raise InputError(f"its clips cannot be listed: {detail}", path) from None

    def one(self, text: str, place: Place) -> tuple[Path, str | None]:
        """The file and the clip that a single file setting names."""
        name, selector = split_selector(text, os.path.lexists)
        if selector is None or not (path := Path(name)).is_file():
            return Path(name), None
        try:
            parts = self.parts(path)
        except InputError:
            return path, selector  # Its reader will say what is wrong with it.
        if not (chosen := matching(selector, parts)):
            raise place.error(no_such_part(selector, path, parts))
        if len(chosen) > 1:
            raise place.error(f'one clip is needed, but "{text}" matches {_listed(chosen)}.')
        return path, chosen[0] if len(parts) > 1 else None

    def _ask(self, path: Path) -> list[str]:
        with self._registry.in_use():
            return list(dict.fromkeys(map(str, self._registry.listers[path.suffix.lower()](path))))

    @cached_property
    def _registry(self) -> Registry:
        from kinograph.graph._plugins.registry import Registry

        return Registry(self._plugins)


def split_selector(text: str, exists: Callable[[str], bool]) -> tuple[str, str | None]:
    """A path, and what follows its ``#``. Both may hold that sign, so the longest path that exists is taken."""
    if "#" not in text or exists(text):
        return text, None
    marks = [mark.start() for mark in re.finditer("#", text) if mark.start()][::-1]
    # Where nothing exists, the error should be about what looks like the file.
    found = [mark for mark in marks if exists(text[:mark])] or [mark for mark in marks if Path(text[:mark]).suffix]
    return (text[: found[0]], text[found[0] + 1 :]) if found else (text, None)


def matching(selector: str, parts: list[str]) -> list[str]:
    """The clip of that name, as the file or as the outputs spell it, or else those that fit it as a pattern."""
    if selector in parts:
        return [selector]
    spelt = [part for part, safe in safe_names(parts).items() if selector in (safe, part.replace("/", os.sep))]
    return spelt or [part for part in parts if fnmatchcase(part, selector)]


def no_such_part(selector: str, where: str | Path, parts: Iterable[str]) -> str:
    valid = list(dict.fromkeys(parts))
    hint = f"Choose from: {_listed(valid)}." if valid else "It has no named clips."
    return f'there is no clip "{selector}" in "{where}".\n{hint}'


def safe_names(parts: list[str]) -> dict[str, str]:
    """For each clip, the end of a file name that any system takes. They differ even where case is ignored."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for part in parts:
        cut = re.sub(r"[^\w-]+", "_", part).encode()[:_LONGEST_NAME].decode(errors="ignore")
        name = base = cut.strip("_") or "clip"
        count = 1
        while name.casefold() in taken:
            name = f"{base}_{(count := count + 1)}"
        taken.add(name.casefold())
        names[part] = name
    return names


def _listed(parts: list[str]) -> str:
    return ", ".join(f'"{part}"' for part in parts[:_MOST_LISTED]) + ", ..." * (len(parts) > _MOST_LISTED)
