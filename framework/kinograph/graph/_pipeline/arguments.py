"""The arguments of a pipeline, and the words on a command line that give them values."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kinograph._released.names import spelt_as
from kinograph.errors import PipelineError, suggest
from kinograph.graph._pipeline.values import FileSet, Place, Value

TYPES = {
    "any": "a value",
    "bool": "true or false",
    "file": "the path of a file",
    "files": "files, folders or globs",
    "float": "a finite number",
    "int": "a whole number",
    "str": "text",
}
SETTING = re.compile(r"[\w/-]+\.[A-Za-z_]\w*")
_OPTIONS = ("cache", "force", "jobs", "out", "scheduler", "sweep")
_BOOLEANS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


class Argument(NamedTuple):
    name: str
    type: str
    help: str = ""
    default: Value | None = None
    required: bool = False
    choices: tuple[Any, ...] = ()
    suffixes: tuple[str, ...] = ()

    def accept(self, value: Value) -> Value:
        """The value as this argument's type. Raises PipelineError at the place where the value was written."""
        if self.type == "files":
            return self._accept_files(value)
        if isinstance(value.data, FileSet):
            if self.type == "any":
                return value
            raise value.place.error(f'a set of files cannot be passed to "{self.name}", which takes one value.')
        prefix = "" if value.place.argument else f'argument "{self.name}": '
        shown = json.dumps(value.data, default=str, ensure_ascii=False)
        if self.type != "any":
            data = self._convert(value)
            if data is None:
                raise value.place.error(f"{prefix}expected {TYPES[self.type]}, got {shown}.")
            value = value._replace(data=data, is_untyped=False, is_one_file=self.type == "file")
        if self.choices and not any(reading in self.choices for reading in value.readings()):
            choices = ", ".join(map(str, self.choices))
            raise value.place.error(f"{prefix}{shown} is not allowed.\nChoose from: {choices}.")
        return value

    def _convert(self, value: Value) -> Any:
        if self.type in ("str", "file"):
            return value.data if isinstance(value.data, str) and (value.data or self.type == "str") else None
        if self.type == "bool" and value.is_untyped:
            return _BOOLEANS.get(value.data.lower())
        data = value.readings()[0]
        if self.type == "float":
            return float(data) if type(data) in (int, float) and abs(data) <= sys.float_info.max else None
        return data if type(data) is (int if self.type == "int" else bool) else None

    def _accept_files(self, value: Value) -> Value:
        if isinstance(value.data, FileSet):
            return value._replace(data=value.data._replace(suffixes=value.data.suffixes or self.suffixes))
        if value.is_one_file:
            return value
        patterns = value.data if isinstance(value.data, list) else [value.data]
        if not patterns or not all(isinstance(pattern, str) and pattern for pattern in patterns):
            raise value.place.error(f"expected {TYPES['files']}, got {json.dumps(value.data, default=str)}.")
        return Value(FileSet(tuple(patterns), self.suffixes, value.folder, value.place), value.place, value.folder)


UNIVERSAL = {
    "pictures": Argument("pictures", "bool", "Draw pictures for the report", Value(True, Place())),
    "video": Argument("video", "bool", "Render video", Value(False, Place())),
}
"""Every pipeline takes these, and hands them on to those that it includes."""


def parse_words(words: Sequence[str], arguments: Mapping[str, Argument], pipeline: str) -> dict[str, Value]:
    """Read ``name=value`` words. A bare path joins the ``files`` argument before it, or the only one there is.

    A name with a dot, as in ``join.blend=0.1``, is a setting of a node, and is passed on unchecked.
    """
    file_lists = [name for name, argument in arguments.items() if argument.type == "files"]
    collecting = file_lists[0] if len(file_lists) == 1 else None
    given: dict[str, Any] = {}
    for word in words:
        name, equals, text = word.partition("=")
        name = spelt_as(name, arguments)
        if equals and name in arguments:
            if name in file_lists:
                collecting = name
                given.setdefault(name, []).append(text)
            else:
                given[name] = text
        elif equals and SETTING.fullmatch(name) and not os.path.lexists(word):
            given[name] = text
        elif collecting and (os.path.lexists(word) or not ((equals and name.isidentifier()) or word in arguments)):
            given.setdefault(collecting, []).append(word)
        elif equals:
            hint = f"Did you mean --{name}?" if name in _OPTIONS else suggest(name, arguments)
            raise PipelineError(f'pipeline "{pipeline}" has no argument "{name}".\n{hint}')
        else:
            raise PipelineError(f'expected name=value, got "{word}".')
    return {name: Value(data, Place(argument=name), is_untyped=name not in file_lists) for name, data in given.items()}


def label_of(pipeline: str) -> str:
    """What the names of an included pipeline's nodes begin with, if it has no namespace."""
    return re.sub(r"[^\w-]", "_", pipeline)
