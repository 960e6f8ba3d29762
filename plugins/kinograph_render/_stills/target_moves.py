"""How far a surface is from its source, as colours on it and as a plot. A wobble is too small to see in a still."""

from __future__ import annotations

import io
from dataclasses import replace

import numpy as np
from PIL import Image

from kinograph.model import Figure, Floats, Miss, Scene, vertex_spans
from kinograph_render import _palette as palette
from kinograph_render._raster.meshes import channels
from kinograph_render._raster.pen import Pen

_RAMP = "#e9ecf1", "#ffd666", "#f5862a", "#c81e3c", "#5c0f57"
_SHADES = 256
_PLOT_HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 170, 84, 24, 44, 28


def moves_of(source: Scene, result: Scene) -> Floats | None:
    """(frames, V) distances, or None unless both are the same vertices over time."""
    first, second = source.figures[0], result.figures[0]
    if first.vertices is None or second.vertices is None or first.vertices.shape[1:] != second.vertices.shape[1:]:
        return None
    pairs = zip(first.rows, second.rows, strict=True)
    return np.array([np.linalg.norm(first.vertices[a] - second.vertices[b], axis=1) for a, b in pairs])


def coloured(figure: Figure, shares: Floats) -> Figure:
    """With each vertex in the colour of its share, from 0 to 1."""
    _ramp().save(texture := io.BytesIO(), "PNG")
    uvs = np.column_stack([(0.5 + shares * (_SHADES - 1)) / _SHADES, np.full(len(shares), 0.5)])
    meshes = (
        replace(mesh, colour=(1.0, 1.0, 1.0), uvs=uvs[span], texture=texture.getvalue())
        for mesh, span in zip(figure.meshes, vertex_spans(figure.meshes), strict=True)
    )
    return replace(figure, meshes=tuple(meshes))


def draw_scale(pen: Pen, most: float) -> None:
    x, y = pen.text(14, pen.image.height - 20, "0", 14) + 6, pen.image.height - 20
    pen.image.paste(_ramp().resize((110, 12)), (round(x), y - 6))
    pen.text(x + 116, y, str(Miss(most, None)), 14)


def draw_moves(moves: Floats, start: int, marked: list[int], width: int) -> Image.Image:
    """The farthest and the mean vertex in each frame from `start`, with a line at each marked frame."""
    pen, most = Pen(Image.new("RGB", (width, _PLOT_HEIGHT), "white")), float(moves[start:].max())
    right, bottom, frames = width - _RIGHT, _PLOT_HEIGHT - _BOTTOM, np.arange(start, len(moves))
    across = np.interp(frames, [start, max(frames[-1], start + 1)], [_LEFT, right])
    for y, label in (_TOP, str(Miss(most, None))), (bottom, "0"):
        pen.line(np.array([[_LEFT, y], [right, y]]), palette.RULE, 1)
        pen.text(_LEFT - 8, y, label, 13, "rm", palette.FAINT)
    for frame in (start, *marked, int(frames[-1])):
        x = float(across[max(frame - start, 0)])
        pen.line(np.array([[x, _TOP], [x, bottom]]), palette.FAINT if frame in marked else palette.RULE, 1)
        pen.text(x, bottom + 13, str(frame), 13, "mm", palette.FAINT)
    after = pen.text(14, 20, "Distance from the source, by frame", 15, bold=True)
    for label, colour, values in ("farthest vertex", _RAMP[3], moves.max(1)), ("mean", palette.INK, moves.mean(1)):
        pen.line(np.column_stack([across, bottom - values[start:] / most * (bottom - _TOP)]), colour, 2)
        after = pen.text(after + 18, 20, label, 14, colour=colour)
    return pen.image


def _ramp() -> Image.Image:
    stops, places = np.array([channels(colour) for colour in _RAMP]), np.linspace(0, len(_RAMP) - 1, _SHADES)
    row = np.column_stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T])
    return Image.fromarray(np.tile(row.astype(np.uint8), (2, 1, 1)))
