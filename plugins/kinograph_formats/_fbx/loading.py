"""Opening a file with ufbx, in the child process.

The bindings of ufbx 0.0.5 hand out elements, and the buffers of lists, without counting the reference, so both are
freed while in use. The garbage collector crashes on a scene that was freed. So here those are made immortal, no scene
is freed, the collector is off, and the process ends without tidying up once it holds too much.
"""

from __future__ import annotations

import ctypes
import re
from pathlib import Path
from typing import Any

import numpy as np

from kinograph import InputError
from kinograph.model import Floats
from kinograph.text import decode

_BINARY_MARK = b"Kaydara FBX Binary  \0\x1a"
_FIRST_RECORD = 27
_WRAPPER_BYTES = 300
_scenes: list[Any] = []


def load(path: Path, **options: bool) -> Any:
    """The scene. It is read from memory, so ufbx opens no other file."""
    import ufbx

    try:
        data = path.read_bytes()
    except OSError as fault:
        raise InputError(f"cannot read this file ({fault.strerror}).") from None
    if not data:
        raise InputError("this file is empty.")
    data = _whole_binary(data) if _BINARY_MARK.startswith(data[: len(_BINARY_MARK)]) else _whole_text(data)
    try:
        scene = ufbx.load_memory(data, file_format=ufbx.FileFormat.FBX, **options)
    except ufbx.UfbxError as fault:
        raise InputError(f'this FBX file is damaged: ufbx says "{fault}".') from None
    _scenes.append(scene)
    for element in scene.elements:
        _immortal(element)
    return scene


def reals(values: Any, width: int) -> Floats:
    """A copy of one of ufbx's lists of numbers or vectors, as rows."""
    return np.array(memoryview(_immortal(values))).reshape(-1, width) if len(values) else np.zeros((0, width))


def _immortal(thing: Any) -> Any:
    count = ctypes.c_ssize_t.from_address(id(thing))  # Every CPython object starts with its reference count.
    count.value = 1 << 29
    return thing


def bytes_held() -> int:
    return sum(scene.metadata.result_memory_used + _WRAPPER_BYTES * len(scene.elements) for scene in _scenes)


def _whole_binary(data: bytes) -> bytes:
    """Each top record starts with the place of the next, and one that starts with zero ends them."""

    def number(start: int, size: int) -> int:
        return int.from_bytes(data[start : start + size], "big" if data[22:23] == b"\1" else "little")

    place, size = _FIRST_RECORD, 8 if number(23, 4) >= 7500 else 4
    while place + size <= len(data):
        if (end := number(place, size)) <= place:
            return data
        place = end
    raise InputError(f"this FBX file is cut short: it ends at byte {len(data)}, but needs at least {place + size}.")


def _whole_text(data: bytes) -> bytes:
    """As UTF-8. ufbx takes some text that is cut short for a scene with less in it."""
    try:
        text = decode(data)
    except InputError:
        text = ""
    bare = re.sub(r'"[^"\n]*"|;[^\n]*', "", text)
    sections = set(re.findall(r"^[ \t]*(FBXHeaderExtension|Objects|Connections|Model|Takes)\s*:", bare, re.MULTILINE))
    if not sections:
        raise InputError("this is no FBX file: it has neither the binary header nor the sections of the text form.")
    lacks_links = sections & {"FBXHeaderExtension", "Objects"} and not sections & {"Connections", "Takes"}
    if bare.count("{") > bare.count("}") or lacks_links:
        cause = "it has no Connections" if lacks_links else "a { is never closed"
        raise InputError(f"this FBX file is cut short: {cause}.", line=text.count("\n") + 1)
    return text.encode()
