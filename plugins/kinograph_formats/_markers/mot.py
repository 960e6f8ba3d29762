"""Reading ground forces from OpenSim's MOT and STO tables, and finding the table that goes with a trial."""

from __future__ import annotations

import glob
import math
import re
from pathlib import Path

import numpy as np

from kinograph import InputError, InputFile, limits
from kinograph.model import GroundForces
from kinograph.text import read_text
from kinograph_formats._markers.table import check_row_count, fields, read_rows, separator

SUFFIXES = ".mot", ".sto"
_KINDS_OF_FILE = re.compile(r"grfs?|forces?|ground|reactions?|markers?|motion|capture", re.IGNORECASE)
_NUMBERED = re.compile(r"(?P<kind>[fpm])(?P<plate>\d+)_(?P<axis>[123xyz])")  # As OpenSim converts C3D: f1_1, p1_2.
# As the plates' own programs write them: Fx1, FP1_COPy.
_LETTERED = re.compile(r"(?P<before>.*[\W_\d])?(?P<kind>f|cop|p|t)[._]?(?P<axis>[xyz])(?P<after>[\W_\d].*)?")
_WORDED = re.compile(
    r"(?P<stem>.*(force|torque|moment|cop|grf).*?)[._]*(?P<kind>(?<=[._\d])[vfpmt])?[._]?(?P<axis>[xyz])"
)
_LONGEST_NAME = 200  # No force has a longer one, and the patterns would take long to say so.


class NoForces(InputError):
    """A sound table of something else, such as joint angles."""


def tables_beside(file: InputFile) -> list[Path]:
    """Those whose names are the trial's, but for words such as grf and markers: walk_grf.mot, grf_walk.mot."""

    def words(path: Path) -> list[str]:
        return re.findall(r"[^\W_]+", _KINDS_OF_FILE.sub(" ", path.stem))

    pattern = "*".join(["", *map(glob.escape, words(file.path)), ".[mMsS][oOtT][tToO]"])
    found = [path for path in file.beside(pattern) if words(path) == words(file.path)]
    return sorted(
        (path for path in found if path.suffix.lower() in SUFFIXES), key=lambda path: "grf" not in path.stem.lower()
    )


def read_mot(path: Path, remarks: list[str]) -> GroundForces:
    """In the file's own axes and unit of length, and on its own clock."""
    lines = read_text(path).split("\n")
    ended = next((n + 1 for n, line in enumerate(lines) if line.strip(' \t;,"').lower() == "endheader"), 0)
    place = next((n for n in range(ended, len(lines)) if re.match(r'(?i)[\s"]*time\b', lines[n])), None)
    if place is None:
        raise InputError('this is not a MOT or STO file: no line of column names begins with "time"', path)
    mark = separator(lines[place])
    names = [name.lower() for name in fields(lines[place], mark) if name]
    limits.COLUMNS.check(len(names), path, place + 1)
    plates = _plates(names)
    if not plates:
        cause = "no columns hold a force and its point, as ground_force_vx, vy, vz and ground_force_px, py, pz do"
        raise NoForces(cause, path, place + 1)
    table, numbers = read_rows(lines, place + 1, len(names), mark, path)
    declared = re.search(r"(?i)(?:nrows|datarows)[\s=]+(\d+)", "\n".join(lines[:place]))
    miscounted = check_row_count(len(table), float(declared[1]) if declared else math.nan, lines, path)
    remarks += [f"{path.name}: {remark}" for remark in miscounted]
    times = np.where(np.isfinite(table[:, 0]), table[:, 0], np.nan)
    if len(wrong := np.flatnonzero(~(np.diff(times, prepend=times[0]) >= 0))):
        raise InputError("the time on this line is missing, or earlier than the one before", path, numbers[wrong[0]])

    pushes = table[:, [plate["f"] for plate in plates.values()]]
    if len(gaps := np.flatnonzero(~np.isfinite(pushes).all(axis=(1, 2)))):
        where = f"{len(gaps)} of the rows of {path.name}, first on line {numbers[gaps[0]]}"
        remarks.append(f"A force is missing in {where}. It is taken as 0.")
    known = np.append(np.isfinite(table).any(axis=0), False)
    for name, plate in plates.items():
        if known[plate.get("m", [-1])].sum() == 2:  # One alone is usual: that about the vertical.
            remarks.append(f'In {path.name}, the torque of plate "{name}" lacks an axis. It is taken as 0.')
    # A plate with no load has no point, which some files write as NaN. The extra column stands for a missing torque.
    table = np.column_stack([np.where(np.abs(table) < 1e12, table, 0), np.zeros(len(table))])
    force, point, torque = (table[:, [plate.get(kind, [-1] * 3) for plate in plates.values()]] for kind in "fpm")
    return GroundForces(tuple(plates), times, force, np.cross(point, force) + torque)


def _plates(names: list[str]) -> dict[str, dict[str, list[int]]]:
    """The x, y and z columns of each plate's force (f), point (p) and torque about that point (m)."""
    plates: dict[str, dict[str, list[int]]] = {}
    repeats: dict[tuple[str, str, int], str] = {}
    for column, name in enumerate(names):
        if len(name) > _LONGEST_NAME:
            continue
        if found := _NUMBERED.fullmatch(name):
            plate, kind = found["plate"], found["kind"]
        elif (found := _LETTERED.fullmatch(name)) and not re.search("force|torque|moment|grf", name):
            plate = "_".join(re.findall(r"[^\W_]+", f"{found['before'] or ''}_{found['after'] or ''}")) or "0"
            kind = {"cop": "p", "t": "m"}.get(found["kind"], found["kind"])
        elif found := _WORDED.fullmatch(name):
            stem = found["stem"]
            plate = "_".join(re.findall(r"[^\W_]+", re.sub(r"ground|force|torque|moment|cop|grf", "_", stem))) or "0"
            kind = "p" if found["kind"] == "p" or "cop" in stem else "f"
            kind = "m" if found["kind"] in ("m", "t") or re.search("torque|moment", stem) else kind
        else:
            continue
        axis = "xyz123".index(found["axis"]) % 3
        # Older files give both feet the same names.
        plate = repeats.get(key := (plate, kind, axis), plate)
        while (columns := plates.setdefault(plate, {}).setdefault(kind, [-1] * 3))[axis] >= 0:
            plate += "'"
        columns[axis], repeats[key] = column, plate
    return {name: plate for name, plate in plates.items() if min(plate.get("f", [-1])) >= 0 and "p" in plate}
