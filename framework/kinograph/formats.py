"""Kinds of motion file. A plugin adds one with the hook ``kinograph_formats``, and every pipeline then takes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kinograph._contract import InputFile
from kinograph._extensions import provided
from kinograph._units import UNITS, FrameRate, Unit, UpAxis, axis_name, metres_per
from kinograph.errors import InputError
from kinograph.model import Appearance, Body, Contacts, Motion

__all__ = [
    "UNITS",
    "Content",
    "Format",
    "FrameRate",
    "Hints",
    "Unit",
    "UpAxis",
    "axis_name",
    "formats",
    "metres_per",
    "read_content",
]


@dataclass(frozen=True)
class Hints:
    """What the user said about a file. A reader infers whatever is None. ``unit`` is in metres."""

    unit: float | None = None
    up: str | None = None
    fps: float | None = None
    lead_in: int | None = None

    @classmethod
    def given(
        cls, unit: float | str | None, up: str | None, fps: float | None = None, lead_in: int | None = None
    ) -> Hints:
        """From settings of the types `Unit`, `UpAxis` and `FrameRate`."""
        return cls(None if unit is None else metres_per(unit), up and axis_name(up), fps, lead_in)


@dataclass(frozen=True)
class Content:
    """A motion, and whatever else a file can hold of it. Each of the others is None, or fits this motion."""

    motion: Motion
    appearance: Appearance | None = None
    body: Body | None = None
    contacts: Contacts | None = None


@dataclass(frozen=True)
class Format:
    """How to read or write one kind of file.

    Attributes:
        name: What ``to=`` calls it, and what its reader puts in `Origin.format`.
        suffixes: In lower case, with the dot. The first is that of written files.
        write: Returns the file's content, or several files' by suffix.
        clips: For a format whose files can hold several clips, their distinct names. `InputFile.part` is one of them.
    """

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[InputFile, Hints], Motion | Content] | None = None
    write: Callable[[Content], bytes | dict[str, bytes]] | None = None
    clips: Callable[[Path], list[str]] | None = None


def formats() -> dict[str, Format]:
    """Every plugin's formats, by name. A node that calls this is keyed on their code."""
    return provided("formats")


def read_content(file: InputFile, hints: Hints) -> Content:
    """Read a file with the format that its suffix belongs to."""
    readers = {suffix: kind.read for kind in formats().values() if kind.read for suffix in kind.suffixes}
    if (reader := readers.get(file.path.suffix.lower())) is None:
        cause = f"this is no kind of file that can be read. Their names end in {', '.join(readers)}"
        raise InputError(cause, file.path)
    found = reader(file, hints)
    return found if isinstance(found, Content) else Content(found)
