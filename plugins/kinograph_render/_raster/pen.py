"""Anti-aliased lines, marks and text over a picture."""

from __future__ import annotations

import importlib.util
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from kinograph.model import Floats
from kinograph_render import _palette as palette

_OVERSAMPLE = 3


@cache
def font(size: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    """Matplotlib's own font, found without importing Matplotlib. It is the same on every machine."""
    spec = importlib.util.find_spec("matplotlib")
    assert spec and spec.origin
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / name, size)


class Pen:
    """Draws on an image, in pixels. Each mark is a mask drawn large and then shrunk, over its own box only."""

    def __init__(self, image: Image.Image) -> None:
        self.image = image

    def line(self, points: Floats, colour: str, width: float, opacity: float = 1.0) -> None:
        self._stroke([points], colour, width, opacity)

    def lines(self, lines: Floats, colour: str, width: float, opacity: float = 1.0) -> None:
        self._stroke(list(lines), colour, width, opacity)

    def rings(self, centres: Floats, colour: str, radius: float, width: float) -> None:
        turn = np.linspace(0, 2 * np.pi, 25)
        self.lines(centres[:, None] + radius * np.column_stack([np.cos(turn), np.sin(turn)]), colour, width)

    def dashes(self, points: Floats, colour: str, width: float) -> None:
        along = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
        starts = np.arange(0, min(along[-1], 20_000), 5 * width)
        marks = np.minimum(starts[:, None] + [0, 1.2 * width, 2.4 * width], along[-1])
        if len(marks):
            self._stroke(list(np.stack([np.interp(marks, along, axis) for axis in points.T], axis=-1)), colour, width)

    def dots(self, centres: Floats, colour: str, radius: float, halo: float = 0.0) -> None:
        """`halo` is the radius of a white dot behind each."""
        if halo:
            self.dots(centres, "white", halo)
        self._stroke(list(centres[:, None]), colour, 2 * radius)

    def polygon(self, corners: Floats, colour: str, opacity: float = 1.0) -> None:
        self._stroke([corners], colour, 0.5, opacity, filled=True)

    def arrow(self, points: Floats, colour: str, width: float) -> None:
        """A line with a head at its last point, edged in white to stand clear of the figure."""
        behind = np.linalg.norm(points - points[-1], axis=1)
        if behind.max() < 2 * width:
            return
        head = min(3.6 * width, 0.8 * behind.max())
        shaft = points[: np.flatnonzero(behind >= head)[-1] + 1]
        back = (shaft[-1] - points[-1]) / behind[len(shaft) - 1] * head
        neck, wing = points[-1] + back, 0.48 * back[::-1] * [1, -1]
        tip = np.array([neck + wing, points[-1], neck - wing, neck + wing])
        self._stroke([np.vstack([shaft, neck])], "white", width + 2, 0.8)
        self._stroke([tip], "white", 2, 0.8)
        self.line(np.vstack([shaft, neck]), colour, width)
        self.polygon(tip, colour)

    def text(
        self,
        x: float,
        y: float,
        words: str,
        size: int,
        anchor: str = "lm",
        colour: str = palette.INK,
        bold: bool = False,
    ) -> float:
        """Returns the x at which left-aligned words end."""
        ImageDraw.Draw(self.image).text((x, y), words, fill=colour, font=font(size, bold), anchor=anchor)
        return x + font(size, bold).getlength(words)

    def _stroke(
        self, lines: list[Floats], colour: str, width: float, opacity: float = 1.0, filled: bool = False
    ) -> None:
        every = np.vstack(lines)
        low = np.maximum(np.floor(every.min(axis=0) - width), 0).astype(int)
        extent = np.minimum(np.ceil(every.max(axis=0) + width) + 1, self.image.size).astype(int) - low
        if (extent <= 0).any():
            return
        mask = Image.new("L", tuple((extent * _OVERSAMPLE).tolist()))
        draw, ink, radius = ImageDraw.Draw(mask), round(255 * opacity), width * _OVERSAMPLE / 2
        for line in lines:
            corners = [(x, y) for x, y in ((line - low) * _OVERSAMPLE).tolist()]
            if filled:
                draw.polygon(corners, fill=ink)
                continue
            draw.line(corners, fill=ink, width=round(2 * radius))
            for x, y in corners:
                draw.ellipse((x - radius + 0.5, y - radius + 0.5, x + radius - 0.5, y + radius - 0.5), fill=ink)
        self.image.paste(colour, tuple(low.tolist()), mask.reduce(_OVERSAMPLE))
