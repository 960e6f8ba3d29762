"""Reading TRC: a header of named values, a line of marker names, and a row of x, y and z for each frame."""

from __future__ import annotations

import itertools
import math
import re
from pathlib import Path

import numpy as np

from kinograph import InputError, limits
from kinograph.model import Floats
from kinograph.text import decode, detect_encoding, encoding_remarks, read_text
from kinograph_formats._markers.recording import Recording, subjects
from kinograph_formats._markers.table import check_row_count, fields, read_rows, separator
from kinograph_formats._numbers import number_in

_NAMES = re.compile(r'[\s"]*frame\s?#?[\s",;]+time', re.IGNORECASE)
_ROW = re.compile(r'[\s"]*[-+]?\d')


def trc_subjects(path: Path) -> list[str]:
    try:
        return subjects(_labels(read_text(path).split("\n", 50)[:50], path)[1])
    except InputError:
        return []  # Reading it will say why.


def read_trc(path: Path) -> Recording:
    data = limits.read_bytes(path)
    lines = decode(data, path, encoding=(encoding := detect_encoding(data))).split("\n")
    del data
    place, labels = _labels(lines, path)
    header = _header(lines[:place])
    first = next((n for n in range(place + 1, len(lines)) if _ROW.match(lines[n])), len(lines))
    # The axes' line counts unnamed markers too, which Motion Analysis puts last.
    axes = re.findall(r"\b[Xx]\d+\b", " ".join(lines[place + 1 : first]))
    labels += [""] * (len(axes) - len(labels))
    limits.MARKERS.check(len(labels), path, place + 1)
    mark = separator(lines[first]) if first < len(lines) else None
    if mark == "," and separator(lines[place]) != ",":
        mark = None  # They are decimal commas.
    table, numbers = read_rows(lines, first, 2 + 3 * len(labels), mark or separator(lines[place]), path)
    _require_lined_up(table, numbers, path)
    remarks = check_row_count(len(table), number_in(header.get("numframes", "")), lines, path)
    remarks += encoding_remarks(encoding, labels)
    fps = _rate(number_in(header.get("datarate", "")), table[:, 1], remarks)
    points = _on_frames(table, fps, numbers, path).reshape(-1, len(labels), 3)
    return Recording(labels, points, fps, header.get("units", ""), np.nan_to_num(table[0, 1]), remarks=remarks)


def _labels(lines: list[str], path: Path) -> tuple[int, list[str]]:
    place = next((n for n, line in enumerate(lines[:50]) if _NAMES.match(line)), None)
    if place is None:
        raise InputError('this is not a TRC file: no line of marker names begins with "Frame#" and "Time"', path)
    names = [name for name in fields(_NAMES.sub("", lines[place], count=1), separator(lines[place])) if name]
    if not names:
        raise InputError("no markers are named", path, place + 1)
    return place, names


def _header(lines: list[str]) -> dict[str, str]:
    filled = [line for line in lines if line.strip(" \t;,")]
    for keys, values in itertools.pairwise(filled):
        if "datarate" in keys.lower():
            if separator(keys) == ",":
                keys, values = (" ".join(fields(each, ",")) for each in (keys, values))
            return dict(zip(*(re.findall(r'[^\s;"]+', each) for each in (keys.lower(), values)), strict=False))
    return {}


def _require_lined_up(table: Floats, lines: list[int], path: Path) -> None:
    """Rows may stop early, so a column that was lost would otherwise shift every coordinate unseen."""
    frames, present = np.nan_to_num(table[:, 0], posinf=0, neginf=0), np.isfinite(table[:, 2:])
    is_partial = present.reshape(len(table), -1, 3).sum(axis=2) % 3 != 0
    is_timed = np.allclose(frames, table[:, 1])  # Some writers put the time in both.
    # Lines that are short, and whose first numbers go up and down, are parts of wrapped rows.
    is_wrapped = not present[:, -1].any() and (np.diff(frames) < 0).sum() > max(len(frames) / 5, 1)
    if (
        is_wrapped
        or is_partial.any(axis=1).all()
        or not (is_timed or np.allclose(frames, np.rint(frames), rtol=0, atol=1e-3))
    ):
        needs = "each needs a frame's number, a time, and x, y and z for each marker"
        raise InputError(f"the rows do not line up with the names: {needs}", path, lines[0])


def _rate(stated: float, times: Floats, remarks: list[str]) -> float:
    """The header's, which is exact, unless the rounded times plainly run at another."""
    steps = np.diff(times)
    if not len(steps) or not (steps >= 0).all() or not 0 < steps.sum() < math.inf:
        return stated if stated > 0 else 0.0
    rate = 1 / float(steps[steps <= 1.5 * np.percentile(steps, 75) + 1e-3].mean() or steps.mean())
    if abs(rate / stated - 1) < 0.02 + 0.01 / steps.sum() if stated > 0 else False:
        return stated
    rate = round(rate) if abs(rate - round(rate)) < 5e-4 * rate else rate
    if stated > 0:
        remarks.append(f"The header says {stated:g} frames a second, but the times run at {rate:g}, which was used.")
    return float(rate)


def _on_frames(table: Floats, fps: float, lines: list[int], path: Path) -> Floats:
    """The coordinates, with an empty row for each frame that both the numbers and the times skip."""
    steps = np.diff(table[:, 0])
    skips = (steps > 1) & (np.abs(np.diff(table[:, 1]) * fps - steps) < 0.5)
    if not skips.any():
        return table[:, 2:]
    if steps[skips].sum() > 10 * len(table):
        raise InputError("most frames are missing: the numbers jump here", path, lines[(steps * skips).argmax() + 1])
    limits.check_motion(len(table) + int(steps[skips].sum()), table.shape[1], path)
    frames = np.r_[0, np.cumsum(np.where(skips, steps, 1))].astype(np.int64)
    filled = np.full((frames[-1] + 1, table.shape[1] - 2), np.nan)
    filled[frames] = table[:, 2:]
    return filled
