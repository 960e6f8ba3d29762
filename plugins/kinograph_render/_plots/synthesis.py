"""The plots of a synthesis over time: contact force, the limits on it, what is left in flight, and momentum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kinograph.model import Floats, Measures, Timeline
from kinograph_render import _palette as palette
from kinograph_render._parts import PLOT_LEFT, PLOT_RIGHT
from kinograph_render._phases import limit_shares, phase_colours
from kinograph_render._plots.sheet import add_legend, decimate, dress, plot_sheet, show_at_least, svg

_AXES = {"x, to the left": palette.TRACK, "y, up": palette.SUPPORT, "z, forwards": palette.GIVEN}
_OWN_PANELS = 6
"""Further limits share one panel."""


class _Panel(NamedTuple):
    title: str
    hint: str
    unit: str
    lines: list[tuple[Floats, str]]
    least: tuple[float, float]
    """The range shown however little happens, so that noise does not look like a fault."""
    height: int = 72
    limit: float | None = None


def draw_synthesis_plots(measures: Measures, timeline: Timeline, fps: float, weight: float) -> bytes:
    """An SVG file. `weight` is in newtons."""
    panels = _panels(measures, timeline, fps, weight)
    edges = timeline.boundaries
    spans = list(zip(edges.tolist(), np.diff(edges).tolist(), strict=False))
    with plot_sheet([panel.height for panel in panels]) as (figure, rows):
        for axes, panel in zip(rows, panels, strict=True):
            where = axes.get_xaxis_transform()
            axes.broken_barh(spans, (0, 1), transform=where, facecolors=phase_colours(timeline), edgecolor="white")
            for values, colour in panel.lines:
                frames, kept = decimate(values)
                axes.plot(frames / fps, kept, color=colour, linewidth=1.7 if len(spans) < 16 else 1.1)
            if panel.limit:
                axes.axhline(panel.limit, color=palette.FAULT, linewidth=1, dashes=(4, 3))
            show_at_least(axes, *panel.least)
            axes.set_xlim(0, edges[-1])
            dress(axes, panel.title, panel.hint, panel.unit)
            axes.grid(axis="y", color="white")
            axes.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10]))
            axes.xaxis.set_major_formatter("{x:g} s")
        _name_phases(rows[0], timeline)
        handles = [Line2D([], [], color=colour, label=name) for name, colour in _AXES.items()]
        add_legend(figure, [*handles, Line2D([], [], color=palette.FAULT, linewidth=1, dashes=(4, 3), label="Limit")])
        return svg(figure)


def _panels(measures: Measures, timeline: Timeline, fps: float, weight: float) -> list[_Panel]:
    def components(values: Floats) -> list[tuple[Floats, str]]:
        return list(zip(values.T, _AXES.values(), strict=True))

    series = measures.series
    force, height = series["force"], series["com"][:, 1]
    hint = "From all contacts together. Standing still is 1 up."
    panels = [_Panel("Contact force", hint, "body weights", components(force), (0, 1), 190), *_limit_panels(measures)]
    if (flying := _in_flight(timeline, np.arange(len(force)) / fps)).any():
        for name, unit in ("force", "N"), ("torque", "N·m"):
            left = np.where(flying[:, None], weight * series[name], np.nan)
            hint = f"It should be 0. The most is {np.nanmax(np.abs(left)):.2g} {unit}."
            title, span = f"{name.capitalize()} left in flight", (-weight / 1000, weight / 1000)
            panels.append(_Panel(title, hint, unit, components(left), span))
    middle, spin = float(height.mean()), components(series["angular_momentum"])
    rise = [(height, palette.CHANGED)]
    return [
        *panels,
        _Panel("Height of the centre of mass", "A parabola in flight.", "m", rise, (0.97 * middle, 1.03 * middle), 110),
        _Panel(
            "Angular momentum", "About the centre of mass. Level in flight.", "m²/s per kg", spin, (-0.01, 0.01), 110
        ),
    ]


def _limit_panels(measures: Measures) -> list[_Panel]:
    shares = limit_shares(measures)
    peaks = {name: float(np.nanmax(values)) for name, values in shares.items()}
    ranked = sorted(shares, key=lambda name: -peaks[name])
    others = ranked[_OWN_PANELS:] if len(ranked) > _OWN_PANELS + 1 else []
    groups = {name[:1].upper() + name[1:]: [name] for name in shares if name not in others}
    groups |= {f"{len(others)} other limits": others} if others else {}
    return [
        _Panel(
            title,
            f"At most {max(peaks[name] for name in names):.0f}% of the limit.",
            "% used",
            [(shares[name], palette.CHANGED) for name in names],
            (0, 105),
            limit=100,
        )
        for title, names in groups.items()
    ]


def _in_flight(timeline: Timeline, times: Floats) -> np.ndarray:
    """Force may jump at a boundary, so a frame on one counts as contact."""
    airborne = np.array([not phase.holds for phase in timeline.phases])
    before, after = (np.searchsorted(timeline.boundaries[1:-1], times + nudge) for nudge in (-1e-6, 1e-6))
    return np.asarray(airborne[before] & airborne[after])


def _name_phases(axes: Axes, timeline: Timeline) -> None:
    """Above the lines: across if the names fit their phases, or else upright."""
    edges, names = timeline.boundaries, [phase.name[:14] for phase in timeline.phases]
    widths = np.diff(edges) / edges[-1] * (PLOT_RIGHT - PLOT_LEFT)
    upright = [width < 6.6 * len(name) for width, name in zip(widths, names, strict=True)]
    needed = 10 + max(6.6 * len(name) if turned else 12 for name, turned in zip(names, upright, strict=True))
    low, high = axes.get_ylim()
    axes.set_ylim(low, low + (high - low) / (1 - needed / axes.bbox.height))
    written = -np.inf
    for name, turned, time in zip(names, upright, (edges[:-1] + edges[1:]) / 2, strict=True):
        if (x := time / edges[-1] * (PLOT_RIGHT - PLOT_LEFT)) - written >= 11:
            where = axes.get_xaxis_transform()
            axes.text(time, 0.975, name, transform=where, ha="center", va="top", rotation=90 * turned, fontsize=11)
            written = x
