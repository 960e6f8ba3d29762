"""What a node is, and the four messages that the runner itself understands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MARK = "__kinograph_node__"


def node(function: _Function) -> _Function:
    """Mark a function as a node. It stays a plain function.

    Positional parameters are input ports, and keyword-only parameters are settings. The return annotation gives the
    output ports: one for a message type, or one for each field of a NamedTuple. The docstring is the help text, and
    its ``Args:`` section describes the settings.

    The result must depend on the arguments alone, and a node must neither change its inputs nor write to disk.
    """
    setattr(function, _MARK, True)
    return function


def is_node(candidate: object) -> bool:
    """Whether ``@node`` was applied to it."""
    return getattr(candidate, _MARK, False) is True


@dataclass(frozen=True)
class InputFile:
    """A setting that names a file to read.

    It is keyed by content and lower-case suffix, so a renamed file repeats no work. A result must therefore not hold
    the path: a node that prints the name subscribes to `Clip`.
    """

    path: Path


@dataclass(frozen=True)
class Clip:
    """Which clip is being run. The runner publishes it on the topic ``clip``, in every namespace."""

    name: str
    """Where its outputs go under ``--out``: a relative path with no suffix, such as ``walks/slow``."""
    file_name: str
    """The name of the input file, such as ``slow.bvh``."""

    @property
    def stem(self) -> str:
        """The last part of `name`, which replaces ``{stem}`` in the names of outputs."""
        return PurePosixPath(self.name).name


@dataclass(frozen=True)
class Output:
    """Files for the runner to write under ``--out``, by names such as ``{stem}.json``."""

    files: dict[str, bytes]


@dataclass(frozen=True)
class Summary:
    """Columns for the clip's row in ``summary.csv`` and the index, and notes for the console."""

    columns: dict[str, str | int | float | bool | None]
    notes: tuple[str, ...] = ()
