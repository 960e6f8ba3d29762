"""Any of a simulation's measures, one above another."""

from __future__ import annotations

import numpy as np
from matplotlib.patches import Patch

from kinograph.model import Measures, Timeline
from kinograph_render import _palette as palette
from kinograph_render._plots.sheet import add_legend, decimate, dress, plot_sheet, svg

_AXES = palette.GIVEN, palette.CHANGED, palette.SUPPORT
_MOST_NAMES = 7


def draw_series(measures: Measures, timeline: Timeline | None, titles: dict[str, str]) -> bytes:
    phases, shades = timeline.phases if timeline else (), (palette.FLIGHT, *palette.HOLDS)
    colours = {name: shades[k % len(shades)] for k, name in enumerate(dict.fromkeys(phase.name for phase in phases))}
    with plot_sheet([110] * len(titles)) as (figure, rows):
        for (name, title), axes in zip(titles.items(), rows, strict=True):
            values = measures.series[name].reshape(len(measures.series[name]), -1)
            clock = measures.series["time"] if timeline else np.arange(len(values))
            for column, colour in zip(values.T, _AXES if values.shape[1] > 1 else [palette.CHANGED], strict=False):
                frames, shown = decimate(column)
                axes.plot(clock[frames.astype(np.int64)], shown, color=colour, linewidth=1.6)
            for phase, start in zip(phases, timeline.boundaries if timeline else (), strict=False):
                axes.axvspan(start, start + phase.duration, color=colours[phase.name], linewidth=0, zorder=0)
            axes.margins(x=0)
            hint = "x orange, y blue, z green; " * (values.shape[1] > 1) + ("by seconds" if timeline else "by frame")
            dress(axes, title, hint, measures.units[name])
        if colours:
            add_legend(figure, [Patch(color=colour, label=name) for name, colour in colours.items()][:_MOST_NAMES])
        return svg(figure)
