"""From markers to a motion of the human model. `docs/markers.md` gives the steps."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kinograph import InputError, progress
from kinograph.model import ADULT_SIZE, Bools, Character, Floats, Markers, Motion, runs_of
from kinograph_rig._markers.calibration import attach, calibrate, first_guess, misplaced, trust
from kinograph_rig._markers.cleaning import Bones, across_gaps, bridged, relabelled, stretches_in_view, untangled
from kinograph_rig._markers.labels import recognise
from kinograph_rig._markers.subject import Subject

_SAMPLE = 60  # Frames that calibration looks at.
_CUTOFF = 20.0  # Hertz. Well above what forces are smoothed at, so it does little but bridge gaps.
_RUN_ON = 0.06  # Seconds.
_POOR = 0.03  # Metres of RMS error.
_ADVICE = "Name their landmarks in a TOML file, and give it as markers"
_NO_BODY = f"the markers do not keep to a human body: too many are far from where their labels say. {_ADVICE}"


def fit_to_markers(
    markers: Markers, model: Character, *, map_file: str | os.PathLike[str] | None = None, lead_in: int = 0
) -> Motion:
    """The model, at the subject's size, in the longest stretch after `lead_in` in which the subject is in view.

    Frames keep the file's numbers: those before the stretch become the lead-in, and those after it are left off.
    Each marker's segment and error are in `origin.details["markers"]`.
    """
    usable = markers.seen & (np.arange(len(markers.seen)) >= lead_in)[:, None]
    if not usable.any():
        raise InputError(f"no marker is seen after frame {lead_in}: the file has {len(usable)} frames")
    remarks: list[str] = []
    names = {n: name for n, name in recognise(markers.names, map_file, remarks).items() if usable[:, n].any()}
    known = {n: name for n, name in names.items() if name}
    subject = _checked(model, list(known.values()), [markers.names[n] for n in names if n not in known])
    stretches = stretches_in_view(subject, usable[:, list(known)], markers.fps)
    if not stretches:
        raise InputError("the markers of the trunk and both legs are never seen together")
    first, last = max(stretches, key=lambda run: run[1] - run[0])
    points, seen = markers.positions[first:last], usable[first:last]
    mended = untangled(points, seen)

    progress("finding the markers' places")
    subject, columns = _calibrated(model, names, mended, seen)
    progress("fitting poses")
    poses, goals, kept = _poses(subject, mended[:, columns], seen[:, columns], markers.fps)

    squares, counts = (subject.misses(poses, goals) ** 2 * kept).sum(axis=0), kept.sum(axis=0)
    rejected = (seen[:, columns] & ~(kept & (goals == points[:, columns]).all(axis=2))).sum(axis=0)
    error = float(np.sqrt(squares.sum() / max(counts.sum(), 1)))
    if rejected.sum() > 0.3 * seen[:, columns].sum():
        raise InputError(_NO_BODY)
    table = {
        markers.names[column]: {
            "segment": subject.skeleton.names[subject.links[k]],
            "landmark": subject.landmarks[k] if subject.landmarks[k] == names[column] else None,
            "error": float(np.sqrt(squares[k] / counts[k])) if counts[k] else None,
            "frames": int(counts[k]),
            "strays": int(rejected[k]),
        }
        for k, column in enumerate(columns)
    }
    remarks += [
        *_view_remarks(stretches, first, last, len(usable)),
        *_gap_remarks(subject, kept, first, markers.fps),
        *_listed(
            "These markers keep to no segment, and were left out", [markers.names[n] for n in names if n not in columns]
        ),
        *_listed(
            "These markers are not where their labels say, and were put on the segments that they keep to",
            [
                markers.names[n]
                for n, name in zip(columns, subject.landmarks, strict=True)
                if names[n] not in (None, name)
            ],
        ),
        *_listed(
            "These markers stray or swap in some frames, where they were relabelled or left out",
            [f"{markers.names[n]} ({count})" for n, count in zip(columns, rejected, strict=True) if count],
        ),
    ]
    if error > _POOR * subject.scale:
        remarks.insert(0, f"The fit is poor: markers are {100 * error:.1f} cm from their places. Check their labels.")
    source = markers.origin
    origin = replace(
        source,
        inferred=source.inferred | ({"lead_in": "the subject is not yet in full view"} if first > lead_in else {}),
        remarks=(*source.remarks, *remarks),
        details={"markers": table, "marker_error": error},
    )
    return Motion(subject.skeleton, np.pad(poses, ((first, 0), (0, 0)), "edge"), markers.fps, first, origin)


def _shortages(subject: Subject) -> list[str]:
    counts = {name: subject.regions[name].sum() for name in ("trunk", "left leg", "right leg")}
    return [f"{count} on the {name}" for name, count in counts.items() if count < 3 - (name != "trunk")]


def _checked(model: Character, landmarks: Sequence[str], unknown: Sequence[str]) -> Subject:
    subject = Subject.typical(model, landmarks, 1.0)
    if short := _shortages(subject):
        cause = f"too few markers are recognised: {', '.join(short)}. A fit needs 3 on the trunk and 2 on each leg"
        raise InputError(
            " ".join([f"{cause}.", *_listed("These labels are unknown", unknown), *[f"{_ADVICE}."] * bool(unknown)])
        )
    return subject


def _calibrated(
    model: Character, names: dict[int, str | None], points: Floats, seen: Bools
) -> tuple[Subject, list[int]]:
    """The subject, and the numbers of the markers that are on it."""
    # Frames spread over the trial, and some for each marker that those would miss.
    frames = np.unique(np.linspace(0, len(seen) - 1, _SAMPLE).astype(int))
    for column in names:
        if seen[frames, column].sum() < 3 and len(own := np.flatnonzero(seen[:, column])) > 0.02 * len(seen):
            frames = np.union1d(frames, own[[len(own) // 4, len(own) // 2, 3 * len(own) // 4]])
    frames = frames[seen[frames].sum(axis=1) >= 0.5 * np.median(seen[frames].sum(axis=1))]
    points, seen = points[frames], seen[frames]
    known = {n: name for n, name in names.items() if name and seen[:, n].any()}

    for _ in range(3):
        columns = list(known)
        if _shortages(Subject.typical(model, list(known.values()), 1.0)):
            raise InputError(_NO_BODY)
        subject = first_guess(model, list(known.values()), points[:, columns], seen[:, columns])
        if not 0.25 < subject.scale < 2.5:
            raise InputError(
                f"the markers are those of a person {ADULT_SIZE * subject.scale:.3g} m tall. Give the true unit"
            )
        bones = Bones(subject, points[:, columns], seen[:, columns])
        goals = points[:, columns] = bones.unswapped(points[:, columns], seen[:, columns])
        used = bones.sound(goals, seen[:, columns])
        certainty: Floats = np.minimum(0.025 / subject.spreads.max(axis=1), 1)  # A cluster's places are not known yet.
        poses = subject.track(goals, np.asarray(used * certainty, float))
        subject, poses = calibrate(subject, goals, used, poses)
        wrong = misplaced(subject, goals, used, poses)
        if not wrong.any():
            break
        known = {n: name for (n, name), is_wrong in zip(known.items(), wrong, strict=True) if not is_wrong}

    tracks = {n: seen[:, n] for n in names if n not in columns and seen[:, n].sum() >= min(3, len(seen))}
    found = {n: place for n, own in tracks.items() if (place := attach(subject, poses[own], points[own, n]))}
    if found:
        segments, shifts = zip(*found.values(), strict=True)
        subject = replace(subject, landmarks=subject.landmarks + segments, shifts=np.vstack([subject.shifts, *shifts]))
        columns += list(found)
        subject, _ = calibrate(subject, points[:, columns], seen[:, columns], poses)
    return subject, columns


def _poses(subject: Subject, points: Floats, seen: Bools, fps: float) -> tuple[Floats, Floats, Bools]:
    """The poses, the points as they were labelled in the end, and which of those were used."""
    bones = Bones(subject, points, seen)
    points = bones.unswapped(points, seen)
    sound = bones.sound(points, seen)
    vouched = bones.vouched(points, sound)
    poses = subject.track(points, sound.astype(float))
    for reach in np.array([0.1, 0.06, 0.04]) * subject.scale:
        poses = subject.fit(points, np.where(vouched, 1, sound * trust(subject.misses(poses, points), reach)), poses)
    goals, kept = relabelled(subject, poses, points, seen, vouched)
    filled, weights = bridged(goals, kept, fps)
    starts, rests = across_gaps(subject, subject.fit(filled, weights, poses), weights > 0)
    return _smoothed(subject, filled, weights, starts, rests, fps), goals, kept


def _smoothed(subject: Subject, goals: Floats, weights: Floats, starts: Floats, rests: Floats, fps: float) -> Floats:
    """Smoothing takes the acceleration out of the last frames, so each end is first run on along a parabola."""
    if len(goals) < 2 * (count := max(round(_RUN_ON * fps), 4)):
        return subject.fit(goals, weights, starts, rests)
    onward = np.vander(np.arange(-count, 0.0), 3) @ np.linalg.pinv(np.vander(np.arange(count), 3))
    before, after = (np.tensordot(onward, subject.positions(end[:count]), 1) for end in (starts, starts[::-1]))
    weights, starts, rests = (np.pad(each, ((count, count), (0, 0)), "edge") for each in (weights, starts, rests))
    cutoff = min(_CUTOFF / subject.scale**0.5 / fps, 0.4)
    return subject.fit(np.concatenate([before, goals, after[::-1]]), weights, starts, rests, cutoff)[count:-count]


def _view_remarks(stretches: list[tuple[int, int]], first: int, last: int, count: int) -> list[str]:
    if (first, last) == (0, count):
        return []
    fates = ["earlier frames hold its first pose as a lead-in"] * (first > 0) + ["later frames were left off"] * (
        last < count
    )
    others = [f"{start}-{end}" for start, end in stretches if start != first]
    return [
        f"The subject is followed in frames {first}-{last} of {count}: {', and '.join(fates)}.",
        *_listed("It is also in view in these frames, which were not used", others),
    ]


def _gap_remarks(subject: Subject, kept: Bools, first: int, fps: float) -> list[str]:
    regions = {name: markers for name, markers in subject.regions.items() if markers.any()}
    bare = [name for name in subject.regions if name not in regions] + ["chest"] * (not subject.on("chest").any())
    remarks = _listed("These parts have no markers, so they hold a relaxed pose and forces are less exact", bare)
    gaps = [
        f"{name} {first + start}-{first + end}"
        for name, markers in regions.items()
        for start, end in runs_of(~kept[:, markers].any(axis=1))
        if end - start > 0.05 * fps
    ]
    return remarks + _listed("No marker of these parts is seen in these frames, so their motion is interpolated", gaps)


def _listed(sentence: str, items: Sequence[str]) -> list[str]:
    return [f"{sentence}: {', '.join(items[:12])}{f' and {len(items) - 12} more' * (len(items) > 12)}."] * bool(items)
