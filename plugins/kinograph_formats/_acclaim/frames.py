"""Parsing the frames of an AMC file, with no loop over its lines."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from kinograph import InputError, limits
from kinograph.model import Floats, Ints
from kinograph_formats._numbers import read_numbers

_MOST_HELD = 1000  # Values in the result for each in the file: a bound on what a small file can make us allocate.
_POINT = re.compile(rb"[ \t,(][-+]?\d*+\.")  # In a value: a bone's name may have one too.
_BLOCK_BYTES = 1 << 22


def parse_frames(
    text: str, columns: dict[str, list[int]], file: str, asf_name: str, first_line: int, remarks: list[str]
) -> tuple[Floats, int]:
    """A row of DOFs for each frame, and the first frame's number. The text begins with that number.

    A bone that a frame leaves out holds its last values. One that no frame has gets NaN.
    """
    data, names = re.sub(rb"#.*", b"", text.encode()), [name.encode() for name in columns]
    data = data.translate(bytes.maketrans(b"(),", b"   ")) if _POINT.search(data) else data
    sizes = np.array([*map(len, columns.values()), 0, 1])  # The last two are a stranger's and a frame number's.
    bare, lines, bones = _without_names(data, names, sizes)
    if len(strangers := np.flatnonzero(bones == len(names))):
        line = int(lines[strangers[0]])
        word = data.split(b"\n", line + 1)[line].split()[0][:40].decode(errors="replace")
        doubt = "Is the file cut short?" if line == lines[-1] else "Is that the right skeleton?"
        raise InputError(f'"{word}" is no frame number and no bone of {asf_name}. {doubt}', file, first_line + line)
    values, counts = read_numbers(bare, file, first_line)
    counts, frame_of = np.add.reduceat(counts, lines), np.cumsum(bones < 0) - 1
    starts, count, width = np.cumsum(counts) - counts, int(frame_of[-1]) + 1, sum(map(len, columns.values()))
    limits.check_motion(count, width, file)

    wanted = sizes[bones]
    if len(wrong := np.flatnonzero(counts != wanted)):
        at = wrong[0]
        cause = f'"{list(columns)[bones[at]]}" has {counts[at]} values, but {asf_name} gives it {wanted[at]} DOFs'
        cause = cause if bones[at] >= 0 else "expected a frame's number alone, or a bone's name and values"
        is_cut = at == len(lines) - 1 and counts[at] < wanted[at]
        raise InputError("the file is cut short: " * bool(is_cut) + cause, file, first_line + int(lines[at]))
    if len(values) == count or count * width > _MOST_HELD * len(values) + 10**6:
        raise InputError("its frames hold no values, or almost none", file, first_line)

    rows, partial, absent, unfinished = np.full((count, width), np.nan), list[str](), list[str](), list[str]()
    for bone, (name, dofs) in enumerate(columns.items()):
        own = np.flatnonzero(bones == bone)
        if len(again := own[1:][np.diff(frame_of[own]) == 0]):
            cause = f'"{name}" comes twice in one frame. Is a frame\'s number missing?'
            raise InputError(cause, file, first_line + int(lines[again[0]]))
        if len(own):
            held = np.maximum(np.searchsorted(frame_of[own], np.arange(count), side="right") - 1, 0)
            rows[:, dofs] = values[starts[own[held], None] + np.arange(len(dofs))]
        if dofs and len(own) < count:
            is_last_only = len(own) == count - 1 and len(own) and frame_of[own[-1]] < count - 1
            (unfinished if is_last_only else partial if len(own) else absent).append(name)
    if unfinished and not partial:
        cause = f'the file is cut short: its last frame lacks "{unfinished[0]}"'
        raise InputError(cause, file, first_line + int(lines[-1]))
    if partial:
        remarks.append(f"Some frames leave out {_listed(partial + unfinished)}: each holds its last values.")
    if absent:
        remarks.append(f"No frame has {_listed(absent)}: each stays at rest.")
    numbers = values[starts[bones < 0]]
    if len(skips := np.flatnonzero(np.diff(numbers) != 1)):
        before, after = numbers[skips[0] : skips[0] + 2]
        remarks.append(f"Frame {after:g} follows frame {before:g}. Frames are taken as evenly spaced, as they come.")
    return rows, int(numbers[0])


def _without_names(data: bytes, names: list[bytes], sizes: Ints) -> tuple[bytes, Ints, Ints]:
    """The text with the names blanked, the lines on which a row begins, and each one's bone.

    That is -1 for a line that begins with a whole number, and the count of names for one that begins with a stranger.
    """
    if len({name.lower() for name in names}) == len(names):
        data, names = data.lower(), [name.lower() for name in names]
    width = max(*map(len, names), 15) + 1
    text = np.frombuffer(b" " + data + b" " * width, np.uint8).copy()
    is_word = text > ord(" ")
    starts = np.flatnonzero(is_word[1:] & ~is_word[:-1]) + 1
    firsts = np.searchsorted(starts, np.append(0, np.flatnonzero(text == ord("\n"))))
    word_counts = np.diff(np.r_[firsts, len(starts)])
    lines = np.flatnonzero(word_counts)
    starts = starts[firsts[lines]]

    is_numeric, word_counts = np.isin(text[starts], list(b"+-.,0123456789")), word_counts[lines]
    known, step = np.array(names, f"S{width}"), _BLOCK_BYTES // width
    blocks = [slice(at, at + step) for at in range(0, len(lines), step)]
    bones = np.concatenate([_take_names(text, starts[block], word_counts[block], known) for block in blocks])

    # Numbers after a bone that still lacks some are the rest of its row. A whole one alone is a frame's number.
    is_rest = is_numeric & ((bones == len(names)) | ((bones < 0) & (word_counts > 1)))
    if is_rest.any():
        owners = np.maximum.accumulate(np.where(is_rest, 0, np.arange(len(lines))))
        before = np.cumsum(word_counts) - word_counts
        is_rest &= (bones[owners] >= 0) & (before - before[owners] <= sizes[bones[owners]])
    return text.tobytes(), lines[~is_rest], bones[~is_rest]


def _take_names(text: NDArray[np.uint8], starts: Ints, word_counts: Ints, known: NDArray[np.bytes_]) -> Ints:
    """The bone of each line that begins at one of `starts`. Its name is blanked in the text."""
    letters: NDArray[np.uint8] = np.lib.stride_tricks.sliding_window_view(text, known.itemsize)[starts]
    inside = np.logical_and.accumulate(letters > ord(" "), axis=1)
    letters *= inside
    words = letters.view(known.dtype)[:, 0]
    order = np.argsort(known)
    nearest = order[np.searchsorted(known[order], words).clip(max=len(known) - 1)]
    bones = np.where(known[nearest] == words, nearest, len(known))
    # A bone may be called by a number, but then values follow.
    bones[np.char.isdigit(words) & ((word_counts == 1) | (bones == len(known)))] = -1
    for column, is_name in enumerate((inside & ((bones >= 0) & (bones < len(known)))[:, None]).T):
        text[starts[is_name] + column] = ord(" ")
    return bones


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
