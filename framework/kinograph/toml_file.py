"""A TOML file that knows the line of each key, so that errors can point at it."""

from __future__ import annotations

import os
import re
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from kinograph import limits
from kinograph._toml_faults import check_text, first_fault, hint_for
from kinograph.errors import InputError, KinographError
from kinograph.text import decode

KeyPath = tuple[str | int, ...]

_TOKEN = re.compile(
    r"""
      \s+ | \#[^\n]*
    | (?P<token>
        "{3} (?: [^"\\]++ | \\. | "(?!"") )*+ "{3,5} | '{3} .*? '{3,5}
      | " (?: \\. | [^"\\] )*+ " | ' [^']* '
      | [\[\]{}=,.]
      | \d{4}-\d\d-\d\d\ \d\d:[^\s\[\]{}=,.\#]+
      | [^\s\[\]{}=,.\#]+
    )
    """,
    re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class TomlFile:
    """The parsed ``data`` of a file, with the means to blame one of its lines."""

    path: Path
    text: str
    data: dict[str, Any]
    error_class: type[KinographError] = InputError

    @classmethod
    def read(cls, path: str | os.PathLike[str], error: type[KinographError] = InputError) -> TomlFile:
        """Parse a file. ``error`` is the class raised for bad syntax, and the one that `error` makes."""
        text = decode(limits.read_bytes(path, error, limits.TOML_BYTES), path, error)
        check_text(text, path, error)
        try:
            file = cls(Path(path), text, tomllib.loads(text), error)
        except tomllib.TOMLDecodeError as fault:
            cause, _, place = str(fault).rpartition(" (at ")
            found = re.match(r"line (\d+)", place)
            line = int(found[1]) if found else text.rstrip("\n").count("\n") + 1
            hint = hint_for(text.split("\n")[line - 1])
            raise error(f"this is not valid TOML: {cause[:1].lower()}{cause[1:]}.{hint}", path, line) from None
        if unusable := first_fault(file.data):
            raise file.error(unusable[0], *unusable[1])
        return file

    def line_of(self, *keys: str | int) -> int:
        """The line, from 1, of a nested key, or of its nearest parent that exists. Integers index arrays."""
        while keys and keys not in self._lines:
            keys = keys[:-1]
        return self._lines.get(keys, 1)

    @property
    def kind(self) -> Literal["pipeline", "creature", "character", "other"]:
        """By its keys. A character builds a skeleton of its own, which overrides for a clip's body never do."""
        links = self.data.get("links")
        tables = [link for link in links.values() if isinstance(link, dict)] if isinstance(links, dict) else []
        if any(key in link for link in tables for key in ("parent", "slides", "turns")):
            return "character"
        if "mesh" in self.data:
            return "creature"
        return "pipeline" if self.data.keys() & {"args", "description", "include", "node", "nodes"} else "other"

    def error(self, cause: str, *keys: str | int) -> KinographError:
        """An error to raise, placed at the line of ``keys``."""
        return self.error_class(cause, self.path, self.line_of(*keys))

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        return _KeyLocator(self.text).locate()


class _KeyLocator:
    """Walks a document that tomllib has accepted, noting where each key first appears."""

    def __init__(self, text: str) -> None:
        tokens, line = [], 1
        for match in _TOKEN.finditer(text):
            if match["token"]:
                tokens.append((match["token"], line))
            line += match[0].count("\n")
        self._pending = [("", line), *reversed(tokens)]
        self._lines: dict[KeyPath, int] = {}
        self._last_index: dict[KeyPath, int] = {}

    def locate(self) -> dict[KeyPath, int]:
        table: KeyPath = ()
        while self._peek():
            if self._peek() == "[":
                table = self._header()
            else:
                self._pair(table)
        return self._lines

    def _peek(self) -> str:
        return self._pending[-1][0]

    def _skip(self, token: str) -> bool:
        found = self._peek() == token
        if found:
            self._pending.pop()
        return found

    def _key(self, path: KeyPath) -> KeyPath:
        while True:
            name, line = self._pending.pop()
            if name[0] in "\"'":
                name = tomllib.loads(f"name = {name}")["name"]
            path = (*path, name)
            self._lines.setdefault(path, line)
            if not self._skip("."):
                return path
            if path in self._last_index:
                path = (*path, self._last_index[path])

    def _header(self) -> KeyPath:
        _, line = self._pending.pop()
        is_array = self._skip("[")
        path = self._key(())
        if is_array:
            self._last_index[path] = self._last_index.get(path, -1) + 1
            path = (*path, self._last_index[path])
            self._skip("]")
        self._skip("]")
        self._lines[path] = line
        return path

    def _pair(self, table: KeyPath) -> None:
        path = self._key(table)
        self._skip("=")
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        token, line = self._pending.pop()
        self._lines.setdefault(path, line)
        if token == "{":
            while not self._skip("}"):
                self._pair(path)
                self._skip(",")
        elif token == "[":
            index = 0
            while not self._skip("]"):
                self._value((*path, index))
                self._skip(",")
                index += 1
        elif self._skip("."):
            self._pending.pop()  # The fraction of a float or of a time.
