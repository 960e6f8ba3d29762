"""The report's plots, one above another on the timeline's frame axis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kinograph.model import Audit, Floats, Measures
from kinograph_render import _palette as palette
from kinograph_render._plots.sheet import BINS, add_legend, decimate, dress, plot_sheet, show_at_least, svg
from kinograph_render._plots.timeline import frame_ticks, merged


class _Panel(NamedTuple):
    title: str
    hint: str
    unit: str
    values: Callable[[dict[str, Floats]], Floats]
    height: int = 84
    least: tuple[float, float] | None = None
    """The range shown however little happens, so that noise does not look like a fault."""
    guide: float | None = None
    faults: tuple[str, ...] = ()
    measured: bool = False
    """Whether force plates give these values too."""


_PANELS = (
    _Panel("Height of the centre of mass", "In flight it should follow the dashed arc.", "m",
           lambda series: series["com"][:, 1], 150, faults=("gravity", "arc")),
    _Panel("Push on the floor", "1 when standing, 0 in flight, and never below 0.", "body weights",
           lambda series: series["force"][:, 1], least=(0, 2), guide=0, faults=("pull", "impact"), measured=True),
    _Panel("Angular momentum", "Its size should be level in flight.", "m²/s per kg",
           lambda series: np.linalg.norm(series["angular_momentum"], axis=1), least=(0, 0.1), faults=("spin",)),
    _Panel("Balance", "How far the centre of pressure is outside the support. Below 0 is inside.", "cm",
           lambda series: 100 * series["cop_distance"], least=(-10, 10), guide=0, faults=("balance",)),
    _Panel("Foot skate", "How fast a part slides while it bears weight.", "cm/s",
           lambda series: 100 * series["skate"], least=(0, 20), faults=("skate",)),
)  # fmt: skip
_PLATE_PANELS = (
    _Panel("Force along x", "The measured line is pale where the plates do not carry the whole body.", "body weights",
           lambda series: series["force"][:, 0], least=(-0.1, 0.1), guide=0, measured=True),
    _Panel("Force along z", "", "body weights",
           lambda series: series["force"][:, 2], least=(-0.1, 0.1), guide=0, measured=True),
    _Panel("Centre of pressure along x", "From the point under the centre of mass.", "cm",
           lambda series: 100 * (series["cop_x"] - series["com"][:, 0]), 110, least=(-10, 10), measured=True),
    _Panel("Centre of pressure along z", "", "cm",
           lambda series: 100 * (series["cop_z"] - series["com"][:, 2]), 110, least=(-10, 10), measured=True),
)  # fmt: skip


def draw_plots(states: Sequence[tuple[Measures, Audit]], lead_in: int) -> bytes:
    """An SVG file for one state, or for before and after."""
    frames = max(len(measures.series["com"]) for measures, _ in states)
    has_plates = "measured_force" in states[0][0].series
    panels = (*_PANELS[:2], *_PLATE_PANELS * has_plates, *_PANELS[2:])
    with plot_sheet([panel.height for panel in panels]) as (figure, rows):
        for axes, panel in zip(rows, panels, strict=True):
            _draw_panel(axes, panel, states, lead_in, frames)
            axes.set_xlim(0, frames)
            axes.set_xticks(frame_ticks(frames))
            dress(axes, panel.title, panel.hint, panel.unit)
        _add_legend(figure, len(states), has_plates)
        return svg(figure)


def _draw_panel(axes: Axes, panel: _Panel, states: Sequence[tuple[Measures, Audit]], lead_in: int, frames: int) -> None:
    def band(runs: list[tuple[int, int]], bottom: float, colour: str) -> None:
        spans = [(start, end - start) for start, end in merged(runs, frames / BINS)]
        axes.broken_barh(spans, (bottom, 1 - bottom), transform=axes.get_xaxis_transform(), facecolor=colour)

    last = states[-1][1]
    band([(flight.start, flight.end) for flight in last.flights], 0, palette.FLIGHT)
    band([(f.start, f.end) for f in last.faults if f.kind in panel.faults], 1 - 4 / panel.height, palette.FAULT)
    if panel.guide is not None:
        axes.axhline(panel.guide, color=palette.FAINT, linewidth=0.8)
    thin = 0.6 if frames > 4 * BINS else 1.0
    for (measures, _), colour in zip(states, (palette.GIVEN, palette.CHANGED), strict=False):
        axes.plot(*decimate(panel.values(measures.series), lead_in), color=colour, linewidth=1.7 * thin)
    if panel.measured and "measured_force" in (series := states[0][0].series):
        values = panel.values(series | {name: series[f"measured_{name}"] for name in ("force", "cop_x", "cop_z")})
        for shown, alpha in (values, 0.25), (np.where(series["measured_whole"] > 0, values, np.nan), 1):
            axes.plot(*decimate(shown, lead_in), color=palette.MEASURED, linewidth=1.2 * thin, alpha=alpha)
    if panel is _PANELS[0]:
        arcs = np.full(frames, np.nan)
        for path in (flight.path for flight in last.flights):
            arcs[path.start : path.end + 1] = path.at(np.linspace(0, path.duration, path.end - path.start + 1))[:, 1]
        axes.plot(*decimate(arcs), color=palette.BALLISTIC, linewidth=1.3 * thin, dashes=(3, 2))
    low, high = axes.get_ylim()
    show_at_least(axes, *panel.least or (0.97 * (low + high) / 2, 1.03 * (low + high) / 2))


def _add_legend(figure: Figure, states: int, has_plates: bool) -> None:
    names, when = (["Before", "After"], ", after") if states > 1 else (["The clip"], "")
    handles = [
        *(
            Line2D([], [], color=c, label=name)
            for name, c in zip(names, (palette.GIVEN, palette.CHANGED), strict=False)
        ),
        *[Line2D([], [], color=palette.MEASURED, label="Force plates")] * has_plates,
        Line2D([], [], color=palette.BALLISTIC, dashes=(3, 2), label="Ballistic path"),
        Patch(color=palette.FLIGHT, label=f"Flight{when}"),
        Line2D([], [], color=palette.FAULT, linewidth=4, label=f"Fault{when}"),
    ]
    add_legend(figure, handles)
