"""Plots one above another in an SVG file, in the report's style."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kinograph.model import Floats
from kinograph_render import _palette as palette
from kinograph_render._parts import PLOT_LEFT, PLOT_RIGHT, PLOT_WIDTH

BINS = 600
_ABOVE, _BELOW = 34, 24


def decimate(values: Floats, first: int = 0) -> tuple[Floats, Floats]:
    """Frames and values from `first` on, cut to the lowest and highest of each bin, so that no spike is lost."""
    values = values[first:]
    frames = first + np.arange(len(values), dtype=np.float64)
    if len(values) <= 2 * BINS:
        return frames, values
    starts = np.linspace(0, len(values), BINS, endpoint=False).astype(np.int64)
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    ends = np.r_[starts[1:], len(values)] - 1
    extremes = np.where(values[ends] < values[starts], [high, low], [low, high])
    return np.column_stack([frames[starts], frames[ends]]).ravel(), extremes.T.ravel()


@contextmanager
def plot_sheet(heights: Sequence[int]) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure with axes of these heights in pixels. Draw and save it inside the block, where the style holds."""
    total = 22 + sum(_ABOVE + height + _BELOW for height in heights)
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "kinograph", "font.size": 12})
        matplotlib.rcParams["text.parse_math"] = False  # Phases and limits are named by the user.
        figure, top, rows = Figure(figsize=(PLOT_WIDTH / 72, total / 72), dpi=72), total - 18, []
        for height in heights:
            top -= _ABOVE + height
            box = PLOT_LEFT / PLOT_WIDTH, top / total, (PLOT_RIGHT - PLOT_LEFT) / PLOT_WIDTH, height / total
            rows.append(figure.add_axes(box))
            top -= _BELOW
        yield figure, rows


def show_at_least(axes: Axes, least: float, most: float) -> None:
    low, high = axes.get_ylim()
    margin = 0.05 * (most - least)
    axes.set_ylim(min(low, least - margin), max(high, most + margin))


def dress(axes: Axes, title: str, hint: str, unit: str) -> None:
    height = round(axes.bbox.height)
    axes.yaxis.set_major_locator(MaxNLocator(height // 24, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(length=0, pad=5, labelsize=11, labelcolor=palette.FAINT)
    axes.grid(axis="y", color=palette.RULE, linewidth=0.7)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color("#b8bfca")
    row = 1 + 10 / height
    axes.text(0, row, title, transform=axes.transAxes, color=palette.INK, fontweight="bold", fontsize=13)
    axes.text(1, row, hint, transform=axes.transAxes, color=palette.FAINT, ha="right")
    unit = unit.replace(" ", "\n", 1)
    axes.text(-0.05, 0.5, unit, transform=axes.transAxes, color=palette.FAINT, ha="right", va="center")


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    figure.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(PLOT_LEFT / PLOT_WIDTH, 1),
        ncols=len(handles),
        frameon=False,
        borderaxespad=0,
        borderpad=0.1,
    )


def svg(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return stream.getvalue()
