"""Checking that a C3D file is whole. ezc3d trusts every count in it, and hangs or crashes on a false one."""

from __future__ import annotations

import math
import struct
from pathlib import Path

from kinograph import InputError
from kinograph_formats._markers.recording import subjects

_BLOCK, _KEY, _MIPS = 512, 0x50, 86
_Parameters = dict[str, tuple[list[int], bytes]]
"""The dimensions and bytes of each GROUP:NAME."""


def c3d_subjects(path: Path) -> list[str]:
    try:
        sizes, text = checked_parameters(path).get("POINT:LABELS", ([], b""))
    except InputError:
        return []  # Reading it will say why.
    width = max(sizes[:1] or [1]) or 1
    return subjects([text[n : n + width].decode(errors="replace").strip() for n in range(0, len(text), width)])


def checked_parameters(path: Path) -> _Parameters:
    try:
        size = path.stat().st_size
        with path.open("rb") as stream:
            head = stream.read(2 * 256 * _BLOCK)  # Parameters begin within 255 blocks, and fill at most as many.
    except OSError as fault:
        raise InputError(f"cannot read this file ({fault.strerror})", path) from None
    if len(head) < 2 or head[1] != _KEY or head[0] < 2:
        raise InputError("this is not a C3D file: it does not begin as one does", path)
    start = (head[0] - 1) * _BLOCK
    if size < start + 4:
        raise InputError(f"the file is cut short: it ends at byte {size}, before its parameters", path)
    if head[start + 3] == _MIPS:
        raise InputError("ezc3d cannot read big-endian (SGI/MIPS) C3D files. Save it again in Intel's order", path)
    points, analogs, first, last, _, _, data_block = struct.unpack_from("<5HIH", head, 2)
    if size < (data_start := (data_block - 1) * _BLOCK):
        raise InputError(f"the file is cut short: it ends at byte {size}, within its parameters", path)
    parameters = _walk(head, start + 4, path)

    # The scale's sign tells floats from integers. DEC's floats keep it in their first word.
    is_float = head[13 if head[start + 3] == 85 else 15] & 0x80
    frame_size, frames = (4 * points + analogs) * (4 if is_float else 2), last - first + 1
    if (ends := parameters.get("TRIAL:ACTUAL_END_FIELD")) and last == 0xFFFF and len(ends[1]) == 4:
        frames = int.from_bytes(ends[1], "little") - first + 1
    elif last == 0xFFFF:  # A long take, or one whose length was never written down.
        frames = 1
    used = int.from_bytes(parameters.get("POINT:USED", ([], b""))[1][:2], "little")
    if not points or not used:
        raise InputError("this C3D file holds no markers", path)
    if used != points:
        raise InputError(f"the file is damaged: its header has {points} points, and POINT:USED has {used}", path)
    if data_start <= start or frames < 1:
        raise InputError(f"the file is damaged: its header puts frames {first} to {last} at block {data_block}", path)
    if (held := (size - data_start) // frame_size) < frames:
        raise InputError(f"the file is cut short: it holds {held} of its {frames} frames", path)
    return parameters


def _walk(head: bytes, place: int, path: Path) -> _Parameters:
    groups, found = {}, []
    try:
        while length := abs(struct.unpack_from("b", head, place)[0]):
            group, name, step = struct.unpack_from(f"<b{length}sH", head, place + 1)
            body = place + length + 4
            if group < 0:
                groups[-group], end = name, body
            else:
                kind, rank = struct.unpack_from("bB", head, body)
                sizes, data = list(head[body + 2 : body + 2 + rank]), body + 2 + rank
                end = data + abs(kind) * math.prod(sizes)
                if not group or kind not in (-1, 1, 2, 4) or rank > 7:
                    raise struct.error
                found.append((group, name, sizes, head[data:end]))
            # A description ends each entry. Some writers miscount it, but it must begin within the entry.
            (described,) = struct.unpack_from("B", head, end)
            if step and (end > body - 2 + step or (group < 0 and end + described > body + step)):
                raise struct.error
            if not step:
                break
            place = body - 2 + step
    except struct.error:
        raise InputError(f"the file is damaged: the parameter at byte {place} makes no sense", path) from None
    return {
        (groups.get(group, b"") + b":" + name).decode("latin-1").upper(): (sizes, data)
        for group, name, sizes, data in found
    }
