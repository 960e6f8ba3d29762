"""A node's settings, validated from their annotations."""

from __future__ import annotations

import inspect
import json
import math
import os
import types
import typing
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pydantic import TypeAdapter

_LENGTHS = {"min_length": "at least", "max_length": "at most"}
_BOUNDS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


class MismatchError(ValueError):
    """A value does not fit the annotation, and no validator of the node's own has said more."""


@dataclass(frozen=True)
class Setting:
    annotation: Any
    default: Any
    help: str
    is_file: bool
    or_file: bool = False
    """Whether it takes a file in place of the array or table that `annotation` describes."""

    def takes_as_file(self, value: Any) -> bool:
        is_path = isinstance(value, str | os.PathLike) and not str(value).lstrip().startswith(("[", "{"))
        return self.is_file or (self.or_file and is_path)

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def expected(self) -> str:
        """The annotation as a user would say it, such as ``float > 0``."""
        return "file" if self.is_file else "file | " * self.or_file + _describe(self.annotation)

    def validate(self, value: Any) -> Any:
        """The Python value for a TOML one. Raises ValueError with what was expected and what came."""
        from pydantic import ValidationError

        shown = json.dumps(value, default=str, ensure_ascii=False)
        if not _is_finite(value):
            raise ValueError(f"expected a finite number, got {shown}")
        try:
            # Strict JSON mode reads a list as a tuple and 1 as 1.0, yet refuses "1" or true for a number.
            return self._adapter.validate_json(json.dumps(value, default=str), strict=True)
        except ValidationError as fault:
            own = [str(error["ctx"]["error"]).rstrip(".") for error in fault.errors() if error["type"] == "value_error"]
            own += _faults_in_tables(fault.errors())
            raise (ValueError(own[0]) if own else MismatchError(f"expected {self.expected}, got {shown}")) from None

    def json_schema(self) -> dict[str, Any]:
        """Anything is allowed where the annotation has no self-contained schema."""
        try:
            schema = {"type": "string"} if self.is_file else self._adapter.json_schema()
        except (ValueError, TypeError, RuntimeError):
            return {}
        return {} if "$defs" in schema or self.or_file else schema

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        from pydantic import PydanticUserError, TypeAdapter

        try:
            return TypeAdapter(self.annotation)
        except PydanticUserError:
            raise ValueError(f"its annotation, {self.expected}, is not one that a pipeline can give") from None


def _faults_in_tables(errors: list[Any]) -> list[str]:
    """Where a setting is an array of tables, the whole of it is too long to show: name the table and the key."""
    found: list[str] = []
    for error in errors:
        if len(error["loc"]) > 1 and isinstance(error["loc"][0], int) and isinstance(error["loc"][1], str):
            place = f'"{error["loc"][1]}" in table {error["loc"][0] + 1}'
            shown = json.dumps(error["input"], default=str, ensure_ascii=False)
            if error["type"] in ("unexpected_keyword_argument", "extra_forbidden"):
                found.insert(0, f"there is no key {place}")
            elif error["type"] == "missing":
                found.append(f"{place} is {'too short' if error['loc'][2:] else 'missing'}")
            else:
                found.append(f"{place} is {shown}, but {error['msg'].removeprefix('Input ')}")
    return found


def _is_finite(value: Any) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or math.isfinite(value)


def _describe(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        rules = [rule for extra in arguments[1:] for rule in getattr(extra, "metadata", [extra])]
        return f"{_describe(arguments[0])} {' and '.join(filter(None, map(_describe_rule, rules)))}".strip()
    if origin is typing.Literal:
        return " | ".join(json.dumps(choice, default=str) for choice in arguments)
    if origin in (typing.Union, types.UnionType):  # TOML has no null: None is what leaving a setting out gives.
        return " | ".join(_describe(argument) for argument in arguments if argument is not type(None))
    if origin is tuple and arguments[-1:] != (...,):
        return f"[{', '.join(map(_describe, arguments))}]"
    if origin in (tuple, list) and arguments:
        return f"[{_describe(arguments[0])}, ...]"
    if origin is dict and arguments:
        return f"{{name = {_describe(arguments[1])}, ...}}"
    return str(getattr(annotation, "__name__", annotation))


def _describe_rule(rule: Any) -> str:
    bounds = [f"{sign} {limit}" for name, sign in _BOUNDS.items() if (limit := getattr(rule, name, None)) is not None]
    lengths = [f"of {word} {n}" for name, word in _LENGTHS.items() if (n := getattr(rule, name, None)) is not None]
    return " and ".join(bounds + lengths) or (repr(rule) if type(rule).__module__ == "annotated_types" else "")
