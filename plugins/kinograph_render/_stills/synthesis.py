"""The pictures of a synthesis: the result strobed in place, and a filmstrip of the guess above the result."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from kinograph import InputError, Output
from kinograph.model import Floats, Ints, Scene, Timeline
from kinograph_render._parts import Illustrated, Still, Stills
from kinograph_render._phases import phase_colours
from kinograph_render._raster.camera import Camera, aim, view_axes
from kinograph_render._raster.legend import legend_of
from kinograph_render._raster.pen import Pen, font
from kinograph_render._raster.pictures import instant, png, webp
from kinograph_render._raster.shot import Shot, draw_shot

_WIDTH, _GUTTER, _GAP, _HEADER, _CLOCK, _MARGIN = 1600, 34, 3, 32, 26, 12
_COLUMNS, _PHASES_A_BAND = 9, 4
_LARGEST, _TALLEST = 280, 420
"""Pixels for a body's size, and for the action's height."""


class _Column(NamedTuple):
    phase: int
    frame: int


def draw_synthesis(scene: Scene, guess: Scene) -> Illustrated:
    """The pictures for the page, and the same as PNG files."""
    if scene.timeline is None or guess.end != scene.end:
        raise InputError("scene and guess_scene must both come from one render.synthesis_scenes")
    image, shot = _draw_strobe(scene)
    whole = f" of {(scene.end - 1) / scene.fps:.2f} s" if shot.end < scene.end else ""
    caption = f"the first {(shot.end - 1) / scene.fps:.2f} s{whole}" if whole else ""
    bands = choose_columns(scene.timeline, scene.fps, scene.end)
    strip = _draw_strip((guess, scene), scene.timeline, bands)
    shown, phases = len({column.phase for band in bands for column in band}), len(scene.timeline.phases)
    note = f"the start, middle and end: {shown} of {phases} phases" if shown < phases else ""
    keys, strip_keys = legend_of([shot]), legend_of([replace(shot, scene=replace(guess, props=())), shot])
    files = {"{stem}.png": png(strip, strip_keys, note), "{stem}.exposure.png": png(image, keys, caption)}
    still = Still(caption, (shot.start, shot.end), webp(image), (shot.start, shot.end))
    return Illustrated(Stills((still,), keys, webp(strip), strip_keys, note), Output(files))


def _draw_strobe(scene: Scene) -> tuple[Image.Image, Shot]:
    """Poses at even steps of distance from the start. Even steps of time would pile up wherever the figure rests."""
    moment = scene.moments[0]
    frames = np.arange(moment.start, moment.end)
    seen = (scene.focus[frames] - scene.focus[moment.start]) * [0, 1, 1]  # A sideways sway makes no room.
    gone = np.maximum.accumulate(np.linalg.norm(seen, axis=1))
    count = int(np.clip(gone[-1] / (0.32 * scene.size) + 1.5, 3, 12))
    chosen = np.unique(np.r_[frames[np.searchsorted(gone, np.linspace(0, gone[-1], count)[:-1])], frames[-1]])
    # Paling tells overlapping poses apart, but would make an early left limb look like a late right one.
    paling = 0.0 if scene.figures[0].tints else 0.6
    shot = Shot(scene, chosen, moment.start, moment.end, moment.start, arrows=False, paling=paling)
    camera = aim(shot.bounds(), moment.view, _WIDTH, (_WIDTH // 5, round(0.4 * _WIDTH)), (30, 40, 60))
    pen, written = Pen(draw_shot(shot, camera)), -np.inf
    for x, frame in sorted(zip(camera.project(shot.focus())[:, 0].tolist(), chosen.tolist(), strict=True)):
        if x - written > 64:
            pen.text(x, camera.height - 16, f"{frame / scene.fps:.2f} s", 15, "mm")
            written = x
    return pen.image, shot


def choose_columns(timeline: Timeline, fps: float, frames: int) -> list[list[_Column]]:
    """Bands of instants, with at least one in each phase. Of many phases, only the first, middle and last are taken."""
    durations = np.diff(timeline.boundaries)
    phases, bands = np.arange(len(durations)), 2 if len(durations) <= 2 * _PHASES_A_BAND else 3
    groups = [phases]
    if (spare := len(phases) - _PHASES_A_BAND) > 2 * _PHASES_A_BAND:
        groups, bands = [phases[first : first + _PHASES_A_BAND] for first in (0, spare // 2, spare)], 1
    columns = []
    for group in groups:
        counts: Ints = np.ones(len(group), dtype=np.int64)
        for _ in range(bands * _COLUMNS - len(group)):
            counts[np.argmax(durations[group] / (counts + 0.5))] += 1
        for phase, count in zip(group.tolist(), counts.tolist(), strict=True):
            times = timeline.clock(phase + (np.arange(count) + 0.5) / count)
            columns += [_Column(phase, min(round(time * fps), frames - 1)) for time in times.tolist()]
    return [columns[first : first + _COLUMNS] for first in range(0, len(columns), _COLUMNS)]


def _draw_strip(scenes: tuple[Scene, Scene], timeline: Timeline, bands: list[list[_Column]]) -> Image.Image:
    """Each pose has a cell of its own, as wide as it needs, and all cells have one scale and one floor line."""
    size, axes = scenes[1].size, view_axes(scenes[1].moments[0].view)
    shots = [[[instant(scene, column.frame) for scene in scenes] for column in band] for band in bands]
    # (band, column, scene, least or greatest, right or up), from the floor under the centre of mass.
    boxes = np.array([[[_box(shot, axes) for shot in pair] for pair in band] for band in shots])
    widths = np.ptp(boxes[..., 0], axis=3).max(axis=2)
    low, high = float(boxes[..., 1].min()) - 0.05 * size, float(boxes[..., 1].max()) + 0.02 * size
    room = _WIDTH - _GUTTER - _COLUMNS * (2 * _MARGIN + _GAP)
    zoom = min(room / float(widths.sum(axis=1).max()), _LARGEST / size, _TALLEST / (high - low))
    height = math.ceil(zoom * (high - low)) + 2 * _MARGIN
    pitch = _HEADER + _CLOCK + 2 * (height + _GAP) + 18
    pen = Pen(Image.new("RGB", (_WIDTH, pitch * len(bands) - 18), "white"))
    for number, band in enumerate(bands):
        top, needs = number * pitch, zoom * widths[number]
        needs += (_WIDTH - _GUTTER + _GAP - needs.sum()) / _COLUMNS
        edges = (_GUTTER + np.r_[0, needs.cumsum()]).round().astype(int).tolist()
        _name_phases(pen, timeline, band, edges, top)
        for column, (left, right) in zip(band, itertools.pairwise(edges), strict=True):
            pen.text((left + right) / 2, top + _HEADER + _CLOCK / 2, f"{column.frame / scenes[1].fps:.2f} s", 15, "mm")
        for row, scene in enumerate(scenes):
            y = top + _HEADER + _CLOCK + row * (height + _GAP)
            _name_row(pen.image, scene, y, height)
            for index, (left, right) in enumerate(itertools.pairwise(edges)):
                shot, middle = shots[number][index][row], boxes[number, index, row, :, 0].mean()
                target = scene.floor.under(shot.focus())[0] + [middle, (low + high) / 2] @ axes[:2]
                camera = Camera(target, axes, 6 * max(high - low, size), zoom, right - left - _GAP, height)
                pen.image.paste(draw_shot(shot, camera), (left, y))
    return pen.image


def _box(shot: Shot, axes: Floats) -> Floats:
    seen = (shot.bounds() - shot.scene.floor.under(shot.focus())) @ axes[:2].T
    return np.array([seen.min(axis=0), seen.max(axis=0)])


def _name_phases(pen: Pen, timeline: Timeline, band: list[_Column], edges: list[int], top: int) -> None:
    colours = phase_colours(timeline)
    for phase, group in itertools.groupby(range(len(band)), lambda index: band[index].phase):
        cells = list(group)
        left, right = edges[cells[0]], edges[cells[-1] + 1] - _GAP
        pen.image.paste(colours[phase], (left, top, right, top + _HEADER))
        words = f"{phase + 1}. {timeline.phases[phase].name}"
        while font(17, True).getlength(words) > right - left - 6 and len(words) > 2:
            words = words[:-2] + "…"
        pen.text((left + right) / 2, top + _HEADER / 2, words, 17, "mm", bold=True)


def _name_row(sheet: Image.Image, scene: Scene, top: int, height: int) -> None:
    label = Pen(Image.new("RGB", (height, _GUTTER), "white"))
    label.text(height / 2, _GUTTER / 2, scene.figures[0].label, 18, "mm", scene.trails[0].colour, bold=True)
    sheet.paste(label.image.transpose(Image.Transpose.ROTATE_90), (0, top))
