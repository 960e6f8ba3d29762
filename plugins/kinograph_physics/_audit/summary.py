"""The per-frame errors of Shapiro and Lee's Figures 6 and 7, counted for one clip."""

from __future__ import annotations

import numpy as np

from kinograph.model import Audit, AuditSummary, Body, Contacts, Floats, Histogram, Measures, Motion, Support
from kinograph_physics._audit.flights import flight_errors

_BINS = 20
_RANGES = {"straightness": (0.0, 0.5)}
_RANGES |= {f"linear_momentum_{axis}": (-1.0, 1.0) for axis in "xz"}
_RANGES |= {f"angular_momentum_{axis}": (-2.0, 2.0) for axis in "xyz"}
_RANGES |= dict.fromkeys(("cop_walking", "cop_running"), (-1.0, 4.0))


def summarise_clip(motion: Motion, body: Body, contacts: Contacts, measures: Measures, audit: Audit) -> AuditSummary:
    values: dict[str, list[Floats]] = {name: [] for name in _RANGES}
    for flight in audit.flights:
        errors = flight_errors(measures, body, motion.fps, flight.start, flight.end)
        if errors.straightness is not None:
            values["straightness"].append(errors.straightness)
        for name, axes, found in ("linear", "xz", errors.linear), ("angular", "xyz", errors.angular):
            for axis, column in zip(axes, () if found is None else found.T, strict=False):
                values[f"{name}_momentum_{axis}"].append(column)

    # A travelling frame is running if a flight comes within a stride on both sides of it, and walking if on neither.
    time_scale, frames = body.time_scale, np.arange(motion.frame_count)
    speed = np.linalg.norm((measures.series["linear_momentum"] / body.mass - contacts.floor_velocity)[:, ::2], axis=1)
    flown, reach = np.r_[0, np.cumsum(contacts.support == Support.FLIGHT)], round(0.4 * time_scale * motion.fps)
    before = flown[frames] > flown[np.maximum(frames - reach, 0)]
    after = flown[np.minimum(frames + reach + 1, len(frames))] > flown[frames]
    distances = measures.series["cop_distance_normalised"]
    travelling = np.isfinite(distances) & (contacts.support == Support.GROUND) & (speed > 0.4 * time_scale)
    values["cop_walking"].append(distances[travelling & ~before & ~after])
    values["cop_running"].append(distances[travelling & before & after])

    histograms = {}
    for name, (low, high) in _RANGES.items():
        bins = np.clip(np.ceil((np.concatenate([[], *values[name]]) - low) / (high - low) * _BINS) - 1, 0, _BINS - 1)
        histograms[name] = Histogram(low, high, tuple(np.bincount(bins.astype(int), minlength=_BINS).tolist()))
    expected = measures.figures["gravity"]
    gravities = tuple(flight.gravity for flight in audit.flights if flight.gravity_margin < 0.25 * expected)
    return AuditSummary(audit.score, expected, gravities, histograms)
