"""Scanning decimal numbers: nearly all the work of reading a text clip."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from kinograph.mechanics.simd.compiling import kernel
from kinograph.model import Floats, Ints

_POWERS = 10.0 ** np.arange(23)
_NEWLINE, _SPACE, _PLUS, _MINUS, _ZERO, _NINE, _EXPONENT, _LOWER_CASE = b"\n +-09e "


@kernel("number reading")
def scan(text: NDArray[np.uint8], point: int, largest: float, values: Floats, counts: Ints) -> tuple[int, int]:
    """Returns how many values were read, and where the first bad one starts, or -1."""
    at = count = line = 0
    size = len(text)
    while at < size:
        if text[at] <= _SPACE:
            line += text[at] == _NEWLINE
            at += 1
            continue
        start = at
        sign = -1.0 if text[at] == _MINUS else 1.0
        at += text[at] == _MINUS or text[at] == _PLUS
        mantissa = digits = exponent = decimals = 0
        while at < size:
            if _ZERO <= text[at] <= _NINE:
                if mantissa < 10**17:
                    mantissa = mantissa * 10 + (np.int64(text[at]) - _ZERO)  # type: ignore[assignment]
                    exponent -= decimals
                else:
                    exponent += 1 - decimals
                digits += 1
            elif text[at] == point and not decimals:
                decimals = 1
            else:
                break
            at += 1
        if digits and at + 1 < size and text[at] | _LOWER_CASE == _EXPONENT:
            direction = -1 if text[at + 1] == _MINUS else 1
            at += 1 + (text[at + 1] == _MINUS or text[at + 1] == _PLUS)
            power = digits = 0
            while at < size and _ZERO <= text[at] <= _NINE:
                power = min(power * 10 + (np.int64(text[at]) - _ZERO), 9999)  # type: ignore[assignment]
                digits += 1
                at += 1
            exponent += direction * power
        value = mantissa / _POWERS[-exponent] if -len(_POWERS) < exponent <= 0 else mantissa * 10.0**exponent
        if not digits or (at < size and text[at] > _SPACE) or not value < largest:
            return count, start
        values[count] = sign * value
        count += 1
        counts[line] += 1
    return count, -1
