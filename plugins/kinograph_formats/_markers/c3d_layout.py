"""Checking that a C3D file is whole. ezc3d trusts every count in it, and hangs or crashes on a false one."""

from __future__ import annotations

import math
import struct
from pathlib import Path

from kinograph import InputError, limits
from kinograph.text import detect_encoding
from kinograph_formats._markers.recording import subjects

_BLOCK, _KEY, _DEC, _MIPS = 512, 0x50, 85, 86
_Parameters = dict[str, tuple[list[int], bytes]]
"""The dimensions and bytes of each GROUP:NAME."""
_SINGLES = (
    *("POINT:SCALE", "POINT:RATE", "POINT:FRAMES", "ANALOG:USED", "ANALOG:GEN_SCALE", "ANALOG:RATE"),
    *("ROTATION:USED", "ROTATION:DATA_START", "ROTATION:RATIO"),
)
"""ezc3d takes the first value of each, whether or not there is one."""


def c3d_subjects(path: Path) -> list[str]:
    try:
        sizes, text = checked_parameters(path).get("POINT:LABELS", ([], b""))
    except InputError:
        return []  # Reading it will say why.
    width = max(sizes[:1] or [1]) or 1
    return subjects([label_text(text[n : n + width]) for n in range(0, len(text), width)])


def label_text(data: bytes) -> str:
    data = data.partition(b"\0")[0]
    return data.decode(detect_encoding(data), errors="replace").strip()


def checked_parameters(path: Path) -> _Parameters:
    size = limits.check_size(path)
    try:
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
    is_float = head[13 if head[start + 3] == _DEC else 15] & 0x80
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
    _require_usable(parameters, held if last == 0xFFFF else frames, size, head[start + 3] == _DEC, path)
    limits.MARKERS.check(points, path)
    limits.check_motion(held if last == 0xFFFF else frames, 3 * points + analogs, path)
    return parameters


def _require_usable(parameters: _Parameters, frames: int, size: int, is_dec: bool, path: Path) -> None:
    def content(name: str) -> bytes:
        return parameters.get(name, ([], b""))[1]

    def count(name: str) -> int:
        return int.from_bytes(content(name)[:2], "little")

    def rate(name: str) -> float:
        """DEC's floats have their words swapped, and then read four times too large, which a ratio cancels."""
        data = content(name)[:4].ljust(4, b"\0")
        return abs(struct.unpack("<f", data[2:] + data[:2] if is_dec else data)[0])

    needed = [name for name in _SINGLES if name in parameters]
    # Shadow's files have no scales, and ezc3d knows that.
    if count("ANALOG:USED") and not any(name.startswith("SHADOW:") for name in parameters):
        needed += ["ANALOG:SCALE", "ANALOG:OFFSET"]
    for name in needed:
        if not content(name):
            raise InputError(f"the file is damaged: {name} has no value", path)
    samples = rate("ANALOG:RATE") / (rate("POINT:RATE") or math.inf)
    for group, each in ("ANALOG", samples), ("ROTATION", count("ROTATION:RATIO")):
        if frames * each * max(count(f"{group}:USED"), 1) > 16 * size + 100_000:
            raise InputError(f"the file is damaged: {group} declares far more samples than the file holds", path)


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
                if kind == -1 and not rank:
                    cause = f"ezc3d cannot read the text at byte {place}, which has no dimensions. Export it again"
                    raise InputError(cause, path)
                found.append((group, name, sizes, head[data:end]))
            # A description ends each entry. Some writers miscount it, but it must begin within the entry.
            (described,) = struct.unpack_from("B", head, end)
            if step and (end > body - 2 + step or (group < 0 and end + described > body + step)):
                raise struct.error
            if described > 127 and (not step or end + described > body + step):  # ezc3d would take it as negative.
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
