"""How quickly targets were met, as in Rahgoshay's Figure 7-2."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from kinograph.model import Landing, TargetResults
from kinograph_render import _palette as palette
from kinograph_render._plots.sheet import add_legend, dress, plot_sheet, svg

_COLOURS = palette.CHANGED, palette.GIVEN, palette.SUPPORT, palette.LINEAR, palette.ANGULAR
_PANELS = {"distance": ("Distance from the target", "cm"), "speed": ("Error of velocity", "cm/s")}


def draw_convergence(solves: Sequence[TargetResults]) -> bytes:
    """A line for each target. One solve's lines are named by target, and those of several by their bells."""
    items = [item for solve in solves for item in solve.items]
    labels = [f"{item.width:g} s {item.bell}" if len(solves) > 1 else item.title for item in items]
    named = dict(zip(dict.fromkeys(labels), _COLOURS, strict=False))
    panels = [name for name in _PANELS if any(getattr(item.after, name) is not None for item in items)]
    with plot_sheet([230] * len(panels)) as (figure, rows):
        for name, axes in zip(panels, rows, strict=True):
            tolerance = 100 * getattr(solves[0].tolerance, name)
            for item, label in zip(items, labels, strict=True):
                _draw_line(axes, item, name, named.get(label, palette.STAND), tolerance / 100)
            axes.axhline(tolerance, color=palette.FAINT, linewidth=1, linestyle="--")
            dress(axes, _PANELS[name][0], "by iteration; under the dashed line is met", _PANELS[name][1])
            axes.set_yscale("log")
            axes.yaxis.set(major_locator=LogLocator(numticks=12), minor_locator=NullLocator())
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        add_legend(figure, [Line2D([], [], color=colour, linewidth=2, label=label) for label, colour in named.items()])
        return svg(figure)


def _draw_line(axes: Axes, item: Landing, name: str, colour: str, floor: float) -> None:
    """Misses under `floor` are drawn at it, since 0 has no logarithm."""
    if getattr(item.after, name) is not None:
        misses = [max(100 * getattr(miss, name), floor) for miss in item.history]
        axes.plot(misses, color=colour, linewidth=1.8, marker="o", markersize=4, zorder=2 + (colour != palette.STAND))
