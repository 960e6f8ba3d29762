"""From the bytes of a .glb or .gltf file, and those beside it, to a document."""

from __future__ import annotations

import io
import json
import re
import struct
from pathlib import Path
from typing import BinaryIO

from kinograph import InputError, InputFile, limits
from kinograph.text import decode
from kinograph_formats._gltf.document import Document, Json
from kinograph_formats._gltf.uris import Unreachable, fetch, shown

# Materials, textures and lights are passed through, so their extensions need no understanding.
_SUPPORTED = re.compile(r"KHR_(mesh_quantization|animation_pointer)|[A-Z0-9]+_(materials|texture|lights)_\w+")
_REPACKING = ("EXT_meshopt_compression", "KHR_meshopt_compression")


def open_json(path: Path) -> Document:
    """The JSON alone. A GLB's binary chunk is not read."""
    return _read(path, with_binary=False)[0]


def open_document(file: InputFile) -> Document:
    document, binary = _read(file.path, with_binary=True)
    with document.reading("extensionsRequired"):
        required = document.json.get("extensionsRequired") or []
        unknown = [name for name in required if not _SUPPORTED.fullmatch(name)]
    if unknown:
        advice = "Export it without compression" if "compression" in "".join(unknown) else "Export it without that"
        raise document.error(f"the file requires the extension {', '.join(unknown)}, which is not supported. {advice}")
    _load_views(document, binary, file)
    return document


def from_glb(data: bytes) -> Document:
    """A document that `Document.glb` packed."""
    document, binary = _parse(io.BytesIO(data), None, with_binary=True)
    _load_views(document, binary, None)
    return document


def _read(path: Path, with_binary: bool) -> tuple[Document, bytes | None]:
    limits.check_size(path)
    try:
        with path.open("rb") as stream:
            return _parse(stream, path, with_binary)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from error


def _parse(stream: BinaryIO, path: Path | None, with_binary: bool) -> tuple[Document, bytes | None]:
    size, _, start = stream.seek(0, io.SEEK_END), stream.seek(0), stream.read(12)
    if not size:
        raise InputError("the file is empty", path)
    if not b"glTF".startswith(start[:4]):
        return Document(_json(start + stream.read(), path), path=path), None
    if size < 20:
        raise InputError(f"the file is cut short: it ends in its header, after {size} bytes", path)
    _, version, length = struct.unpack("<4sII", start)
    if version != 2:
        raise InputError(f"this is GLB version {version}, and only version 2 can be read", path)
    if length > size:
        raise InputError(f"the file is cut short: it has {size} of the {length} bytes that its header declares", path)
    chunks: dict[bytes, bytes] = {}
    while (offset := stream.tell()) + 8 <= length and len(chunks) < 1 + with_binary:
        count, kind = struct.unpack("<I4s", stream.read(8))
        if offset + 8 + count > size:
            raise InputError(f"the file is cut short: the chunk at byte {offset} needs {count} bytes", path)
        chunks[kind] = stream.read(count)
    if b"JSON" not in chunks:
        raise InputError("the file does not begin with a JSON chunk, as a GLB must", path)
    return Document(_json(chunks[b"JSON"], path), path=path), chunks.get(b"BIN\0")


def _json(data: bytes, path: Path | None) -> Json:
    text = decode(data, path)
    try:
        # JSON has no NaN, but some exporters write it in bounds and extras.
        found = json.loads(text, parse_constant=lambda _: None)
    except json.JSONDecodeError as fault:
        is_cut = fault.pos >= len(text.rstrip()) or fault.msg.startswith("Unterminated")
        cause = "the file is cut short" if is_cut else "this is neither a GLB nor the JSON of a glTF"
        raise InputError(f"{cause} ({fault.msg}: column {fault.colno})", path, fault.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or has a number that is too long", path) from None
    if not isinstance(found, dict) or not isinstance(found.get("asset"), dict):
        raise InputError('this JSON is no glTF: it has no "asset"', path)
    if (version := str(found["asset"].get("version"))).partition(".")[0] != "2":
        raise InputError(f"this is glTF version {version}, and only version 2 can be read", path)
    return found


def _load_views(document: Document, binary: bytes | None, file: InputFile | None) -> None:
    buffers, held = [], 0
    for index, buffer in enumerate(document.all("buffers")):
        with document.reading(f"buffers[{index}]"):
            uri = buffer.get("uri")
            name = f"buffers[{index}], {'the binary chunk' if uri is None else shown(uri)},"
            try:
                data = fetch(uri, file) if uri is not None else None if index else binary
            except Unreachable as fault:
                raise document.error(f"{name} {fault}") from None
            if data is None:
                raise document.error(f"{name} is missing")
            if len(data) < buffer["byteLength"]:
                raise document.error(f"{name} is cut short: it has {len(data)} of {buffer['byteLength']} bytes")
            buffers.append(data)
            limits.UNPACKED_BYTES.check(held := held + len(data), document.path)
            _drop_repacking(buffer)
    allowance = 16 * held  # Views may overlap, but each is copied.
    for index, view in enumerate(document.all("bufferViews")):
        with document.reading(f"bufferViews[{index}]"):
            data = buffers[document.index("buffers", view["buffer"])]
            start, length = int(view.get("byteOffset", 0)), int(view["byteLength"])
            if start < 0 or not 0 <= length <= min(len(data) - start, allowance):
                raise document.error(f"bufferViews[{index}] does not fit in its buffer of {len(data)} bytes")
            allowance -= length
            document.views.append(data[start : start + length])
            _drop_repacking(view)


def _drop_repacking(item: Json) -> None:
    """An optional compressed copy points into a buffer, where nothing keeps its place. The plain data stays."""
    for name in _REPACKING:
        item.get("extensions", {}).pop(name, None)
