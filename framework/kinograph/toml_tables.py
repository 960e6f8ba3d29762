"""Checking the tables of a TOML file against a layout, with errors at the line of the fault."""

from __future__ import annotations

from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from kinograph._toml_faults import values_in
from kinograph.errors import suggest
from kinograph.toml_file import TomlFile

Positive = Annotated[float, Field(gt=0, strict=True)]
NotNegative = Annotated[float, Field(ge=0, strict=True)]

_LARGEST = 1e40  # The inertia of a solid this large still fits a float. A joint's limits may be infinite.
_CAUSES = {
    "missing": "this is missing",
    "model_type": "this should be a table",
    "dict_type": "this should be a table",
    "tuple_type": "this should be a list",
}


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


_T = TypeVar("_T", bound=Table)


def checked(file: TomlFile, layout: type[_T]) -> _T:
    """The file's contents, or an error at the line of its first fault."""
    try:
        found = layout.model_validate(file.data)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the cause. Another format explains both.
        first = min(error.errors(), key=lambda fault: (fault["loc"] != ("format",), fault["type"] != "extra_forbidden"))
        keys, message = first["loc"], first["msg"].removeprefix("Value error, ")
        cause = f"{_CAUSES.get(first['type'], message[0].lower() + message[1:])}."
        if first["type"] == "missing" and isinstance(keys[-1], int):
            cause = "this has too few values."
        elif first["type"] == "extra_forbidden":
            cause = f"there is no such key. {suggest(str(keys[-1]), _table_at(layout, keys[:-1]).model_fields)}"
        named = keys[:-1] if keys and isinstance(keys[-1], int) else keys
        raise file.error(f"{'.'.join(map(str, named))}: {cause}", *keys) from None
    for keys, value in values_in(file.data):
        if isinstance(value, int | float) and abs(value) > _LARGEST and "limits" not in keys:
            raise file.error(f"{'.'.join(map(str, keys))}: this number is too large.", *keys)
    return found


def _table_at(layout: type[Table], keys: tuple[str | int, ...]) -> type[Table]:
    kind: Any = layout
    for key in keys:
        held = [item for item in get_args(kind) if item is not ...]
        kind = held[-1] if held else kind.model_fields[key].annotation
        while get_origin(kind) in (Annotated, Union, UnionType):  # As for a table that may be left out.
            kind = get_args(kind)[0]
    return kind
