"""A glTF file in memory: its JSON, and the bytes of each buffer view."""

from __future__ import annotations

import base64
import json
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinograph import InputError, limits
from kinograph.model import Floats

Json = dict[str, Any]

VERTICES, INDICES = 34962, 34963
COMPONENTS = {5120: "|i1", 5121: "|u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


@dataclass(eq=False)
class Document:
    """Buffers are dissolved into `views` on reading, and one is packed from those on writing."""

    json: Json
    views: list[bytes] = field(default_factory=list)
    path: Path | None = None

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path)

    @contextmanager
    def reading(self, place: str) -> Iterator[None]:
        """Blame the file for JSON of the wrong shape, and name the place."""
        try:
            with np.errstate(all="ignore"):
                yield
        except KeyError as fault:
            raise self.error(f"{place} is not valid glTF: {fault} is missing or unknown") from None
        except (TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError) as fault:
            raise self.error(f"{place} is not valid glTF ({fault})") from None

    def all(self, kind: str) -> list[Json]:
        items = self.json.get(kind) or []
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise self.error(f'"{kind}" must be a list of objects')
        return items

    def index(self, kind: str, index: Any) -> int:
        count = len(self.json.get(kind) or ())
        if not isinstance(index, int | float) or not 0 <= index < count or index % 1:
            raise self.error(f"{kind}[{index!r}] is referred to, but the file has {count} {kind}")
        return int(index)

    def item(self, kind: str, index: Any) -> Json:
        number = self.index(kind, index)
        found: Json = self.json[kind][number]
        return found

    def append(self, kind: str, item: Json) -> int:
        self.json[kind] = items = self.json.get(kind) or []
        items.append(item)
        return len(items) - 1

    def stored(self, index: Any) -> NDArray[Any]:
        """An accessor's (count, width) components, of the type in which they are stored."""
        with self.reading(f"accessors[{index}]"):
            accessor = self.item("accessors", index)
            dtype, shape = COMPONENTS[accessor["componentType"]], (int(accessor["count"]), WIDTHS[accessor["type"]])
            if "bufferView" in accessor:
                values = self._elements(index, accessor, dtype, shape)
            elif shape[0] > 65536 + sum(map(len, self.views)):
                raise self.error(f"accessors[{index}] claims {shape[0]} elements, far more than the file holds")
            else:
                limits.VALUES.check(shape[0] * shape[1], self.path)
                values = np.zeros(shape, dtype)
            if sparse := accessor.get("sparse"):
                places, count = sparse["indices"], int(sparse["count"])
                rows = self._elements(index, places, COMPONENTS[places["componentType"]], (count, 1))[:, 0]
                values = values.copy()
                values[rows] = self._elements(index, sparse["values"], dtype, (count, shape[1]))
            return values

    def floats(self, index: Any) -> Floats:
        """An accessor's values, with normalised integers decoded."""
        stored = self.stored(index)
        if stored.dtype.kind != "f" and self.item("accessors", index).get("normalized"):
            return np.maximum(stored / np.iinfo(stored.dtype).max, -1.0)
        return stored.astype(np.float64)

    def _elements(self, index: int, source: Json, dtype: str, shape: tuple[int, int]) -> NDArray[Any]:
        view, size = self.index("bufferViews", source["bufferView"]), np.dtype(dtype).itemsize
        data, offset = self.views[view], int(source.get("byteOffset", 0))
        stride = int(self.json["bufferViews"][view].get("byteStride") or size * shape[1])
        end = offset + stride * (shape[0] - 1) + size * shape[1]
        if shape[0] < 1 or offset < 0 or stride < size * shape[1] or end > len(data):
            raise self.error(f"the {shape[0]} elements of accessors[{index}] do not fit in bufferViews[{view}]")
        return np.ndarray(shape, dtype, data, offset, (stride, size))

    def add_view(self, data: bytes, target: int | None = None) -> int:
        self.views.append(data)
        return self.append("bufferViews", {"target": target} if target else {})

    def add(self, values: ArrayLike, dtype: str = "<f4", target: int | None = None, bounds: bool = False) -> int:
        """The number of a new accessor, which has a view of its own."""
        array = np.asarray(values).astype(dtype)
        rows = array.reshape(len(array), -1)
        accessor = {
            "bufferView": self.add_view(rows.tobytes(), target),
            "componentType": next(code for code, known in COMPONENTS.items() if known == dtype),
            "count": len(rows),
            "type": next(name for name, width in WIDTHS.items() if width == rows.shape[1]),
        }
        return self.append("accessors", accessor | (extent(rows) if bounds else {}))

    def add_animation(self, name: str, times: Floats, tracks: list[tuple[int, str, Floats]]) -> None:
        """Each track is a node, a path, and its values at all the times."""
        keys = self.add(times, bounds=True)
        samplers = [{"input": keys, "output": self.add(values), "interpolation": "LINEAR"} for *_, values in tracks]
        targets = [{"node": node, "path": path} for node, path, _ in tracks]
        channels = [{"sampler": number, "target": target} for number, target in enumerate(targets)]
        self.append("animations", {"name": name, "samplers": samplers, "channels": channels})

    def packed(self) -> tuple[Json, bytes]:
        """The JSON with every view placed in one buffer, and that buffer."""
        views, parts, offset = [], [], 0
        for view, data in zip(self.all("bufferViews"), self.views, strict=True):
            views.append(view | {"buffer": 0, "byteOffset": offset, "byteLength": len(data)})
            parts += [data, bytes(-len(data) % 4)]
            offset += len(data) + len(parts[-1])
        labels = {key: value for buffer in self.all("buffers")[:1] for key, value in buffer.items() if key != "uri"}
        whole = self.json | {"bufferViews": views, "buffers": [labels | {"byteLength": offset}] * bool(views)}
        return {key: value for key, value in whole.items() if value != []}, b"".join(parts)

    def glb(self) -> bytes:
        whole, buffer = self.packed()
        text = json.dumps(whole, separators=(",", ":"), allow_nan=False).encode()
        chunks = [(b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", buffer)]
        body = b"".join(struct.pack("<I4s", len(data), kind) + data for kind, data in chunks if data)
        return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body

    def gltf(self) -> bytes:
        whole, buffer = self.packed()
        if buffer:
            whole["buffers"][0]["uri"] = "data:application/octet-stream;base64," + base64.b64encode(buffer).decode()
        return json.dumps(whole, indent=1, allow_nan=False).encode() + b"\n"


def extent(rows: NDArray[Any]) -> Json:
    return {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
