"""A whole simulation as a filmstrip in rows, and its subject at rest."""

from __future__ import annotations

import numpy as np
from PIL import Image

from kinograph.model import Scene
from kinograph_render._parts import Still, Stills
from kinograph_render._raster.camera import aim
from kinograph_render._raster.legend import legend_of, with_legend
from kinograph_render._raster.pictures import draw_instant, instant, png, stacked, webp
from kinograph_render._raster.shot import draw_shot

_COLUMNS, _CELL, _GAP = 4, 347, 4
_WIDTH = _COLUMNS * (_CELL + _GAP) - _GAP


def draw_simulation(scene: Scene, rest: Scene | None, count: int) -> tuple[Stills, dict[str, bytes]]:
    frames = np.unique(np.linspace(scene.start, scene.end - 1, count).round().astype(np.int64))
    shots = [instant(scene, frame) for frame in frames.tolist()]
    track = scene.floor.under(np.vstack([shot.focus() for shot in shots]))
    # A camera that stands still shows travel best, while the subject stays large enough to see.
    track *= np.ptp(track, axis=0).max() > 0.8 * scene.size
    bounds = np.vstack([shot.bounds() - at for shot, at in zip(shots, track, strict=True)])
    camera = aim(bounds, scene.moments[0].view, _CELL, (_CELL // 2, _CELL), (36, 14, 20))
    rows = [Image.new("RGB", (_WIDTH, camera.height), "white") for _ in shots[::_COLUMNS]]
    for number, (shot, at) in enumerate(zip(shots, track, strict=True)):
        rows[number // _COLUMNS].paste(draw_instant(shot, camera.moved(at)), (number % _COLUMNS * (_CELL + _GAP), 0))
    strip, keys = stacked(rows), legend_of(shots)
    files = {"{stem}.filmstrip.png": png(with_legend(strip, keys))}
    if rest is None:
        return Stills((), (), webp(strip), keys), files
    shot = instant(rest, rest.start)
    picture = draw_shot(shot, aim(shot.bounds(), rest.moments[0].view, _WIDTH, (_CELL, 2 * _CELL), (30, 30, 40)))
    files["{stem}.png"] = png(with_legend(picture, legend_of([shot])))
    return Stills((Still("", (0, 1), webp(picture), (0, 1)),), legend_of([shot]), webp(strip), keys), files
