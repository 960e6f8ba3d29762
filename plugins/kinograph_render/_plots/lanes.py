"""A composition's timeline as a picture, as in Rose et al.'s Figure 6."""

from __future__ import annotations

import io
from itertools import cycle

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from kinograph.model import Composition, Span
from kinograph_render import _palette as palette

_WIDTH, _ROW, _ABOVE, _BELOW, _LETTER = 1000, 40, 34, 44, 7.2  # Points.
_MOST_LANES, _LONGEST_NAME = 40, 40
_CLIPS = "#ecc9a6", "#bfe3c9", "#dccbf2", "#f6e3a1", "#b5e0e4", "#f3c4d3", "#d3d8b0", "#d3d8e0"
_KINDS = {
    "transition": ("Transition", palette.CHANGED, "white", ""),
    "overlap": ("Defined more than once", palette.FAULT, "white", ""),
    "gap": ("Undefined", "white", palette.FAINT, "///"),
}


def draw_lanes(composition: Composition) -> bytes:
    """A PNG file."""
    lanes, fps = composition.lanes[:_MOST_LANES], composition.fps
    names = [lane.name[:_LONGEST_NAME] + "…" * bool(lane.name[_LONGEST_NAME:]) for lane in lanes]
    left, height = 24 + _LETTER * max(7, *map(len, names)), _ABOVE + _ROW * len(lanes) + _BELOW
    across, spans = _WIDTH - left - 16, [span for lane in lanes for span in lane.spans]
    colours = dict(zip(dict.fromkeys(span.label for span in spans if span.kind == "clip"), cycle(_CLIPS)))
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"font.size": 12, "text.parse_math": False})
        figure = Figure(figsize=(_WIDTH / 72, height / 72))
        axes = figure.add_axes((left / _WIDTH, _BELOW / height, across / _WIDTH, _ROW * len(lanes) / height))
        for row, lane in enumerate(lanes):
            for span in lane.spans:
                room = across * (span.end - span.start) / (composition.end - composition.start)
                _draw_span(axes, span, row, fps, colours, int(room / _LETTER) - 1)
        axes.set(xlim=(composition.start / fps, composition.end / fps), ylim=(len(lanes) - 0.5, -0.5))
        axes.set_yticks(range(len(lanes)), names, color=palette.INK)
        hidden = len(composition.lanes) - len(lanes)
        axes.set_xlabel("seconds" + f" ({hidden} more lanes are not shown)" * bool(hidden), color=palette.FAINT)
        axes.tick_params(axis="y", length=0, pad=8)
        axes.tick_params(axis="x", colors=palette.FAINT)
        axes.spines[["top", "right", "left", "bottom"]].set_visible(False)
        keys = [
            Patch(label=label, facecolor=face, edgecolor=edge, hatch=hatch)
            for kind, (label, face, edge, hatch) in _KINDS.items()
            if any(span.kind == kind for span in spans)
        ]
        if keys:
            figure.legend(handles=keys, loc="upper right", ncols=len(keys), frameon=False)
        stream = io.BytesIO()
        figure.savefig(stream, format="png", dpi=72 * 1.4, metadata={"Software": None})
    return stream.getvalue()


def _draw_span(axes: Axes, span: Span, row: int, fps: float, colours: dict[str, str], letters: int) -> None:
    _, face, edge, hatch = _KINDS.get(span.kind) or ("", colours[span.label], "white", "")
    start, length = span.start / fps, (span.end - span.start) / fps
    width = 1 if letters >= 0 else 0  # An outline would hide a narrow span.
    axes.add_patch(Rectangle((start, row - 0.38), length, 0.76, fc=face, ec=edge, hatch=hatch, lw=width))
    if span.label and letters >= min(len(span.label), 4):
        text = span.label if len(span.label) <= letters else span.label[: letters - 1] + "…"
        ink = palette.INK if span.kind == "clip" else "white"
        axes.text(start + length / 2, row, text, ha="center", va="center", color=ink)
