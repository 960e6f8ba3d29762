"""Values in a pipeline, each with the place to blame if it is wrong."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from kinograph.errors import PipelineError, suggest

REFERENCE = re.compile(r"\$\{([^{}]*)\}")
EVERY_FORMAT = "formats"
"""In place of a list of suffixes: all that the plugins' formats read."""


class Place(NamedTuple):
    """A line of a pipeline file, or else an argument on the command line."""

    file: str | None = None
    line: int | None = None
    argument: str | None = None

    def error(self, cause: str) -> PipelineError:
        return PipelineError(f'argument "{self.argument}": {cause}' if self.argument else cause, self.file, self.line)


class FileSet(NamedTuple):
    """The value of a ``files`` argument, before the disk is searched."""

    patterns: tuple[str, ...]
    suffixes: tuple[str, ...]
    folder: str
    place: Place


class Value(NamedTuple):
    data: Any
    place: Place
    folder: str = ""
    """What a path in it is relative to: the folder of its pipeline file, or the working directory."""
    is_untyped: bool = False
    """Whether it is text from the command line, whose type is for its user to decide."""
    is_one_file: bool = False
    """Whether it came from a ``file`` argument. Passed on to a ``files`` one, it does not fan the pipeline out."""

    def readings(self) -> list[Any]:
        """What it may mean, likeliest first: ``1`` may be a number, a string or a list of one."""
        if not self.is_untyped:
            return [self.data]
        words = [word.strip() for word in self.data.split(",")] if self.data else []
        return [_literal(self.data), self.data, [_literal(word) for word in words], words]


Scope = Mapping[str, Value | None]
"""The value of each argument of a pipeline. None stands for one that is absent."""


def substitute(value: Value, scope: Scope) -> Value | None:
    """Replace each ``${name}``. A value that is one reference and no more takes on its type, or its absence."""
    if isinstance(value.data, str) and (whole := REFERENCE.fullmatch(value.data)):
        return _look_up(whole[1], scope, value.place)
    return value._replace(data=_substitute_within(value.data, scope, value.place))


def _substitute_within(data: Any, scope: Scope, place: Place) -> Any:
    def part(name: str) -> Value:
        found = _look_up(name, scope, place)
        if found is None:
            raise place.error(
                f'argument "{name}" has no value, so it cannot be part of a longer one. Give it a default.'
            )
        if isinstance(found.data, FileSet):
            raise place.error(f'argument "{name}" is a set of files, so it cannot be part of a longer value.')
        return found

    def text(match: re.Match[str]) -> str:
        found = part(match[1]).data
        return str(found).lower() if isinstance(found, bool) else str(found)

    if isinstance(data, list):
        return [_substitute_within(item, scope, place) for item in data]
    if isinstance(data, dict):
        return {key: _substitute_within(item, scope, place) for key, item in data.items()}
    if isinstance(data, str):
        whole = REFERENCE.fullmatch(data)
        return part(whole[1]).readings()[0] if whole else REFERENCE.sub(text, data)
    return data


def _look_up(name: str, scope: Scope, place: Place) -> Value | None:
    if name not in scope:
        raise place.error(f'"${{{name}}}" is not an argument of this pipeline.\n{suggest(name, scope)}')
    return scope[name]


def as_word(data: object, *, nested: bool = False) -> str:
    """A value as it would be typed after ``name=``."""
    if isinstance(data, Mapping):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_word(item, nested=True)}" for key, item in data.items()) + "}"
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, list | tuple):
        return "[" + ", ".join(as_word(item, nested=True) for item in data) + "]"
    if isinstance(data, bool | int | float):
        return str(data).lower()
    return json.dumps(str(data), ensure_ascii=False) if nested else str(data)


def from_word(text: str) -> list[Any]:
    """What the text after ``name=`` may mean, likeliest first."""
    return Value(text, Place(), is_untyped=True).readings()


def _literal(text: str) -> Any:
    import tomllib

    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    try:
        # In brackets, a comment or a second statement is an error, and cannot silently cut the text short.
        (value,) = tomllib.loads(f"value = [{text}]")["value"] if "\n" not in text and text[-1:] != "," else [text]
        return value
    except (ValueError, RecursionError):
        return text
