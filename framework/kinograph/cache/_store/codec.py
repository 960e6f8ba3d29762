"""Messages to and from a JSON tree plus a few arrays. NumPy is imported only if a message holds an array.

In the tree, None, booleans, integers, finite floats, strings and lists stand for themselves. All else is an object
whose first key says what it is: ``float``, ``tuple``, ``dict``, ``message``, ``base64``, ``bytes``, ``values`` (a small
array, in place) or ``array`` (one stored beside the tree, or some of its columns).
"""

from __future__ import annotations

import binascii
import dataclasses
import enum
import functools
import json
import math
import re
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from kinograph.cache._digests import digest_bytes

if TYPE_CHECKING:
    from numpy.typing import NDArray

_PLAIN = {type(None), bool, int, str}
_INLINE_ITEMS = 512
_STACK_FROM_ARRAYS = 3
_STACK_UP_TO_BYTES = 2 << 20  # For each member: stacking copies it.
_NUMERIC_DTYPES = re.compile(r"bool|u?int(8|16|32|64)|float(16|32|64)|complex(64|128)")


class UnstorableError(TypeError):
    """A message holds something that the cache cannot give back as it was."""


class Blob(NamedTuple):
    """Bytes or an array, stored as one zarr array."""

    data: bytes | NDArray[Any]
    dimensions: tuple[str | None, ...] | None
    attributes: dict[str, Any]


class Packed(NamedTuple):
    """One message, ready to store. Its large arrays are shared with the message, and not copied."""

    document: bytes
    """One line of JSON. It holds the tree and the digest of each blob, so it stands for all content."""
    digest: str
    blobs: dict[str, Blob]
    tree: Any

    def restore(self, types: Mapping[str, type]) -> Any:
        """The message as a later run would load it, so that fresh and cached inputs cannot differ."""
        return _unpack(self.tree, types, lambda name: self.blobs[name].data)


def type_name(message_type: type) -> str:
    return f"{message_type.__module__}.{message_type.__qualname__}"


def pack(message: object, types: Mapping[str, type]) -> Packed:
    """Take a message apart. ``types`` holds the dataclasses that may be in it, by `type_name`."""
    from pydantic_core import to_json

    packer = _Packer(types)
    tree = packer.pack(message, (), {})
    whole = {"value": tree, "arrays": packer.listing}
    try:
        document = to_json(whole)  # Ten times as fast as the json module on numbers.
    except ValueError:  # A file name that is not valid Unicode.
        document = json.dumps(whole, separators=(",", ":")).encode()
    return Packed(document, digest_bytes(document), packer.blobs, tree)


def unpack(document: bytes, types: Mapping[str, type], fetch: Callable[[str, dict[str, Any]], Any]) -> Any:
    """Put a message together. ``fetch`` is given a blob's name and listing. Arrays come back read-only."""
    attributes = json.loads(document)
    fetched: dict[str, Any] = {}

    def fetch_once(name: str) -> Any:
        if name not in fetched:
            fetched[name] = fetch(name, attributes["arrays"][name])
        return fetched[name]

    return _unpack(attributes["value"], types, fetch_once)


def _unpack(tree: Any, types: Mapping[str, type], fetch: Callable[[str], Any]) -> Any:
    if isinstance(tree, list):
        return [_unpack(item, types, fetch) if type(item) in (list, dict) else item for item in tree]
    if not isinstance(tree, dict):
        return tree
    kind, content = next(iter(tree.items()))
    match kind:
        case "float":
            return float(content)
        case "tuple":
            return tuple(_unpack(content, types, fetch))
        case "dict":
            return {key: _unpack(item, types, fetch) for key, item in content.items()}
        case "base64":
            return binascii.a2b_base64(content)
        case "bytes":
            return fetch(content)
        case "message":
            # The fields were checked when the message was made. Its constructor might copy or convert them again.
            message: object = object.__new__(types[content])
            for name, item in tree["fields"].items():
                object.__setattr__(message, name, _unpack(item, types, fetch) if type(item) in (list, dict) else item)
            return message
        case _:
            return _unpack_array(tree, fetch)


def _unpack_array(tree: dict[str, Any], fetch: Callable[[str], Any]) -> NDArray[Any]:
    import numpy as np

    if "values" in tree:
        array = np.array(tree["values"], dtype=tree["dtype"]).reshape(tree["shape"])
    elif "columns" in tree:
        array = np.ascontiguousarray(fetch(tree["array"])[:, slice(*tree["columns"])]).reshape(tree["shape"])
    else:
        array = fetch(tree["array"]).view()
    array.flags.writeable = False
    return array


def _is_plain(value: object) -> bool:
    """Whether it stands for itself in the tree. Most values do, so this is asked before anything else."""
    return type(value) in _PLAIN or (type(value) is float and math.isfinite(value))


@functools.cache
def _shape_of(message_type: Any) -> tuple[str, tuple[Any, ...]]:
    return type_name(message_type), dataclasses.fields(message_type)


@functools.cache
def _numeric_name(dtype: Any) -> str:
    """Empty for a dtype that is not stored as numbers. NumPy works a name out slowly, each time it is asked."""
    return str(dtype.name) if _NUMERIC_DTYPES.fullmatch(dtype.name) else ""


def _is_numpy(value: object, class_name: str) -> bool:
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(value, getattr(numpy, class_name))


class _Packer:
    def __init__(self, types: Mapping[str, type]) -> None:
        self._types = types
        self._taken = {"json"}  # A port could be called zarr.
        self.blobs: dict[str, Blob] = {}
        self.listing: dict[str, dict[str, Any]] = {}

    def pack(self, value: Any, path: tuple[str, ...], metadata: Mapping[str, Any]) -> Any:
        if _is_plain(value):
            return value
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else {"float": repr(float(value))}
        if type(value) in (list, tuple):
            items = [x if _is_plain(x) else self.pack(x, (*path, str(k)), metadata) for k, x in enumerate(value)]
            return items if isinstance(value, list) else {"tuple": items}
        if hasattr(type(value), "__dataclass_fields__") and not isinstance(value, enum.Enum):
            return self._pack_message(value, path)
        if isinstance(value, Mapping):
            return {"dict": self._pack_mapping(value, path, metadata)}
        if isinstance(value, bytes):
            if len(value) <= _INLINE_ITEMS:
                return {"base64": binascii.b2a_base64(value, newline=False).decode()}
            return {"bytes": self._add(Blob(value, ("byte",), {}), path)}
        if _is_numpy(value, "ndarray") and not hasattr(value, "mask"):
            return self._pack_array(value, path, metadata)
        if _is_numpy(value, "generic") and value.dtype.kind in "biufU" and value.dtype.char != "g":
            return self.pack(value.item(), path, metadata)
        raise _unstorable(path, f"is of type {type(value).__name__}")

    def _pack_message(self, message: Any, path: tuple[str, ...]) -> dict[str, Any]:
        name, declared = _shape_of(message.__class__)
        if self._types.get(name) is not type(message):
            raise _unstorable(
                path, f"is a {name}, a type that neither a node's annotations nor kinograph_messages lead to"
            )
        fields = {}
        for field in declared:
            value, metadata = getattr(message, field.name), field.metadata
            if metadata and "units_field" in metadata:
                metadata = {**metadata, "units": getattr(message, metadata["units_field"])}
            fields[field.name] = value if _is_plain(value) else self.pack(value, (*path, field.name), metadata)
        return {"message": name, "fields": fields}

    def _pack_mapping(self, mapping: Mapping[Any, Any], path: tuple[str, ...], metadata: Mapping[str, Any]) -> Any:
        series: dict[tuple[str, int], dict[str, NDArray[Any]]] = {}
        for key, item in mapping.items():
            if not isinstance(key, str):
                raise _unstorable(path, f"has the key {key!r}, not a string")
            if _is_stackable(item):
                series.setdefault((_numeric_name(item.dtype), len(item)), {})[key] = item
        stacked: dict[str, Any] = {}
        for members in series.values():
            if len(members) >= _STACK_FROM_ARRAYS and sum(item.size for item in members.values()) > _INLINE_ITEMS:
                stacked |= self._stack(members, path, metadata)
        return {key: stacked.get(key) or self.pack(item, (*path, key), metadata) for key, item in mapping.items()}

    def _stack(self, members: dict[str, NDArray[Any]], path: tuple[str, ...], metadata: Mapping[str, Any]) -> Any:
        """Store series of one length as the columns of one table: each array costs a folder and two files."""
        import numpy as np

        labels: list[str] = []
        spans = {}
        for key, array in members.items():
            start = len(labels)
            labels += [key + "".join(f"[{i}]" for i in index) for index in np.ndindex(array.shape[1:])]
            spans[key] = [start, len(labels)]
        table = np.concatenate([array.reshape(len(array), -1) for array in members.values()], axis=1)
        rows = next(iter(metadata.get("dims", ())), None)
        attributes = {"columns": labels}
        if "units" in metadata:
            attributes["units"] = [metadata["units"].get(key, "") for key, span in spans.items() for _ in range(*span)]
        name = self._add(Blob(np.ascontiguousarray(table), (rows, "column"), attributes), path)
        return {key: {"array": name, "columns": spans[key], "shape": array.shape} for key, array in members.items()}

    def _pack_array(self, array: NDArray[Any], path: tuple[str, ...], metadata: Mapping[str, Any]) -> dict[str, Any]:
        import numpy as np

        is_text = array.dtype.kind == "U"
        if not is_text and not _numeric_name(array.dtype):
            raise _unstorable(path, f"is an array of {array.dtype}")
        dimensions = tuple(metadata.get("dims", ()))[: array.ndim]
        unit = metadata["units"].get(path[-1]) if "units" in metadata else metadata.get("unit")
        if is_text or (array.size <= _INLINE_ITEMS and array.dtype.kind != "c" and np.isfinite(array).all()):
            dtype = array.dtype.str if is_text else _numeric_name(array.dtype)
            about = {"dimension_names": dimensions, "unit": unit} if dimensions else {}
            return {"values": array.ravel().tolist(), "dtype": dtype, "shape": array.shape, **about}
        if array.size == 0:
            return {"values": [], "dtype": array.dtype.name, "shape": array.shape}
        blob = Blob(
            np.asarray(array, dtype=array.dtype.newbyteorder("<"), order="C"),
            dimensions if len(dimensions) == array.ndim else None,
            {} if unit is None else {"unit": unit},
        )
        return {"array": self._add(blob, path)}

    def _add(self, blob: Blob, path: tuple[str, ...]) -> str:
        name = base = re.sub(r"[^A-Za-z0-9_.-]", "", ".".join(path))[:80].strip("._") or "value"
        count = 1
        while name.lower() in self._taken:
            count += 1
            name = f"{base}-{count}"
        self._taken.add(name.lower())
        self.blobs[name] = blob
        if isinstance(blob.data, bytes):
            self.listing[name] = {"dtype": "bytes", "shape": [len(blob.data)], "digest": digest_bytes(blob.data)}
        else:
            digest = digest_bytes(blob.data.data)
            self.listing[name] = {"dtype": blob.data.dtype.name, "shape": list(blob.data.shape), "digest": digest}
        return name


def _is_stackable(value: Any) -> bool:
    return bool(
        _is_numpy(value, "ndarray")
        and not hasattr(value, "mask")
        and value.ndim > 0
        and value.size > 0
        and value.size <= 16 * len(value)
        and value.nbytes <= _STACK_UP_TO_BYTES
        and _numeric_name(value.dtype)
    )


def _unstorable(path: tuple[str, ...], fault: str) -> UnstorableError:
    subject = f'its field "{".".join(path)}"' if path else "it"
    return UnstorableError(
        f"the result cannot be cached: {subject} {fault}. A message may hold numeric arrays, bytes, strings, numbers, "
        "None, tuples, lists, dicts with string keys, and frozen dataclasses."
    )
