"""One frame of a `Scene` on a canvas."""

from __future__ import annotations

import io
from collections.abc import Collection
from functools import lru_cache

import numpy as np

from kinograph.mechanics import capsule_figure, capsule_mesh, skinned_vertices, unit_vectors
from kinograph.model import Capsule, Figure, Floats, Mesh, Scene, Skeleton, vertex_spans
from kinograph.scenes import displayed, is_painted, motion_of, stances_of
from kinograph_studio._canvas import Canvas, Colour, polyline, rgb

GHOST, PATHS, ARCS, MOMENTUM, FORCE, SUPPORT, PRESSURE, MARKS = OVERLAYS = (
    "Ghost of the original",
    "Centre of mass path",
    "Ballistic paths",
    "Momentum",
    "Ground force",
    "Support polygon",
    "Centre of pressure",
    "Bones and drags",
)
_GHOST, _SUPPORT, _PRESSURE, _FORCE, _BOX = map(rgb, ("#f59a45", "#22a05a", "#0a5c30", "#d92036", "#9dabc0"))
_CHANGED = rgb("#a6c4ee")
_TRAIL_SECONDS = 2.0
_SEE_THROUGH = 0.72  # Paths and bones lie inside the body, so it is not quite solid while they show.
_BOX_FACES = np.array(
    [
        [0, 1, 2],
        [0, 2, 3],
        *([[k, k + 4, (k + 1) % 4 + 4], [k, (k + 1) % 4 + 4, (k + 1) % 4]][n] for k in range(4) for n in range(2)),
    ]
)


def offered_by(scene: Scene, ghost: Scene | None) -> set[str]:
    footing = scene.footing
    has = {
        GHOST: ghost or any(figure.opacity < 1 for figure in scene.figures),
        PATHS: any(not trail.dashed for trail in scene.trails),
        ARCS: any(trail.dashed for trail in scene.trails),
        MOMENTUM: scene.arrows,
        FORCE: footing and footing.force is not None,
        SUPPORT: footing,
        PRESSURE: footing and np.isfinite(footing.pressure).any(),
        MARKS: scene.marks,
    }
    return {name for name, present in has.items() if present}


def draw_scene(canvas: Canvas, scene: Scene, frame: int, ghost: Scene | None, shown: Collection[str]) -> None:
    is_glassy = (MARKS in shown and scene.marks) or (PATHS in shown and scene.trails)
    for number, figure in enumerate(scene.figures):
        if figure.opacity == 1:
            colour = _CHANGED if ghost and not is_painted(figure) else None
            _draw_figure(canvas, f"figure{number}", figure, frame, colour, _SEE_THROUGH if is_glassy else 1.0)
        elif GHOST in shown:
            _draw_figure(canvas, f"ghost{number}", figure, frame, rgb(figure.colour), 0.6 * figure.opacity)
    if ghost and GHOST in shown:
        _draw_figure(canvas, "ghost", ghost.figures[0], frame, _GHOST, 0.25)
    _draw_surroundings(canvas, scene)
    _draw_trails(canvas, scene, frame, shown)
    _draw_footing(canvas, scene, frame, shown)
    for number, arrow in enumerate(scene.arrows if MOMENTUM in shown else ()):
        vector = arrow.vectors[frame]
        shrink = min(1.0, 0.45 * scene.size / (float(np.linalg.norm(vector)) or 1.0))
        canvas.arrow(f"momentum{number}", scene.focus[frame], shrink * vector, rgb(arrow.colour), 0.005 * scene.size)
    current = [mark for mark in scene.marks if MARKS in shown and 0 <= frame - mark.start < len(mark.points)]
    for number, mark in enumerate(current):
        points = mark.points[frame - mark.start]
        if mark.kind in ("lines", "wires"):
            canvas.lines(f"lines{number}", points.reshape(-1, 2, 3), rgb(mark.colour), 3 if mark.kind == "lines" else 1)
        else:
            canvas.dots(f"dots{number}", points, rgb(mark.colour), 0.035 * scene.size)


def vertices_of(figure: Figure, frame: int) -> list[tuple[Mesh, Floats]]:
    if figure.vertices is not None:
        points = figure.vertices[figure.rows[frame]].astype(np.float64)
        return [(mesh, points[span]) for mesh, span in zip(figure.meshes, vertex_spans(figure.meshes), strict=True)]
    motion = motion_of(figure, np.array([frame]))
    return [
        (mesh, skinned_vertices(mesh, motion)[0])
        for mesh in figure.meshes or [_capsules(figure.skeleton, figure.shapes)]
    ]


@lru_cache(maxsize=8)
def _capsules(skeleton: Skeleton, shapes: tuple[Capsule, ...]) -> Mesh:
    return capsule_figure(skeleton, shapes, "figure", around=12, rings=3)


@lru_cache(maxsize=64)
def _paint(mesh: Mesh) -> Colour:
    """Viser cannot texture a mesh that changes, so a texture gives its mean colour over the vertices."""
    from PIL import Image

    colour = displayed(mesh.colour).astype(np.float64)
    if mesh.texture and mesh.uvs is not None:
        texels = np.asarray(Image.open(io.BytesIO(mesh.texture)).convert("RGB"))
        columns, rows = (mesh.uvs % 1 * (np.array(texels.shape[1::-1]) - 1)).astype(np.int64).T
        colour *= texels[rows, columns].mean(axis=0) / 255
    red, green, blue = colour.round().astype(int).tolist()
    return red, green, blue


def _draw_figure(canvas: Canvas, name: str, figure: Figure, frame: int, colour: Colour | None, opacity: float) -> None:
    for number, (mesh, vertices) in enumerate(vertices_of(figure, frame)):
        own = colour or (_paint(mesh) if is_painted(figure) else rgb(figure.colour))
        canvas.mesh(f"{name}_{number}", vertices, mesh.faces, own, opacity)


def _draw_surroundings(canvas: Canvas, scene: Scene) -> None:
    for number, prop in enumerate(scene.props):
        start, end = np.array(prop.start), np.array(prop.end)
        points, _, faces = capsule_mesh(Capsule(0, prop.start, prop.end, prop.radius, prop.radius), 16, 2)
        along = unit_vectors(end - start)
        depths = (points - start) @ along
        flat = points + np.outer(np.clip(depths, 0, (end - start) @ along) - depths, along)
        canvas.mesh(f"prop{number}", flat, faces, rgb(prop.colour))
    for number, support in enumerate(scene.floor.supports):
        canvas.mesh(f"box{number}", np.vstack([support.corners, scene.floor.under(support.corners)]), _BOX_FACES, _BOX)


def _draw_trails(canvas: Canvas, scene: Scene, frame: int, shown: Collection[str]) -> None:
    """Those of one look are sent as one, and only the stretch near this frame."""
    reach, groups = round(_TRAIL_SECONDS * scene.fps), dict[tuple[str, bool], list[Floats]]()
    for trail in scene.trails:
        first = max(frame - reach - trail.start, scene.start - trail.start, 0)
        points = trail.points[first : max(frame + reach - trail.start, 0)]
        if len(points) > 1 and (ARCS if trail.dashed else PATHS) in shown:
            groups.setdefault((trail.colour, trail.dashed), []).append(polyline(points)[:: 1 + trail.dashed])
    for (colour, dashed), parts in groups.items():
        canvas.lines(f"{'arc' if dashed else 'path'}{colour[1:]}", np.vstack(parts), rgb(colour), 3)


def _draw_footing(canvas: Canvas, scene: Scene, frame: int, shown: Collection[str]) -> None:
    for outline, pressure in stances_of(scene, np.array([frame]), np.array([[0, 0.002 * scene.size, 0]])):
        if SUPPORT in shown:
            canvas.lines("support", polyline(np.vstack([outline, outline[:1]])), _SUPPORT, 4)
        if PRESSURE in shown and np.isfinite(pressure).all():
            canvas.dots("pressure", pressure[None], _PRESSURE, 0.03 * scene.size)
        if FORCE in shown and scene.footing and scene.footing.force is not None:
            vector = np.nan_to_num(scene.footing.force[frame]) * 0.25 * scene.size
            canvas.arrow("force", pressure, vector, _FORCE, 0.005 * scene.size)
