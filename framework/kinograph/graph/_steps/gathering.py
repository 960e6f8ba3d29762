"""One topic's messages from every clip, loaded one at a time so that a library need not fit in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any


class LazyMapping(Mapping[str, Any]):
    """Messages by name. Each is loaded whenever it is asked for, and not kept."""

    def __init__(self, loaders: Mapping[str, Callable[[], Any]]) -> None:
        self._loaders = loaders

    def __getitem__(self, name: str) -> Any:
        return self._loaders[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._loaders

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaders)

    def __len__(self) -> int:
        return len(self._loaders)


class _LazySequence(Sequence[Any]):
    def __init__(self, messages: Mapping[str, Any], names: list[str]) -> None:
        self._messages, self._names = messages, names

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return _LazySequence(self._messages, self._names[index])
        return self._messages[self._names[index]]

    def __len__(self) -> int:
        return len(self._names)


def in_container(messages: Mapping[str, Any], kind: str) -> Any:
    """As a node's annotation wants them. A ``dict`` or ``list`` holds them all at once."""
    if has_names(kind):
        return dict(messages) if kind == "dict" else messages
    return list(messages.values()) if kind == "list" else _LazySequence(messages, list(messages))


def has_names(kind: str) -> bool:
    return kind in ("Mapping", "dict")
