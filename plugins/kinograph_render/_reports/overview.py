"""The panel on a library's index: scores, gravity across clips, and Shapiro and Lee's histograms, as inline SVG."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kinograph.model import AuditSummary, Histogram, Ints
from kinograph_render._reports.page import template

_FLIGHT_CHARTS = {
    "straightness": "(a) Path from a straight line",
    "linear_momentum_x": "(b) Linear momentum, x",
    "linear_momentum_z": "(c) Linear momentum, z",
    "angular_momentum_x": "(d) Angular momentum, x",
    "angular_momentum_y": "(e) Angular momentum, y",
    "angular_momentum_z": "(f) Angular momentum, z",
}
_NEAR = 0.1


class Chart(NamedTuple):
    title: str
    note: str
    counts: list[int]
    good: list[bool]
    ticks: list[tuple[float, str]]
    """A share of the width, and a label."""


def write_overview(tallies: Mapping[str, AuditSummary]) -> str:
    """It reads each audit_summary once."""
    scores, ratios, expected = [], {}, 1.0
    sums: dict[str, tuple[Histogram, Ints]] = {}
    for name, audit_summary in tallies.items():
        scores.append(audit_summary.score)
        if audit_summary.gravities:
            expected = audit_summary.expected_gravity
            ratios[name] = float(np.median(audit_summary.gravities)) / expected
        for key, histogram in audit_summary.histograms.items():
            sums[key] = histogram, np.add(sums[key][1] if key in sums else 0, histogram.counts)

    counts = np.histogram(scores, 20, (0, 100))[0].tolist()
    note = f"Median {np.median(scores):.0f}" if scores else ""
    overall = [Chart("Score", note, counts, [False] * 20, [(n / 4, str(25 * n)) for n in range(5)])]
    finding, odd = "No clip has a flight long enough to tell its gravity.", []
    if ratios:
        values = np.array(list(ratios.values()))
        low, median, high = np.percentile(values, [25, 50, 75]) * expected
        near = int((np.abs(values - 1) <= _NEAR).sum())
        finding = (
            f"Gravity is within {_NEAR:.0%} of {expected:g} g in {near:,} of {len(values):,} clips with flights. "
            f"The median is {median:.2f} g, and half lie from {low:.2f} to {high:.2f} g."
        )
        octaves = np.log2(np.clip(values, 0.25, 4))
        ticks = [((2 + n) / 4.2 + 0.1 / 4.2, f"{expected * 2.0**n:g} g") for n in range(-2, 3)]
        counts = np.histogram(octaves, 21, (-2.1, 2.1))[0].tolist()
        overall.append(
            Chart("Gravity of each clip", "The median of its flights", counts, [n == 10 for n in range(21)], ticks)
        )
        furthest = sorted(ratios, key=lambda name: -abs(np.log(max(ratios[name], 1e-3))))[:5]
        odd = [(name, ratios[name] * expected) for name in furthest if abs(ratios[name] - 1) > _NEAR]

    flights = [_chart(title, *sums[key], _NEAR) for key, title in _FLIGHT_CHARTS.items() if key in sums]
    ground = [_chart(gait.capitalize(), *sums[f"cop_{gait}"], 0) for gait in ("walking", "running") if sums]
    return template("overview.html").render(finding=finding, odd=odd, overall=overall, flights=flights, ground=ground)


def _chart(title: str, bins: Histogram, counts: Ints, limit: float) -> Chart:
    edges = np.linspace(bins.low, bins.high, len(counts) + 1).round(9)
    limit = max(limit, float(np.diff(edges)[0].round(9))) if limit else 0
    good = (edges[1:] <= limit) & ((edges[:-1] >= -limit) | (not limit))
    verdict = f"within {limit:g}" if limit else "inside"
    total = counts.sum()
    note = f"{counts[good].sum() / total:.0%} of {total:,} frames {verdict}" if total else "No frames"
    if not limit and counts.any():
        note += f", {counts[edges[1:] <= 1].sum() / counts.sum():.0%} within 1"
    marks = edges[:: 4 if bins.low != -bins.high else 5]
    ticks = [((edge - bins.low) / (bins.high - bins.low), f"{edge + 0:g}") for edge in marks.tolist()]
    return Chart(title, note, counts.tolist(), good.tolist(), ticks)
