"""The source, its kinodynamics and the corrected kinodynamics side by side, at the frames of targets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from kinograph import Output
from kinograph.mechanics import joint_positions
from kinograph.model import Floats, Landing, Prop, Scene, TargetResults, Trail, Vector
from kinograph_render import _palette as palette
from kinograph_render._parts import Illustrated, Key, Still, Stills
from kinograph_render._raster.camera import Camera, aim
from kinograph_render._raster.legend import legend_of
from kinograph_render._raster.pen import Pen
from kinograph_render._raster.pictures import GAP, png, side_by_side, stacked, webp
from kinograph_render._raster.shot import Shot, draw_shot
from kinograph_render._raster.skins import outline_points
from kinograph_render._scene.moments import azimuth_across, view_from
from kinograph_render._stills.target_moves import coloured, draw_moves, draw_scale, moves_of

_WIDTH = 1400
_MOST_ROWS = 4
_ELEVATION = math.radians(10)
_TRAIL_SECONDS = 0.4
_STILL = 1e-5  # Of the size.
_VERSIONS = (
    ("Source", palette.FAINT, palette.STAND),
    ("KD", palette.GIVEN, palette.GIVEN_FIGURE),
    ("IKD", palette.CHANGED, palette.CHANGED_FIGURE),
)


def draw_targets(scenes: Sequence[Scene], target_results: TargetResults, azimuth: float | None) -> Illustrated:
    """A row for each of a few frames: those of unmet targets first, then of those that kinodynamics missed most."""
    ranked = sorted(target_results.items, key=lambda item: (item.met, -(item.before.distance or 0)))
    frames = sorted(list(dict.fromkeys(item.frame for item in ranked))[:_MOST_ROWS])
    if not frames:  # Nothing was corrected.
        scenes, frames = scenes[:2], [_loosest_frame(scenes[0], scenes[1])]
    moves, start = moves_of(scenes[0], scenes[-1]), scenes[0].start
    if moves is not None and moves[start:].max() < _STILL * scenes[0].size:
        moves = None
    rows = [_row(scenes, [r for r in target_results.items if r.frame == at], at, azimuth, moves) for at in frames]
    if moves is not None:
        rows.append((draw_moves(moves, start, frames, _WIDTH), []))
    sheet = stacked([image for image, _ in rows])
    keys = legend_of(shot for _, shots in rows for shot in shots)
    if target_results.items:
        keys = (Key("Target", palette.SUPPORT, "dot"), Key("Miss", palette.FAULT, "line"), *keys)
    caption = "KD follows the source loosely." + " IKD corrects what it follows." * bool(target_results.items)
    span = frames[0], frames[-1] + 1
    stills = Stills((Still(caption, span, webp(sheet), span),), keys, b"", ())
    return Illustrated(stills, Output({"{stem}.png": png(sheet, keys, f"{caption} {target_results.verdict}")}))


def _loosest_frame(source: Scene, loose: Scene) -> int:
    frames = np.unique(np.linspace(source.start, source.end - 1, 200).astype(np.int64))
    first, second = (
        outline_points(figure, frames) if figure.vertices is None else figure.vertices[figure.rows[frames]]
        for figure in (source.figures[0], loose.figures[0])
    )
    if first.shape != second.shape:
        return loose.moments[0].key
    return int(frames[np.linalg.norm(first - second, axis=2).max(axis=1).argmax()])


def _row(
    scenes: Sequence[Scene], items: Sequence[Landing], frame: int, azimuth: float | None, moves: Floats | None
) -> tuple[Image.Image, list[Shot]]:
    shots = [_shot(scene, version, items, frame) for version, scene in enumerate(scenes)]
    figures = np.vstack([shot.bounds() for shot in shots])
    paths = [points for shot in shots for _, points in shot.trails()]
    # A target that is far out of reach would shrink the figure to a speck.
    near = [item.wanted for item in items if np.abs(item.wanted - figures.mean(axis=0)).max() < 1.2 * scenes[0].size]
    near += [np.array([prop.start, prop.end]) for prop in scenes[0].props if _is_near(prop, figures, scenes[0].size)]
    bounds, cell = np.vstack([figures, *paths, *near]), (_WIDTH + GAP) // (len(scenes) + (moves is not None)) - GAP
    camera = aim(bounds, _view(scenes[0], bounds, azimuth), cell, (300, 480), (56, 30, 24))
    images = []
    for version, shot in enumerate(shots):
        pen = Pen(draw_shot(shot, camera))
        for item in items:
            _mark(pen, camera, item if scenes[0].figures[0].vertices is None else _worst_point(item), version)
        title, colour, _ = _VERSIONS[version]
        after_title = pen.text(14, 22, title, 19, colour=colour, bold=True) + 12
        words, is_fault = _outcome(items, version) if version else (f"frame {frame}", False)
        pen.text(after_title, 23, words, 14, colour=palette.FAULT if is_fault else palette.FAINT)
        images.append(pen.image)
    if moves is not None:
        most = float(moves[scenes[0].start :].max())
        images.append(_heat(shots[-1], camera, np.minimum(moves[frame] / most, 1), most))
    return side_by_side(images, _WIDTH), shots


def _heat(shot: Shot, camera: Camera, shares: Floats, most: float) -> Image.Image:
    figure, *others = shot.scene.figures
    pen = Pen(draw_shot(replace(shot, scene=replace(shot.scene, figures=(coloured(figure, shares), *others))), camera))
    pen.text(pen.text(14, 22, "Distance", 19, bold=True) + 12, 23, "from the source", 14, colour=palette.FAINT)
    draw_scale(pen, most)
    return pen.image


def _is_near(prop: Prop, points: Floats, size: float) -> bool:
    return bool(np.abs(np.array([prop.start, prop.end]) - points.mean(axis=0)).max() < size)


def _shot(scene: Scene, version: int, items: Sequence[Landing], frame: int) -> Shot:
    """The figure in its version's colour, with the paths of those of its joints that have targets."""
    (title, line, solid), figure = _VERSIONS[version], scene.figures[0]
    reach = round(_TRAIL_SECONDS * scene.fps)
    start, end = max(frame - reach, scene.start), min(frame + reach + 1, scene.end)
    joints = [figure.skeleton.index(item.point) for item in items if item.point in figure.skeleton.names]
    paths = joint_positions(figure.skeleton, figure.poses[figure.rows[start:end]])[:, joints].swapaxes(0, 1)
    trails = tuple(Trail(f"Path in {title}".replace("Source", "the source"), line, start, path) for path in paths)
    figures = (replace(figure, colour=solid), *scene.figures[1:])
    bare = replace(scene, figures=figures, trails=trails, footing=None)
    return Shot(bare, np.array([frame]), start, end, frame, arrows=False, centres=False)


def _view(scene: Scene, bounds: Floats, azimuth: float | None) -> Vector:
    """By default, square on to the direction in which the action spreads most, from the side that the scene prefers."""
    if azimuth is not None:
        return view_from(math.radians(azimuth), _ELEVATION)
    x, y, z = view_from(azimuth_across(bounds), _ELEVATION)
    return (x, y, z) if np.dot((x, z), scene.moments[0].view[::2]) > 0 else (-x, y, -z)


def _worst_point(item: Landing) -> Landing:
    """Marks all over a surface would hide it."""
    return replace(item, wanted=item.wanted[:1], places=item.places[:, :1])


def _mark(pen: Pen, camera: Camera, item: Landing, version: int) -> None:
    wanted, places = camera.project(item.wanted), camera.project(item.places[version])
    radius = 6.5 if item.point else 3.0
    if item.after.distance is not None:
        for pair in np.stack([places, wanted], axis=1):
            pen.line(pair, palette.FAULT, 2.5 if item.point else 1.5)
    pen.dots(wanted, palette.SUPPORT, radius, halo=radius + 1.5)
    if item.point:
        pen.dots(places, palette.INK, 2.5)


def _outcome(items: Sequence[Landing], version: int) -> tuple[str, bool]:
    if not items:
        return "", False
    if version == 1:
        return f"off by {max((item.before for item in items), key=lambda miss: miss.distance or 0)}", False
    worst = max(items, key=lambda item: (not item.met, item.after.distance or 0))
    return (f"met within {worst.after}", False) if worst.met else (f"NOT MET: {worst.after} left", True)
