"""A whole simulation as a filmstrip in rows, and its subject at rest."""

from __future__ import annotations

import numpy as np

from kinograph import Output
from kinograph.model import Scene
from kinograph_render._parts import Illustrated, Still, Stills
from kinograph_render._raster.camera import aim
from kinograph_render._raster.legend import legend_of
from kinograph_render._raster.pictures import GAP, draw_instant, instant, png, side_by_side, stacked, webp
from kinograph_render._raster.shot import draw_shot

_COLUMNS, _CELL = 4, 347
_WIDTH = _COLUMNS * (_CELL + GAP) - GAP


def draw_simulation(scene: Scene, rest: Scene | None, count: int) -> Illustrated:
    frames = np.unique(np.linspace(scene.start, scene.end - 1, count).round().astype(np.int64))
    shots = [instant(scene, frame) for frame in frames.tolist()]
    track = scene.floor.under(np.vstack([shot.focus() for shot in shots]))
    # A camera that stands still shows travel best, while the subject stays large enough to see.
    track *= np.ptp(track, axis=0).max() > 0.8 * scene.size
    bounds = np.vstack([shot.bounds() - at for shot, at in zip(shots, track, strict=True)])
    camera = aim(bounds, scene.moments[0].view, _CELL, (_CELL // 2, _CELL), (36, 14, 20))
    cells = [draw_instant(shot, camera.moved(at)) for shot, at in zip(shots, track, strict=True)]
    rows = [side_by_side(cells[first : first + _COLUMNS], _WIDTH) for first in range(0, len(cells), _COLUMNS)]
    strip, keys = stacked(rows), legend_of(shots)
    files = {"{stem}.filmstrip.png": png(strip, keys)}
    if rest is None:
        return Illustrated(Stills((), (), webp(strip), keys), Output(files))
    shot = instant(rest, rest.start)
    picture = draw_shot(shot, aim(shot.bounds(), rest.moments[0].view, _WIDTH, (_CELL, 2 * _CELL), (30, 30, 40)))
    files["{stem}.png"] = png(picture, legend_of([shot]))
    still = Still("", (0, 1), webp(picture), (0, 1))
    return Illustrated(Stills((still,), legend_of([shot]), webp(strip), keys), Output(files))
