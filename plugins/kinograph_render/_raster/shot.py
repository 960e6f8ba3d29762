"""One picture of a Scene: floor, boxes, shadows, footing, figures and props, then trails and arrows on top."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageFilter

from kinograph.model import Figure, Floats, Ints, Mark, Prop, Scene, Trail
from kinograph.scenes import is_painted, stances_of
from kinograph_render import _palette as palette
from kinograph_render._raster.boxes import box_meshes, box_shadows
from kinograph_render._raster.camera import Camera, view_axes
from kinograph_render._raster.floor import cast_shadow, floor_image
from kinograph_render._raster.meshes import Mesh, capsule_ends, capsule_radii, figure_mesh, joined, prop_mesh
from kinograph_render._raster.pen import Pen
from kinograph_render._raster.renderer import RENDERER, Layer
from kinograph_render._raster.skins import outline_points, skin_meshes
from kinograph_render._raster.support import draw_pressure, draw_support

_OVERSAMPLE = 2  # Smooths edges alike on every driver, as multisampling does not.
_BORDER = 10
_SAME_POSE = 0.008
"""A ghost is left out where no part of it is further than this share of the body's size from the figure."""


@dataclass(frozen=True, eq=False)
class Shot:
    """The poses of `frames`, with trails from `start` to `end`.

    Attributes:
        now: The frame that is drawn where it really is. The others are carried along by the floor.
        spread: Metres added for each frame after `now`, which sets apart poses that would overlap.
        paling: How much of the first pose's colour is white. It falls to none at the last.
        centres: Whether the scene's focus is marked.
    """

    scene: Scene
    frames: Ints
    start: int
    end: int
    now: int
    spread: Floats | float = 0.0
    arrows: bool = True
    paling: float = 0.0
    centres: bool = True

    @property
    def shows_boxes(self) -> bool:
        """Poses that are spread apart could land on a box that they never reach."""
        return bool(self.scene.floor.supports) and not np.any(self.spread)

    def offsets(self, frames: Ints) -> Floats:
        floor = self.scene.floor
        step = floor.under(self.spread - np.array(floor.velocity) / self.scene.fps) - [0, floor.height, 0]
        return np.outer(frames - self.now, step)

    def focus(self) -> Floats:
        return self.scene.focus[self.frames] + self.offsets(self.frames)

    def ends(self, figure: Figure) -> Floats:
        return capsule_ends(figure, self.frames) + self.offsets(self.frames)[:, None, None]

    def trails(self) -> Iterator[tuple[Trail, Floats]]:
        for trail in self.scene.trails:
            frames = np.arange(max(trail.start, self.start), min(trail.start + len(trail.points), self.end))
            if len(frames) > 1:
                points = trail.points[frames - trail.start] + self.offsets(frames)
                if trail.on_floor:  # It stays under the nearest pose, at its true length.
                    nearest = self.frames[np.abs(self.frames - frames.mean()).argmin()]
                    points = points - np.outer(frames - nearest, self.spread)
                    points = points if self.shows_boxes else self.scene.floor.under(points)
                yield trail, points

    def marks(self) -> Iterator[tuple[Mark, Floats]]:
        for mark in self.scene.marks:
            frames = self.frames[(self.frames >= mark.start) & (self.frames < mark.start + len(mark.points))]
            if len(frames) and mark.points.shape[1]:
                yield mark, (mark.points[frames - mark.start] + self.offsets(frames)[:, None]).reshape(-1, 3)

    def props(self, camera: Camera) -> list[Prop]:
        """Those that reach into the picture."""
        spans = [(prop, camera.project(np.array([prop.start, prop.end]))[:, 0]) for prop in self.scene.props]
        return [prop for prop, x in spans if -x.max() < 2 * prop.radius * camera.zoom > x.min() - camera.width]

    def bounds(self) -> Floats:
        """(N, 3) points around the figures and on the floor below them, for a camera to take in."""
        points = [self._extremes(figure).reshape(-1, 3) for figure in self.scene.figures]
        arcs = [arc for trail, arc in self.trails() if trail.dashed and len(self.frames) > 1]
        points += [marked for _, marked in self.marks()]
        return np.vstack([*points, *arcs, self.scene.floor.surface_under(self.focus())])

    def _extremes(self, figure: Figure) -> Floats:
        if figure.meshes:
            return outline_points(figure, self.frames) + self.offsets(self.frames)[:, None]
        corners = np.vstack([np.eye(3), -np.eye(3)])
        return self.ends(figure)[..., None, :] + capsule_radii(figure)[..., None, None] * corners


def draw_shot(shot: Shot, camera: Camera) -> Image.Image:
    scene = shot.scene
    plan = shot.focus() @ camera.axes[2]
    image = floor_image(scene.floor, camera, shot.now / scene.fps, scene.size + float(np.ptp(plan)) / 2)
    meshes = list(_meshes(shot, camera))
    pen, weight = Pen(image), float(np.clip(camera.zoom * scene.size / 110, 2, 4))
    _draw_ground(image, [joined(pieces) for figure, pieces in meshes if figure.opacity == 1], shot, camera)
    stances = list(stances_of(scene, shot.frames, shot.offsets(shot.frames)))
    draw_support(pen, stances, camera, weight)
    # Each figure is a layer of its own: a ghost then shows only its outer skin, and never hides the solid one.
    for figure, pieces in sorted(meshes, key=lambda pair: pair[0].opacity):
        layer, corner = _render(pieces, camera, _OVERSAMPLE, lit=True, is_closed=not figure.meshes)
        image.paste(layer, corner, _faded(layer.getchannel("A"), figure.opacity))
    _draw_trails(pen, shot, camera, weight)
    _draw_marks(pen, shot, camera, weight)
    draw_pressure(pen, stances, camera, weight)
    if shot.arrows:
        _draw_arrows(pen, shot, camera, weight)
    if shot.centres and scene.figures[0].shapes:
        pen.dots(camera.project(shot.focus()), palette.INK, 1.25 * weight, halo=1.9 * weight)
    return image


def _meshes(shot: Shot, camera: Camera) -> Iterator[tuple[Figure, list[Mesh]]]:
    """Each figure that shows, with a mesh for each of its textures."""
    subject = shot.ends(shot.scene.figures[0]) if shot.scene.figures[0].shapes else np.zeros(0)
    for figure in shot.scene.figures:
        frames = shot.frames
        if figure.opacity < 1 and figure.shapes and (ends := shot.ends(figure)).shape == subject.shape:
            frames = frames[np.linalg.norm(ends - subject, axis=3).max(axis=(1, 2)) > _SAME_POSE * shot.scene.size]
        if len(frames):
            offsets = shot.offsets(frames) - camera.target
            pieces = skin_meshes(figure, frames, offsets) if figure.meshes else [figure_mesh(figure, frames, offsets)]
            if shot.paling:
                pieces = [_paled(mesh, np.linspace(0, shot.paling, len(frames))[::-1]) for mesh in pieces]
            # Props share the subject's layer, so that each hides the other where it is in front.
            props = shot.props(camera) if figure is shot.scene.figures[0] else []
            pieces += [prop_mesh(prop, -camera.target) for prop in props]
            textures = dict.fromkeys(mesh.texture for mesh in pieces)
            yield figure, [joined([mesh for mesh in pieces if mesh.texture == texture]) for texture in textures]


def _paled(mesh: Mesh, shares: Floats) -> Mesh:
    white = np.repeat(shares, len(mesh.points) // len(shares))
    return mesh._replace(colours=(mesh.colours + white[:, None] * (255 - mesh.colours)).astype(np.uint8))


def _render(
    meshes: list[Mesh], camera: Camera, detail: float, lit: bool, is_closed: bool = True
) -> tuple[Image.Image, tuple[int, int]]:
    """The part of the picture that the meshes cover, drawn at `detail` times its size, and that part's corner."""
    pixels = camera.project(np.vstack([mesh.points for mesh in meshes]) + camera.target)
    low = np.clip(pixels.min(axis=0) - _BORDER, 0, [camera.width - 2, camera.height - 2]).astype(int)
    high = np.clip(pixels.max(axis=0) + _BORDER, low + 2, [camera.width, camera.height]).astype(int)
    (left, top), (width, height) = low.tolist(), (high - low).tolist()
    size = round(width * detail), round(height * detail)
    layer = Layer(meshes, camera, lit, (left, top, width, height), size, is_closed)
    image = Image.frombytes("RGBa", size, RENDERER.draw(layer))
    return image.resize((width, height), Image.Resampling.BOX).convert("RGBA"), (left, top)


def _faded(mask: Image.Image, opacity: float) -> Image.Image:
    return mask.point([round(level * opacity) for level in range(256)])


def _draw_ground(image: Image.Image, solids: list[Mesh], shot: Shot, camera: Camera) -> None:
    """Shadows and boxes. Like the floor, a box never hides a figure."""
    scene = shot.scene
    for mesh in solids:
        flat = cast_shadow(mesh.points + camera.target, scene.floor, camera) - camera.target
        _draw_shadow(image, mesh._replace(points=flat.astype(np.float32)), scene, camera)
    if shot.shows_boxes and (boxes := list(box_meshes(scene.floor, camera))):
        layer, corner = _render([joined(boxes)], camera, _OVERSAMPLE, lit=True)
        image.paste(layer, corner, layer)
        if shadows := [shadow for mesh in solids for shadow in box_shadows(mesh, scene.floor, camera)]:
            _draw_shadow(image, joined(shadows), scene, camera)


def _draw_shadow(image: Image.Image, flat: Mesh, scene: Scene, camera: Camera) -> None:
    bare = flat._replace(uvs=None, texture=b"")
    layer, corner = _render([bare], camera, 1, lit=False, is_closed=not scene.figures[0].meshes)
    mask = layer.getchannel("A").filter(ImageFilter.GaussianBlur(min(0.005 * scene.size * camera.zoom, _BORDER / 3)))
    image.paste(palette.INK, corner, _faded(mask, 0.26))


def _draw_trails(pen: Pen, shot: Shot, camera: Camera, weight: float) -> None:
    for trail, points in shot.trails():
        pixels = camera.project(points[np.unique(np.linspace(0, len(points) - 1, 240).round().astype(int))])
        width = weight * (0.75 if trail.dashed else 1.7 if trail.on_floor else 1.1)
        if is_painted(shot.scene.figures[0]):  # The figure may be of the trail's own colour.
            pen.line(pixels, "white", width + 2, 0.4 if trail.dashed else 0.8)
        (pen.dashes if trail.dashed else pen.line)(pixels, trail.colour, width)


def _draw_marks(pen: Pen, shot: Shot, camera: Camera, weight: float) -> None:
    for mark, points in shot.marks():
        pixels = camera.project(points)
        if mark.kind == "dots":
            pen.dots(pixels, mark.colour, 1.25 * weight, halo=1.25 * weight + 1)
        elif mark.kind == "rings":
            pen.rings(pixels, mark.colour, 3.2 * weight, 0.9 * weight)
        else:
            width, opacity = (0.7 * weight, 1.0) if mark.kind == "lines" else (1.0, 0.4)
            pen.lines(pixels.reshape(-1, 2, 2), mark.colour, width, opacity)


def _draw_arrows(pen: Pen, shot: Shot, camera: Camera, weight: float) -> None:
    size = shot.scene.size
    for arrow in shot.scene.arrows:
        for origin, vector in zip(shot.focus(), arrow.vectors[shot.frames], strict=True):
            length = float(np.linalg.norm(vector))
            if length < 0.03 * size:
                continue
            tip = origin + vector * min(1, 0.45 * size / length)
            pen.arrow(camera.project(np.array([origin, tip])), arrow.colour, 1.2 * weight)
            if arrow.turns:  # An axis that points at the camera has no length, so a curl shows the turn too.
                turn = np.linspace(0, min(1.6 * np.pi, 0.6 * np.pi + 12 * length / size), 32)[:, None]
                first, second, _ = view_axes(vector) * min(0.06 * size + 0.2 * length, 0.16 * size)
                curl = (origin + tip) / 2 + np.cos(turn) * first + np.sin(turn) * second
                pen.arrow(camera.project(curl), arrow.colour, 0.85 * weight)
