"""Kinds of motion file. A plugin adds one with the hook ``kinograph_formats``, and every pipeline then takes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from kinograph._extensions import provided
from kinograph.contract import InputFile
from kinograph.model import Motion


@dataclass(frozen=True)
class Hints:
    """What the user said about a file. A reader infers whatever is None. ``unit`` is in metres."""

    unit: float | None = None
    up: str | None = None
    fps: float | None = None
    lead_in: int | None = None


@dataclass(frozen=True)
class Format:
    """How to read or write one kind of file.

    Attributes:
        name: What ``to=`` calls it, and what its reader puts in `Origin.format`.
        suffixes: In lower case, with the dot. The first is that of written files.
        write: Returns the file's content, or several files' by suffix.
    """

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[InputFile, Hints], Motion] | None = None
    write: Callable[[Motion], bytes | dict[str, bytes]] | None = None


def formats() -> dict[str, Format]:
    """Every plugin's formats, by name. A node that calls this is keyed on their code."""
    return provided("formats")
