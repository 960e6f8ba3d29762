"""Reading a table of numbers from text."""

from __future__ import annotations

import math
import re

import numpy as np

from kinograph import InputError, limits
from kinograph.model import Floats, Ints

LARGEST = 1e12


def number_in(word: str) -> float:
    """NaN if the word is no number. A comma serves as the point."""
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return math.nan


def read_numbers(text: bytes, file: str, first_line: int) -> tuple[Floats, Ints]:
    """All the values in order, and how many stand on each line.

    They are separated by white space, on lines that end in LF. Without any decimal point, a comma serves as one.
    """
    from kinograph_formats._number_kernel import scan

    point = ord("." if b"." in text else ",")
    counts = np.zeros(text.count(b"\n") + 1, dtype=np.int64)
    values = np.empty(_room(text, file))
    count, stop = scan(np.frombuffer(text, dtype=np.uint8), point, LARGEST, values, counts)
    if stop >= 0:
        line = text.count(b"\n", 0, stop)
        word = re.split(rb"\s", text[stop : stop + 30])[0].decode(errors="replace")
        cause = f'value {counts[line] + 1} on this line is "{word}", which is not a usable number'
        raise InputError(cause, file, first_line + line)
    values.resize(count, refcheck=False)
    return values, counts


def _room(text: bytes, file: str) -> int:
    """A bound on the count of values. Where the quick one is past the limit, they are counted."""
    if (room := len(text) // 2 + 1) > limits.VALUES.most:
        letters, step = np.frombuffer(text, dtype=np.uint8), 1 << 20
        blocks = (letters[at : at + step + 1] > ord(" ") for at in range(0, len(text), step))
        room = 1 + sum(int(np.count_nonzero(is_word[1:] > is_word[:-1])) for is_word in blocks)
        limits.VALUES.check(room - 1, file)
    return room
