"""The report's pictures: each moment before and after a change, and a filmstrip."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph import Output
from kinograph.model import Ints, Moment, Scene
from kinograph_render._parts import Illustrated, Still, Stills
from kinograph_render._raster import pictures
from kinograph_render._raster.camera import view_axes
from kinograph_render._raster.legend import legend_of
from kinograph_render._raster.meshes import capsule_ends
from kinograph_render._raster.shot import Shot
from kinograph_render._raster.skins import outline_points

_WIDTH = 1400
_UNCHANGED = 0.002
"""Of the body's size."""


def draw_stills(scene: Scene, after: Scene | None) -> Illustrated:
    """The pictures for the page, and the main ones as PNG files."""
    stills: list[Still] = []
    shown, moments = [], list(scene.moments)
    files: dict[str, bytes] = {}
    if after:  # The report of a change opens with the moment that changed most.
        moments.sort(key=lambda moment: -_change(_core(moment), after))
    for moment in moments:
        shots = [pictures.exposure_shot(scene, moment)]
        later = _same_moment(moment, after) if after else moment
        changed = bool(after and _change(moment, after))
        if after and changed and (not stills or _change(_core(moment), after)):
            shots.append(_same_shot(shots[0], after, later))
        titles = ["Before", "After"][: len(shots)] if changed else ["Unchanged" if after else ""]
        images = pictures.draw_exposures(shots, titles, moment, _WIDTH)
        first, *rest = map(pictures.webp, images)
        stills.append(Still(moment.caption, (moment.start, moment.end), first, (later.start, later.end), *rest))
        shown += shots[::-1]
        if not files:
            caption = "Before, " * (len(shots) > 1 and bool(moment.caption)) + moment.caption
            files["{stem}.png"] = pictures.png(pictures.stacked(images), legend_of(shots[::-1]), caption)
    main = _same_moment(moments[0], after) if after else moments[0]
    strip, cells = pictures.draw_filmstrip(after or scene, main, 7 if _is_upright(scene, moments[0]) else 4, _WIDTH)
    files["{stem}.filmstrip.png"] = pictures.png(strip, legend_of(cells))
    shown.sort(key=lambda shot: -len(shot.scene.figures))
    return Illustrated(Stills(tuple(stills), legend_of(shown), pictures.webp(strip), legend_of(cells)), Output(files))


def _frames_in(after: Scene, frames: Ints) -> Ints:
    """The frames of the result at which its ghost is in these frames of the original."""
    return np.clip(np.searchsorted(after.figures[-1].rows, frames), after.start, after.end - 1)


def _same_moment(moment: Moment, after: Scene) -> Moment:
    start, key, last = _frames_in(after, np.array([moment.start, moment.key, moment.end - 1])).tolist()
    return replace(moment, start=start, key=key, end=last + 1)


def _same_shot(shot: Shot, after: Scene, moment: Moment) -> Shot:
    frames = _frames_in(after, shot.frames)
    spread = shot.spread * (shot.end - shot.start) / (moment.end - moment.start)
    return replace(
        shot, scene=after, frames=frames, start=moment.start, end=moment.end, now=int(frames[0]), spread=spread
    )


def _core(moment: Moment) -> Moment:
    """The frames that the caption is about, without those that lead in and out."""
    reach = (moment.end - moment.start) // 4
    start, end = moment.fault or (moment.key - reach, moment.key + reach + 1)
    return replace(moment, start=max(start, moment.start), end=min(end, moment.end))


def _change(moment: Moment, after: Scene) -> float:
    """How much the result differs in this moment of the original, in body sizes and as a share of its duration."""
    later = _same_moment(moment, after)
    retiming = abs((later.end - later.start) / (moment.end - moment.start) - 1)
    if len(after.figures) == 1:  # With no ghost, nothing says that it is the same.
        return 1.0
    old, new = (capsule_ends(after.figures[index], np.arange(later.start, later.end)) for index in (-1, 0))
    change = retiming + float(np.linalg.norm(old - new, axis=3).max()) / after.size
    return change if change > _UNCHANGED else 0.0


def _is_upright(scene: Scene, moment: Moment) -> bool:
    seen = outline_points(scene.figures[0], pictures.even_frames(moment, 9)) @ view_axes(moment.view)[:2].T
    across, tall = np.median(np.ptp(seen, axis=1), axis=0)
    return bool(tall > across)
