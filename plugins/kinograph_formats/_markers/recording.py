"""From what a marker file says to messages: one subject's points, in metres with Y up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.formats import UNITS, Hints, metres_per
from kinograph.model import Bools, Floats, GroundForces, Markers, Origin
from kinograph_formats._conventions import TO_Y_UP, unit_name

_FEWEST = 10  # Markers on a subject. Fewer are on a prop.
_HEIGHTS = 0.2, 4.0  # Metres that markers on a person can span.


@dataclass
class Recording:
    """A file's content in its own axes and unit. `points` is (frames, labels, 3), with NaN where one is not seen."""

    labels: list[str]
    points: Floats
    fps: float
    unit: str
    start: float = 0.0
    """The time of the first frame, on the clock that a file of forces shares."""
    plates: GroundForces | None = None
    """With times from the first frame, and lengths in the file's unit."""
    remarks: list[str] = field(default_factory=list)


def subjects(labels: Sequence[str]) -> list[str]:
    """The prefixes, as in Anna:LASI, that have enough markers to be people, if there are several."""
    counts = Counter(label.rpartition(":")[0] for label in labels)
    found = [name for name, count in counts.items() if name and count >= _FEWEST]
    return found if len(found) > 1 else []


def markers_of(recording: Recording, hints: Hints, path: Path, subject: str | None) -> Markers:
    remarks, inferred = list(recording.remarks), {}
    with np.errstate(invalid="ignore"):
        # Many exporters write a lost marker as zeros.
        seen = np.asarray((np.abs(recording.points) < 1e9).all(axis=2) & recording.points.any(axis=2))
    if not seen.any():
        raise InputError("no marker is seen in any frame", path)
    kept = _of_subject(recording.labels, seen.sum(axis=0) > 0, subject, path, remarks)
    points, seen = np.where(seen[:, kept, None], recording.points[:, kept], 0), seen[:, kept]
    if (fps := hints.fps or recording.fps) <= 0 or not np.isfinite(fps):
        raise InputError(f"the frame rate is {recording.fps:g}. Give the true one as fps", path)

    low, high = _bounds(points, seen)
    if (up := hints.up) is None:
        up, inferred["up"] = _up(low, high, recording.plates)
    if (unit := hints.unit) is None:
        unit, evidence = _unit(recording.unit, float(np.median(np.linalg.norm(high - low, axis=1))))
        inferred["unit"] = evidence
    origin = Origin(path.suffix.lower()[1:], unit, up, inferred, tuple(remarks))
    names = _distinct([recording.labels[n].rpartition(":")[2].strip() for n in kept])
    return Markers(names, points @ TO_Y_UP[up].T * unit, seen, fps, origin)


def _of_subject(labels: list[str], used: Bools, subject: str | None, path: Path, remarks: list[str]) -> list[int]:
    prefixes = [label.rpartition(":")[0] for label in labels]
    counts = Counter(prefix for prefix, is_used in zip(prefixes, used, strict=True) if is_used)
    if subject is not None and subject not in counts:
        raise InputError(f'no marker of a subject "{subject}" is seen. {suggest(subject, filter(None, counts))}', path)
    # Points with no prefix beside a subject's are unlabelled ones, however many they are.
    chosen = subject or max(counts, key=lambda name: (bool(name) and counts[name] >= _FEWEST, counts[name]))
    if subject is None and (others := [name for name in counts if name not in (chosen, "")]):
        remarks.append(f"The markers of {', '.join(others)} were left out.")
    return [n for n, prefix in enumerate(prefixes) if prefix == chosen and used[n]]


def _distinct(labels: list[str]) -> tuple[str, ...]:
    names: dict[str, None] = {}
    latest: dict[str, str] = {}
    for number, label in enumerate(labels, 1):
        name = latest.get(label, label) if label else f"*{number}"
        while name in names:
            name += "'"
        names[name], latest[label] = None, name
    return tuple(names)


def _bounds(points: Floats, seen: Bools) -> tuple[Floats, Floats]:
    """The box round the markers in some of the fullest frames, without the outermost one, which may be a stray."""
    counts = seen.sum(axis=1)
    frames = np.flatnonzero(counts >= 0.8 * counts.max())
    ranked = [np.sort(points[frame, seen[frame]], axis=0) for frame in frames[:: len(frames) // 200 + 1]]
    spare = int(counts.max() >= _FEWEST)
    return np.array([each[spare] for each in ranked]), np.array([each[-1 - spare] for each in ranked])


def _up(low: Floats, high: Floats, plates: GroundForces | None) -> tuple[str, str]:
    size = max(float(np.median(np.linalg.norm(high - low, axis=1))), 1e-12)
    costs = {}
    for name, rotation in TO_Y_UP.items():
        bottom, top = np.sort([low @ rotation[1], high @ rotation[1]], axis=0) / size
        grounded = min(np.abs(bottom).mean(), 0.3) + min(np.subtract(*np.percentile(bottom, [75, 25])), 0.3)
        costs[name] = 2 * grounded - np.percentile(top - bottom, 75) + 0.3 * name.startswith("-")
    up = min(costs, key=lambda name: costs[name])
    if plates is not None:
        push = np.abs(plates.forces.sum(axis=1).mean(axis=0))
        if push.max() > max(50, 3 * np.median(push)):
            axis = "xyz"[push.argmax()]
            return min(axis, f"-{axis}", key=lambda name: costs[name]), "the force plates push along it"
    return up, "the markers rise along it from near zero"


def _unit(stated: str, span: float) -> tuple[float, str]:
    try:
        unit = metres_per(stated)
    except InputError:
        unit = None
    if unit and _HEIGHTS[0] < span * unit < _HEIGHTS[1]:
        return unit, "the file says so"
    best = min((UNITS[name] for name in ("m", "cm", "mm", "inch")), key=lambda u: abs(np.log(span * u / 1.5 + 1e-12)))
    if unit and not 0.7 < span * best < 2.5:
        return unit, "the file says so"
    instead = f", and {span * unit:.3g} m in the {unit_name(unit)} that the file states" if unit else ""
    return best, f"the markers then span {span * best:.2f} m{instead}"
