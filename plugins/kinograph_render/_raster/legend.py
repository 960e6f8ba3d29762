"""What the marks in a picture mean."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

import numpy as np
from PIL import Image

from kinograph.scenes import is_painted
from kinograph_render import _palette as palette
from kinograph_render._parts import Key
from kinograph_render._raster.pen import Pen, font
from kinograph_render._raster.shot import Shot

_TEXT, _ROW, _MARGIN, _SWATCH = 15, 26, 18, 26
_MARKS = {"dots": "dot", "rings": "ring", "lines": "line", "wires": "line"}


def legend_of(shots: Iterable[Shot]) -> tuple[Key, ...]:
    """A key for each thing that these shots show."""
    keys: list[Key] = []
    for shot in shots:
        scene = shot.scene
        for figure in scene.figures:
            if len(scene.figures) > 1 or figure.tints or scene.timeline:
                keys += [] if is_painted(figure) else [Key(figure.label, figure.colour, "patch")]
                keys += [Key(tint.label, tint.colour, "patch") for tint in figure.tints]
        keys += [Key(trail.label, trail.colour, "dashes" if trail.dashed else "line") for trail, _ in shot.trails()]
        keys += [Key(arrow.label, arrow.colour, "arrow") for arrow in scene.arrows if shot.arrows]
        keys += [Key(prop.label, prop.colour, "patch") for prop in scene.props if prop.label]
        keys += [Key(mark.label, mark.colour, _MARKS[mark.kind]) for mark, _ in shot.marks() if mark.label]
        if shot.shows_boxes:
            keys.append(Key("Step, box or ramp", palette.BOX, "patch"))
        if scene.footing:
            keys += [Key("Support", palette.SUPPORT, "patch"), Key("Centre of pressure", palette.PRESSURE, "dot")]
        keys.append(Key(f"{scene.floor.tile:g} m squares", "#c9ced8", "patch"))
    # The same mark keeps its first name, and the floor comes last.
    unique = {(key.colour, key.mark): key for key in reversed(keys)}
    return tuple(
        sorted(dict.fromkeys(unique[k.colour, k.mark] for k in keys), key=lambda k: k.label.endswith("squares"))
    )


def with_legend(image: Image.Image, keys: Iterable[Key], caption: str = "") -> Image.Image:
    """The picture with a caption and a legend under it, so that it explains itself away from the report."""
    lines = textwrap.wrap(caption[:1].upper() + caption[1:], int((image.width - 2 * _MARGIN) / (0.58 * _TEXT)))
    top = image.height + _MARGIN + 2
    x, y, places = float(_MARGIN), top + _ROW * len(lines), []
    for key in keys:
        width = _SWATCH + 8 + font(_TEXT - 1).getlength(key.label)
        if x + width > image.width - _MARGIN and x > _MARGIN:
            x, y = _MARGIN, y + _ROW
        places.append((key, x, y))
        x += width + 20
    sheet = Image.new("RGB", (image.width, y + _MARGIN + 2), "white")
    sheet.paste(image)
    pen = Pen(sheet)
    for row, line in enumerate(lines):
        pen.text(_MARGIN, top + _ROW * row, line, _TEXT)
    for key, x, y in places:
        _swatch(pen, key, x, y)
        pen.text(x + _SWATCH + 8, y, key.label, _TEXT - 1, colour=palette.FAINT)
    return sheet


def _swatch(pen: Pen, key: Key, x: float, y: float) -> None:
    ends = np.array([[x, y], [x + _SWATCH, y]])
    if key.mark == "patch":
        pen.line(ends + np.array([[8, 0], [-6, 0]]), key.colour, 12)
    elif key.mark == "dot":
        pen.dots(ends[1:] - [8, 0], key.colour, 4.5)
    elif key.mark == "ring":
        pen.rings(ends[1:] - [8, 0], key.colour, 5, 2)
    else:
        {"line": pen.line, "dashes": pen.dashes, "arrow": pen.arrow}[key.mark](ends, key.colour, 2.6)
