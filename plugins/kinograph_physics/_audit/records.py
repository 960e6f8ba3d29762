"""An audit as JSON, as CSV and as a row of the summary."""

from __future__ import annotations

import io
import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from kinograph import Summary
from kinograph.model import Assessment, Audit, Contacts, Floats, Measures, Motion, Support, runs_of
from kinograph_physics._audit.plates import plate_figures
from kinograph_physics._audit.verdict import typical_gravity

_NOTABLE_DROP = 1  # Points of score.

FORMAT = 1


def audit_record(clip: Assessment) -> dict[str, Any]:
    motion, body, contacts, measures, audit = clip.motion, clip.body, clip.contacts, clip.measures, clip.audit
    series = measures.series
    distances = series["cop_distance_normalised"][np.isfinite(series["cop_distance_normalised"])]
    touches = {part: runs_of(contacts.touching[:, own].any(axis=1)) for part, own in body.points_by_part.items()}
    inferred = dict(motion.origin.inferred)
    if contacts.floor_inferred:
        inferred["floor"] = "the plane that the footholds agree on"
    if not motion.lead_in:
        inferred.pop("lead_in", None)
    return {
        "format": FORMAT,
        "score": audit.score,
        "unit": motion.origin.unit,
        "up": motion.origin.up,
        "fps": motion.fps,
        "frames": motion.frame_count,
        "lead_in": motion.lead_in,
        "inferred": inferred,
        "body": {"kind": body.kind, "size": body.size, "mass": body.mass},
        "floor": {
            "height": contacts.floor,
            "centre": contacts.centre,
            "slope": contacts.slope,
            "velocity": contacts.floor_velocity,
        },
        "supports": [{"x": s.x, "z": s.z, "height": s.height, "slope": s.slope} for s in contacts.supports],
        "expected_gravity": measures.figures["gravity"],
        "cutoff": measures.figures["cutoff"],
        "figures": {
            "gravity": typical_gravity(audit.flights),
            "cop_inside": _mean(distances <= 0),
            "cop_within_one_radius": _mean(distances <= 1),
            "friction": _percentile(series["friction"], 95),
            "skate": _percentile(series["skate"], 50),
            "floating": _percentile(series["floating"], 95),
            "penetration": _percentile(series["penetration"], 95),
        },
        "faults": [asdict(fault) for fault in audit.faults],
        "flights": [{key: value for key, value in asdict(f).items() if key != "path"} for f in audit.flights],
        "touches": {part: runs for part, runs in touches.items() if runs},
        "untouched": [asdict(stretch) for stretch in audit.untouched],
        "remarks": [*motion.origin.remarks, *audit.remarks],
        **({"markers": markers} if (markers := motion.origin.details.get("markers")) else {}),
        **({"plates": plates} if (plates := plate_figures(measures)) else {}),
    }


def json_bytes(record: dict[str, Any]) -> bytes:
    return (json.dumps(_rounded(record), indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def csv_bytes(motion: Motion, contacts: Contacts, measures: Measures) -> bytes:
    """A row for each frame. A measure that is undefined in a frame is left empty."""
    names = [
        f"{name}_{axis}" if values.ndim > 1 else name
        for name, values in measures.series.items()
        for axis in "xyz"[: values[0].size]
    ]
    table = np.column_stack([motion.times, *measures.series.values()])
    row_format = ",".join(["%.6f"] * table.shape[1]) + ",%d,%s\n"
    stream = io.StringIO()
    stream.write(",".join(["time", *names, "frame", "support"]) + "\n")
    supports = {support.value: support.name.lower() for support in Support}
    for frame, (row, support) in enumerate(zip(table.round(6) + 0.0, contacts.support.tolist(), strict=True)):
        stream.write((row_format % (*row.tolist(), frame, supports[support])).replace("nan", ""))
    return stream.getvalue().encode()


def summary_row(audit: Audit, before: Audit | None) -> Summary:
    gravity = typical_gravity(audit.flights)
    columns: dict[str, str | int | float | bool | None] = {"score": audit.score}
    if before is not None:
        left = {frame for stretch in audit.untouched for frame in range(stretch.start, stretch.end)}
        columns |= {"score_before": before.score, "frames_left": len(left)}
    columns |= {
        "faults": len(audit.faults),
        "worst_fault": audit.faults[0].text if audit.faults else "",
        "flights": len(audit.flights),
        "gravity": None if gravity is None else round(gravity, 2),
    }
    count = f"{len(audit.faults) or 'no'} fault{'s' * (len(audit.faults) != 1)}"
    headline = f"Score {audit.score:g}, {count}."
    if before is not None:
        headline = f"Score {before.score:g} before and {audit.score:g} after, with {count} left."
        if audit.score < before.score - _NOTABLE_DROP:
            headline = f"Worse than the source: score {before.score:g} before and {audit.score:g} after, with {count}."
    return Summary(columns, (headline, *(fault.text for fault in audit.faults[:3]), *audit.remarks))


def contact_summary(contacts: Contacts) -> Summary:
    notes = []
    if contacts.floor_inferred:
        tilt = math.degrees(math.hypot(*contacts.slope))
        notes.append(f"Inferred: floor at {contacts.floor * 100:.1f} cm" + f", tilted {tilt:.1f}°" * (tilt > 0.2) + ".")
    if contacts.supports:
        notes.append(f"Given: {len(contacts.supports)} support{'s' * (len(contacts.supports) > 1)} besides the floor.")
    if speed := math.hypot(*contacts.floor_velocity):
        notes.append(f"The floor moves at {speed:.2f} m/s: a treadmill or an in-place clip.")
    return Summary({"floor": round(contacts.floor, 3)}, tuple(notes))


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None


def _percentile(values: Floats, percent: float) -> float | None:
    return float(np.nanpercentile(values, percent)) if np.isfinite(values).any() else None


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return float(f"{value:.6g}") + 0.0 if isinstance(value, float) else value
