"""The rows of numbers in TRC and MOT files, in which an empty field is a missing value."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kinograph import InputError
from kinograph.model import Floats

_MISSING = re.compile(r"|[-+]?(nan(\(ind\))?|1\.#(qnan|ind)0*)|n/?a|#n/a", re.IGNORECASE)


def separator(line: str) -> str | None:
    """Tabs, as the formats say, or what a spreadsheet put in their place. None is any white space."""
    return next((mark for mark in "\t;," if line.count(mark) > 1), None)


def fields(line: str, mark: str | None) -> list[str]:
    return [field.strip().strip('"') for field in line.split(mark)]


def number(text: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is no number."""
    return math.nan if _MISSING.fullmatch(text) else float(text.replace(",", "."))


def read_rows(lines: Sequence[str], first: int, width: int, mark: str | None, path: Path) -> tuple[Floats, list[int]]:
    """(rows, width) values from `lines[first:]`, and each row's line number. The last line is the unended one."""
    rows, numbers = [], []
    for place, line in enumerate(lines[first:], first + 1):
        if not line.strip(' \t;,"'):
            continue
        cells = line.split(mark)
        if len(cells) != width and len(words := line.split()) == width and mark in ("\t", None):
            cells = words  # Columns that are lined up with several tabs, or with spaces.
        try:
            row = list(map(float, cells))
        except ValueError:
            row = [_value(cell, column, path, place) for column, cell in enumerate(cells, 1)]
        if len(row) < width and place == len(lines):
            raise InputError(f"the file is cut short: its last row has {len(row)} of {width} values", path, place)
        # Only separators keep the columns apart, so with them a row may stop early where its last values are missing.
        if not all(map(math.isnan, row[width:])) or (len(row) < width and (mark is None or len(row) < 2)):
            raise InputError(f"this row has {len(row)} values, but the names above need {width}", path, place)
        if width > 64 * len(line) + 4096:
            raise InputError(f"this row is far too short for the {width} columns that are named above", path, place)
        rows.append(np.array(row[:width] + [math.nan] * (width - len(row))))
        numbers.append(place)
    if not rows:
        raise InputError("there are no rows of numbers after the header", path, len(lines))
    return np.array(rows), numbers


def _value(cell: str, column: int, path: Path, line: int) -> float:
    try:
        return number(cell.strip().strip('"'))
    except ValueError:
        cause = f'value {column} on this line is "{cell.strip()[:30]}", which is not a number'
        raise InputError(cause, path, line) from None


def check_row_count(rows: int, declared: float, lines: Sequence[str], path: Path) -> list[str]:
    """A remark if the header's count is wrong. Whole rows that end in a line break may have been trimmed by hand."""
    if math.isnan(declared) or rows == declared:
        return []
    if rows < declared and lines[-1].strip():
        raise InputError(f"the file is cut short: it holds {rows} of its {declared:.0f} rows", path, len(lines))
    return [f"The header promises {declared:.0f} rows, but there are {rows}."]
