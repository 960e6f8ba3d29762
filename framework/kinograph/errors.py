"""The errors that reach a user as a short message, with no traceback."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable


class KinographError(Exception):
    """A fault in what the user gave us. Prints as ``file:line: cause``."""

    def __init__(self, cause: str, file: str | os.PathLike[str] | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = None if file is None else os.fspath(file)
        self.line = line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.cause}" if place else self.cause


class InputError(KinographError):
    """A clip, character or setting that a node cannot work with. Fails that clip alone."""


class PipelineError(KinographError):
    """Wrong usage or a wrong pipeline. Nothing runs."""


class Unavailable(KinographError):
    """This machine lacks something that a node needs. The node is skipped with a warning, and nothing is cached."""


class Filtered(KinographError):
    """A node leaves this clip out, for the reason given. What requires its result is skipped. Nothing fails."""


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or lists them when none is near."""
    names = sorted(valid)
    nearest = difflib.get_close_matches(wrong, names, n=1)
    if nearest:
        return f'Did you mean "{nearest[0]}"?'
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."


def install_extra(extra: str) -> str:
    """A sentence with the command. pip keeps the Kinograph that is there, wherever it came from, and adds the extra."""
    return f'Install the extra: python -m pip install "kinograph[{extra}]"'
