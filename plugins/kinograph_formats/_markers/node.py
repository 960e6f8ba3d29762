"""The node that reads a trial: its markers, and the forces that were measured with them."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kinograph import InputError, InputFile, node
from kinograph.formats import FrameRate, Hints, Unit, UpAxis
from kinograph.model import GroundForces, Markers
from kinograph_formats._conventions import TO_Y_UP
from kinograph_formats._markers.c3d import read_c3d
from kinograph_formats._markers.mot import SUFFIXES, NoForces, read_mot, tables_beside
from kinograph_formats._markers.recording import markers_of
from kinograph_formats._markers.trc import read_trc

_READERS = {".c3d": read_c3d, ".trc": read_trc}
_LARGEST_OFFSET = 50.0  # Newtons. A plate that never reads less is bearing weight.
_REACH, _ROOM = 1.0, 10.0  # Metres from a body: where its ground forces act, and where its laboratory ends.


class Trial(NamedTuple):
    markers: Markers | None
    ground_forces: GroundForces | None


@node
def read_markers(
    *,
    file: InputFile,
    unit: Unit | None = None,
    up: UpAxis | None = None,
    fps: FrameRate | None = None,
    forces: InputFile | None = None,
) -> Trial:
    """Read the markers of a C3D or TRC file, and any measured ground forces. Other kinds of file give neither.

    Args:
        file: The clip.
        unit: Metres per file unit, or a name such as mm.
        up: The file's up axis: x, y or z, with a minus sign if negative.
        fps: The true frame rate, if the file's is wrong.
        forces: A MOT or STO file of ground forces. By default a C3D's own plates, or such a file beside the clip.
    """
    path, suffix = file.path, file.path.suffix.lower()
    if suffix in SUFFIXES:
        cause = (
            "this is a table of forces or joint angles, and no clip. Ground forces go with the markers of their "
            "trial: give the TRC or C3D file as clips, and this one as forces"
        )
        raise InputError(cause, path)
    if suffix not in _READERS:
        return Trial(None, None)
    recording = _READERS[suffix](path)
    hints = Hints.given(unit, up, fps)
    markers = markers_of(recording, hints, path, file.part)
    remarks, origin = list(markers.origin.remarks), markers.origin

    plates = recording.plates
    if plates is not None and plates.corners is not None and forces is None:
        corners = plates.corners @ TO_Y_UP[origin.up].T * origin.unit
        plates = replace(plates, moments=plates.moments * origin.unit, corners=corners)
    else:
        plates = _table(forces.path if forces else None, file, remarks)
        plates = plates and replace(plates, times=plates.times - _clock(plates, recording.start, markers))
    if plates is not None:
        stretch = recording.fps / markers.fps if recording.fps > 0 else 1.0
        plates = _zeroed(_upright(replace(plates, times=plates.times * stretch), origin.up))
        if plates.times[0] > len(markers.seen) / markers.fps or plates.times[-1] < 0:
            plates = None
            remarks.append("The measured forces were left out, since their times are not those of the markers.")
        elif plates.corners is None:
            plates = _in_metres(plates, markers, remarks)
    return Trial(replace(markers, origin=replace(origin, remarks=tuple(remarks))), plates)


def _table(given: Path | None, file: InputFile, remarks: list[str]) -> GroundForces | None:
    if given is not None:
        return read_mot(given, remarks)
    for path in tables_beside(file):
        try:
            plates = read_mot(path, remarks)
        except InputError as fault:  # Nobody asked for this file, so it must not fail the clip.
            if not isinstance(fault, NoForces) or re.search("(?i)grf|force", path.stem):
                remarks.append(f"No forces were taken from {InputError(fault.cause, path.name, fault.line)}.")
            continue
        remarks.append(f"The measured forces are those of {path.name}.")
        return plates
    return None


def _clock(plates: GroundForces, start: float, markers: Markers) -> float:
    """The table's time at the first frame. One made from a cropped C3D file counts from that frame, as we do."""
    lasts_as_long = abs(plates.times[-1] - len(markers.seen) / markers.fps) < 2 / markers.fps
    return 0.0 if plates.times[0] == 0 and lasts_as_long and start > 2 / markers.fps else start


def _upright(plates: GroundForces, up: str) -> GroundForces:
    """Forces share the markers' axes, unless they push along Y or Z instead. The ground pushes, and never pulls."""
    push = plates.forces.sum(axis=(0, 1))
    other = "y" if abs(push[1]) >= abs(push[2]) else "z"
    turn = TO_Y_UP[other if abs(TO_Y_UP[other][1] @ push) > 3 * abs(TO_Y_UP[up][1] @ push) else up]
    pulls = (plates.forces @ turn[1]).min() < -max((plates.forces @ turn[1]).max(), 2 * _LARGEST_OFFSET)
    turn = -turn if pulls else turn
    return replace(plates, forces=plates.forces @ turn.T, moments=plates.moments @ turn.T)


def _in_metres(plates: GroundForces, markers: Markers, remarks: list[str]) -> GroundForces:
    """A table states no unit of length. It is the one in which the forces act under the body."""
    frames = np.clip(np.rint(plates.times * markers.fps), 0, len(markers.seen) - 1).astype(int)
    counts = markers.seen.sum(axis=1)[frames]
    rows, columns = np.nonzero((plates.forces[..., 1] > 2 * _LARGEST_OFFSET) & (counts > 0)[:, None])
    if not len(rows):
        return plates
    centres = (markers.positions * markers.seen[..., None]).sum(axis=1)[frames[rows]] / counts[rows, None]
    forces, moments = plates.forces[rows, columns], plates.moments[rows, columns]

    def miss(unit: float) -> float:
        """From the markers' centre to the forces' lines of action."""
        turning = unit * moments - np.cross(centres, forces)
        return float(np.median(np.linalg.norm(turning, axis=1) / np.linalg.norm(forces, axis=1)))

    # Near the origin, any smaller unit fits too. So metres come first, and then the markers' own unit.
    if miss(1.0) < _ROOM:
        unit = 1.0
    elif miss(markers.origin.unit) < _REACH:
        unit = markers.origin.unit
    else:
        unit = min(0.01, 0.001, key=miss)
    if miss(unit) > _REACH:
        advice = "Check that they share the markers' axes and origin"
        remarks.append(f"The measured forces pass {miss(unit):.1f} m from the body. {advice}.")
    return replace(plates, moments=plates.moments * unit)


def _zeroed(plates: GroundForces) -> GroundForces:
    """Without what each plate reads while nothing is on it."""
    forces, moments = plates.forces.copy(), plates.moments.copy()
    for plate in range(len(plates.names)):
        idle = np.linalg.norm(forces[:, plate], axis=1) < _LARGEST_OFFSET
        if idle.mean() > 0.1:
            for values in forces, moments:
                values[:, plate] -= np.median(values[idle, plate], axis=0)
    return replace(plates, forces=forces, moments=moments)
