"""Noticing code that is edited during a run, so that its results are not stored under the old code's key."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping

from kinograph.cache._digests import Signature, signature
from kinograph.graph._plugins.loading import file_of


class CodeWatch:
    """A module that was unchanged after it was imported needs no more looking at: Python will not read it again."""

    def __init__(self) -> None:
        self._settled: set[str] = set()
        self._imported: set[str] = set()
        self._module_count = 0

    def is_intact(self, files: Iterable[str], signatures: Mapping[str, Signature | None]) -> bool:
        if len(sys.modules) != self._module_count:
            self._module_count, self._imported = len(sys.modules), set(map(file_of, list(sys.modules.values())))
        for file in set(files) - self._settled:
            if signature(file) != signatures[file]:
                return False
            if file in self._imported:
                self._settled.add(file)
        return True
