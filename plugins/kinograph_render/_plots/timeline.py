"""The geometry of the contact timeline, which the page draws as SVG."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from kinograph.model import Audit, Body, Contacts, Support, runs_of
from kinograph_render._parts import PLOT_LEFT, PLOT_RIGHT

_SPAN = PLOT_RIGHT - PLOT_LEFT


class Bar(NamedTuple):
    x: float
    width: float
    title: str


class Row(NamedTuple):
    label: str
    style: str
    bars: list[Bar]


class Timeline(NamedTuple):
    rows: list[Row]
    ticks: list[tuple[float, int]]


def frame_ticks(frames: int) -> list[int]:
    power = 10 ** max(math.floor(math.log10(frames / 10)), 0)
    step = next(step * power for step in (1, 2, 5, 10) if frames <= 12 * step * power)
    return list(range(0, round(frames * 0.985) + 1, step))


def merged(runs: Iterable[tuple[int, int]], gap: float) -> list[tuple[int, int]]:
    """Runs that are less than `gap` apart become one, which bounds the size of a long clip's page."""
    joined: list[tuple[int, int]] = []
    for start, end in sorted(runs):
        if joined and start - joined[-1][1] < gap:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def timeline(body: Body, contacts: Contacts, audit: Audit, frames: int) -> Timeline:
    """A row for each part that touches, each kind of support and each kind of fault, on an axis of `frames`."""

    def row(label: str, style: str, runs: list[tuple[int, int]]) -> Row:
        scale, label = _SPAN / frames, label.replace("_", " ")
        bars = [
            Bar(round(PLOT_LEFT + start * scale, 1), round(max((end - start) * scale, 1), 1), f"{start}-{end}")
            for start, end in merged(runs, 1.5 / scale if len(runs) > 100 else 0)
        ]
        return Row(label, style, bars)

    rows = [row("lead-in", "unjudged", runs_of(contacts.support == Support.LEAD_IN))]
    for part, points in body.points_by_part.items():
        rows.append(row(part, "touch", runs_of(contacts.touching[:, points].any(axis=1))))
    rows.append(row("flight", "flight", contacts.flights))
    rows.append(row("unseen support", "unjudged", runs_of(contacts.support == Support.UNSEEN)))
    for kind in dict.fromkeys(fault.kind for fault in audit.faults):
        rows.append(row(kind, "fault", [(fault.start, fault.end) for fault in audit.faults if fault.kind == kind]))
    ticks = [(round(PLOT_LEFT + frame * _SPAN / frames, 1), frame) for frame in frame_ticks(frames)]
    return Timeline([row for row in rows if row.bars], ticks)
