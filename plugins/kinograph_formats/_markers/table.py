"""The rows of numbers in TRC and MOT files, in which an empty field is a missing value."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kinograph import InputError, limits
from kinograph.model import Floats

_MISSING = re.compile(r"|[-+]?(nan(\(ind\))?|1\.#(qnan|ind)0*)|n/?a|#n/a", re.IGNORECASE)
_THOUSANDS = re.compile(r'[\s"]*[-+]?[1-9]\d{0,2},\d{3}[\s"]*')
_Row = tuple[int, str, list[str]]
"""A row's line number, its text and its cells."""


def separator(line: str) -> str | None:
    """Tabs, as the formats say, or what a spreadsheet put in their place. None is any white space."""
    return next((mark for mark in "\t;," if line.count(mark) > 1), None)


def fields(line: str, mark: str | None) -> list[str]:
    return [field.strip().strip('"') for field in _cells(line, mark)]


def _cells(line: str, mark: str | None) -> list[str]:
    """Between commas, a spreadsheet quotes a value that has a decimal comma."""
    if mark == "," and '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line]))
    return line.split(mark)


def number(text: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is no number."""
    return math.nan if _MISSING.fullmatch(text) else float(text.replace(",", "."))


def read_rows(lines: Sequence[str], first: int, width: int, mark: str | None, path: Path) -> tuple[Floats, list[int]]:
    """(rows, width) values from `lines[first:]`, and each row's line number. The last line is the unended one."""
    limits.COLUMNS.check(width, path, first)
    filled = [(place, line) for place, line in enumerate(lines[first:], first + 1) if line.strip(' \t;,"')]
    limits.FRAMES.check(len(filled), path)
    rows, numbers, doubtful = [], [], dict[int, tuple[int, str]]()
    joined = _unwrapped(filled, width, mark)
    limits.VALUES.check(len(joined or filled) * width, path)
    for place, line, cells in joined or ((place, line, _cells(line, mark)) for place, line in filled):
        if len(cells) != width and len(words := line.split()) == width and mark in ("\t", None):
            cells = words  # Columns that are lined up with several tabs, or with spaces.
        try:
            row = list(map(float, cells))
        except ValueError:
            row = [_value(cell, column, path, place) for column, cell in enumerate(cells, 1)]
            if "," in line:
                for column, cell in enumerate(cells):
                    if "," in cell and _THOUSANDS.fullmatch(cell):
                        doubtful.setdefault(column, (place, cell.strip()))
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
    _require_one_decimal_mark(doubtful, filled, mark, path)
    return np.array(rows), numbers


def _unwrapped(filled: list[tuple[int, str]], width: int, mark: str | None) -> list[_Row]:
    """The rows, if each one runs over several lines and ends with a line. Otherwise there are none."""
    if not filled or sum(map(bool, fields(filled[0][1], mark))) >= width:
        return []
    # Rows that stop early could add up by chance, but then every line begins with a later frame or time.
    try:
        leads = [number(fields(line, mark)[0]) for _, line in filled[:100]]
    except ValueError:
        return []
    if (np.diff(leads) > 0).all():
        return []
    # A separator at a break may be an empty value, or only a part of the break.
    for spare in "", f" {mark or ''}":
        rows, held = list[_Row](), list[str]()
        for place, line in filled:
            cells = _cells(line.strip(spare), mark)
            if len(cells) >= width or len(held := held + cells) > width:
                break
            if len(held) == width:
                rows.append((place, (mark or " ").join(held), held))
                held = []
        else:
            if not held:
                return rows
    return []


def _require_one_decimal_mark(
    doubtful: dict[int, tuple[int, str]], filled: list[tuple[int, str]], mark: str | None, path: Path
) -> None:
    """`doubtful` has the line and the text of a value such as 1,250, by its column."""
    for _, line in filled if doubtful else ():
        for column, cell in enumerate(_cells(line, mark) if "." in line else ()):
            if column in doubtful and re.search(r"\.\d", cell):
                place, value = doubtful[column]
                cause = f'the comma in "{value}" could mark decimals or thousands, since its column also has points'
                raise InputError(f"{cause}. Save the file with no separator of thousands", path, place)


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
