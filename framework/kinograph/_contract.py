"""What a node is, and the messages that the runner itself understands."""

from __future__ import annotations

import glob
import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, TypeVar, cast

from kinograph._released.python import with_released_words

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MARK = "__kinograph_node__"


def node(function: _Function) -> _Function:
    """Mark a function as a node. It stays a plain function.

    Positional parameters are input ports, and keyword-only parameters are settings. The return annotation gives the
    output ports: one for a message type, or one for each field of a NamedTuple. An output that is None is not
    published for that clip. The docstring is the help text, and its ``Args:`` section describes the settings.

    An input annotated ``Mapping[str, Message]`` or ``Sequence[Message]`` gathers that topic from every clip. A variadic
    one, as ``*terms: Terms``, takes the message of every publisher of its topic, in the pipeline's order.

    The result must depend on the arguments alone, and a node must neither change its inputs nor write to disk.
    """
    setattr(function, _MARK, True)
    return cast(_Function, with_released_words(function))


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
    part: str | None = None
    """Which of the file's clips is meant, if it holds several."""
    _asked: list[str] = field(default_factory=list, init=False, repr=False, compare=False)

    def beside(self, pattern: str) -> list[Path]:
        """The files that match a name or a glob, relative to this file's folder. They become part of the key.

        Open side files only through this. That none matched is keyed too, so a file that appears later is noticed.
        """
        self._asked.append(pattern)
        return match_beside(self.path, pattern)


def with_part(file: str, part: str | None) -> str:
    return file if part is None else f"{file}#{part}"


def match_beside(path: Path, pattern: str) -> list[Path]:
    """A pattern from a file may be empty, absolute or too long, on which `Path.glob` would raise."""
    if os.path.isfile(path.parent / pattern):  # noqa: PTH113
        return [path.parent / pattern]
    try:
        names = glob.glob(pattern, root_dir=path.parent, recursive=True, include_hidden=True)  # noqa: PTH207
    except (ValueError, RecursionError):
        return []
    return sorted(filter(os.path.isfile, (path.parent / name for name in names)))


@dataclass(frozen=True)
class Clip:
    """Which clip is being run. The runner publishes it on the topic ``clip``, in every namespace."""

    name: str
    """Where its outputs go under ``--out``: a relative path with no suffix, such as ``walks/slow``."""
    file_name: str
    """The name of the input file, such as ``slow.bvh``."""
    part: str | None = None
    """The file's own name for this clip, if it holds several, as in `InputFile.part`."""
    file_stem: str = ""
    """The stem of outputs that stand for the whole file, in the folder of `name`: ``fox`` beside ``fox_Walk``."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "file_stem", self.file_stem or self.stem)

    @property
    def title(self) -> str:
        """What a user calls it: ``slow.bvh``, or ``fox.glb#Walk``."""
        return with_part(self.file_name, self.part) or self.stem

    @property
    def stem(self) -> str:
        """The last part of `name`, which replaces ``{stem}`` in the names of outputs."""
        return PurePosixPath(self.name).name


@dataclass(frozen=True)
class Output:
    """Files for the runner to write under ``--out``, by names such as ``{stem}.json``."""

    files: dict[str, bytes]

    @classmethod
    def of_record(cls, record: dict[str, Any], version: int = 1) -> Output:
        """``{stem}.json``, with the version of its layout under ``format``. Numbers must be finite."""
        text = json.dumps({"format": version, **record}, indent=2, ensure_ascii=False, allow_nan=False)
        return cls({"{stem}.json": f"{text}\n".encode(errors="backslashreplace")})


@dataclass(frozen=True)
class Summary:
    """Columns for the clip's row in ``summary.csv`` and the index, and notes for the console.

    Attributes:
        unmet: What was asked and not achieved. The clip's files are still written, but the run does not succeed.
    """

    columns: dict[str, str | int | float | bool | None]
    notes: tuple[str, ...] = ()
    unmet: str = ""


class Recorded(NamedTuple):
    """What a node returns that both writes files and fills in the clip's row."""

    output: Output
    summary: Summary


@dataclass(frozen=True)
class Panel:
    """A part of the run's ``index.html``, above the table. ``html`` is shown as it is, so escape what goes into it."""

    html: str
