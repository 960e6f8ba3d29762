"""Laying out stills, multiple exposures and filmstrips."""

from __future__ import annotations

import io
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from kinograph import InputError
from kinograph.model import ADULT_SIZE, Floats, Ints, Moment, Scene
from kinograph_render import _palette as palette
from kinograph_render._parts import Key
from kinograph_render._raster.boxes import near_a_box
from kinograph_render._raster.camera import Camera, aim, view_axes
from kinograph_render._raster.legend import with_legend
from kinograph_render._raster.pen import Pen
from kinograph_render._raster.shot import Shot, draw_shot
from kinograph_render._raster.skins import outline_points
from kinograph_render._scene.moments import side_view

GAP = 4


def moment_of(scene: Scene, frames: tuple[int, int] | None) -> Moment:
    """The scene's first moment, or one made of these frames."""
    if frames is None:
        return scene.moments[0]
    first, stop = max(frames[0], scene.start), min(frames[1], scene.end)
    if first >= stop:
        raise InputError(f"there is no such frame to draw: the clip shows frames {scene.start} to {scene.end - 1}")
    key = (first + stop) // 2
    nearest = min(scene.moments, key=lambda moment: abs(moment.key - key))
    return Moment(first, stop, key, side_view(travel(scene, first, stop), scene.size) or nearest.view)


def travel(scene: Scene, start: int, end: int) -> Floats:
    """How far the subject moves over the floor."""
    carried = np.array(scene.floor.velocity) * (end - 1 - start) / scene.fps
    return np.asarray(scene.focus[end - 1] - scene.focus[start] - carried)


def even_frames(moment: Moment, count: int) -> Ints:
    """At most `count` frames, evenly timed so that their spacing shows speed. The key frame is one of them."""
    if count == 1:
        return np.array([moment.key])
    length = moment.end - moment.start
    step = max(length // count if length > 4 * count else round(length / count), 1)
    frames = np.arange(moment.start + (moment.key - moment.start) % step, moment.end, step)
    return np.sort(frames[np.argsort(np.abs(frames - moment.key), kind="stable")[:count]])


def exposure_shot(scene: Scene, moment: Moment, count: int | None = None) -> Shot:
    """As many poses as the travel has room for. With too little room, they are spread apart."""
    right = view_axes(moment.view)[0]
    widths = np.ptp(outline_points(scene.figures[0], even_frames(moment, 9)) @ right, axis=1)
    room = max(0.36 * scene.size, float(np.median(widths)) + 0.06 * scene.size)
    fitting = min(int(travel(scene, moment.start, moment.end) @ right / room + 1), 11)

    def gaps(frames: Ints) -> Floats:
        return np.array([travel(scene, a, b + 1) @ right for a, b in itertools.pairwise(frames.tolist())])

    frames, spread = even_frames(moment, count or max(fitting, 5)), np.zeros(3)
    # Poses that were spread apart would leave their props and supports behind.
    tied = scene.props or near_a_box(scene.floor, scene.focus[moment.start : moment.end], 0.5 * scene.size)
    if not tied and (gaps(frames) < (0.6 if fitting >= 5 else 0.85) * room).any():
        frames = even_frames(moment, count or (9 if room < 0.6 * scene.size else 7))
        lacking = max(room - gaps(frames).mean(), 0.7 * room - gaps(frames).min(), 0)
        spread = right * lacking / (frames[1] - frames[0])
    return Shot(scene, frames, moment.start, moment.end, int(frames[0]), spread, arrows=False)


def draw_exposures(shots: Sequence[Shot], titles: Sequence[str], moment: Moment, width: int) -> list[Image.Image]:
    """Several shots through one camera, so that they can be compared."""
    bounds = np.vstack([shot.bounds() for shot in shots])
    camera = aim(bounds, moment.view, width, (width // 5, round(width * 0.38)), (46, 30, 54))
    images = []
    for shot, title in zip(shots, titles, strict=True):
        pen = Pen(draw_shot(shot, camera))
        note = f"frames {shot.start}-{shot.end}" + ", poses spread apart" * bool(np.any(shot.spread))
        _title(pen, title, note, palette.CHANGED if len(shot.scene.figures) > 1 else palette.GIVEN)
        _number_poses(pen, shot, camera, moment.fault if shot is shots[0] else None)
        images.append(pen.image)
    return images


def instant(scene: Scene, frame: int) -> Shot:
    """One pose, with the trails of the moments around it."""
    reach = round(0.6 * scene.fps * (scene.size / ADULT_SIZE) ** 0.5)
    return Shot(scene, np.array([frame]), max(frame - reach, scene.start), min(frame + reach + 1, scene.end), frame)


def tracking_camera(
    scene: Scene, frames: Ints, track: Floats, moment: Moment, size: tuple[int, int], shrink: bool = False
) -> Camera:
    """A camera that shows each of these frames, once it is moved by that frame's row of `track`.

    With `shrink`, the picture is only as high as it needs to be.
    """
    bounds = np.vstack([instant(scene, frame).bounds() - at for frame, at in zip(frames.tolist(), track, strict=True)])
    margin = min(size) // 14
    return aim(
        bounds, moment.view, size[0], (size[0] if shrink else size[1], size[1]), (margin + 16, margin // 2, margin + 12)
    )


def draw_instant(shot: Shot, camera: Camera) -> Image.Image:
    pen = Pen(draw_shot(shot, camera))
    words, seconds = f"frame {shot.now}", shot.now / shot.scene.fps
    if timeline := shot.scene.timeline:
        words = f"{seconds:.2f} s  {timeline.phases[np.searchsorted(timeline.boundaries[1:-1], seconds, 'right')].name}"
    pen.text(12, 20, words, 15, colour=palette.FAINT)
    return pen.image


def draw_filmstrip(scene: Scene, moment: Moment, count: int, width: int) -> tuple[Image.Image, list[Shot]]:
    frames = even_frames(moment, count)
    cell = (width + GAP) // max(len(frames), min(count, 4)) - GAP
    track = scene.floor.under(scene.focus[frames])
    camera = tracking_camera(scene, frames, track, moment, (cell, round(1.75 * cell)), shrink=True)
    shots = [replace(instant(scene, frame), start=moment.start, end=moment.end) for frame in frames.tolist()]
    images = [draw_instant(shot, camera.moved(at)) for shot, at in zip(shots, track, strict=True)]
    return side_by_side(images, width), shots


def side_by_side(images: Sequence[Image.Image], width: int) -> Image.Image:
    """Pictures of one size, from the left of a white row."""
    row = Image.new("RGB", (width, images[0].height), "white")
    for column, image in enumerate(images):
        row.paste(image, (column * (image.width + GAP), 0))
    return row


def stacked(images: Sequence[Image.Image]) -> Image.Image:
    *tops, end = itertools.accumulate((image.height + GAP for image in images), initial=0)
    sheet = Image.new("RGB", (images[0].width, end - GAP), "white")
    for image, top in zip(images, tops, strict=True):
        sheet.paste(image, (0, top))
    return sheet


def png(image: Image.Image, keys: Iterable[Key], caption: str = "") -> bytes:
    """A file for use away from the report, so it has its legend."""
    stream = io.BytesIO()
    with_legend(image, keys, caption).save(stream, "PNG", compress_level=3)
    return stream.getvalue()


def webp(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "WEBP", quality=88, method=1)
    return stream.getvalue()


def _title(pen: Pen, title: str, note: str, colour: str) -> None:
    x = pen.text(18, 24, title, 20, colour=colour, bold=True) + 12 if title else 18
    pen.text(x, 25, note, 15, colour=palette.FAINT)


def _number_poses(pen: Pen, shot: Shot, camera: Camera, fault: tuple[int, int] | None) -> None:
    """Frame numbers under the poses, with a red bar over those of a fault."""
    start, end = fault or (0, 0)
    if len(marked := np.arange(max(start, shot.start), min(end, shot.end))):
        xs = camera.project(shot.scene.focus[marked] + shot.offsets(marked))[:, 0]
        pen.line(np.array([[xs.min(), camera.height - 31], [xs.max(), camera.height - 31]]), palette.FAULT, 4)
    written = -np.inf
    for x, frame in sorted(zip(camera.project(shot.focus())[:, 0].tolist(), shot.frames.tolist(), strict=True)):
        if x - written > 10 * len(str(frame)) + 8:
            pen.text(
                x, camera.height - 16, str(frame), 15, "mm", palette.FAULT if start <= frame < end else palette.INK
            )
            written = x
