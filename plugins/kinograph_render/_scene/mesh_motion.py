"""The Scene of vertices that move by themselves."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from kinograph import node
from kinograph.model import Figure, Floor, Marks, MeshMotion, Moment, Scene, Skeleton, Timeline
from kinograph_render import _palette as palette
from kinograph_render._scene.building import tile_for
from kinograph_render._scene.character_meshes import with_small_textures
from kinograph_render._scene.moments import side_view, view_from

_MOMENT_SECONDS = 1.0
_FROM_THE_FRONT = 0.34, 0.17, 0.925


@node
def mesh_scene(
    mesh_motion: MeshMotion,
    marks: Marks | None = None,
    floor: Floor | None = None,
    timeline: Timeline | None = None,
    *,
    azimuth: float | None = None,
) -> Scene:
    """Say what to draw of vertices over time. Its moment is the second in which they move fastest.

    Without a floor, one is put under the lowest vertex.

    Args:
        azimuth: Where the camera stands, in degrees from +Z towards +X. By default, square on to the travel.
    """
    vertices, start, end = mesh_motion.vertices, mesh_motion.lead_in, mesh_motion.frame_count
    low, high = vertices.min(axis=1).astype(np.float64), vertices.max(axis=1).astype(np.float64)
    size, focus = float((high - low)[start].max()) or 1.0, (low + high) / 2
    steps = [np.abs(vertices[frame] - vertices[max(frame - 1, start)]).max() for frame in range(start, end)]
    key, reach = start + int(np.argmax(steps)), math.ceil(_MOMENT_SECONDS * mesh_motion.fps / 2)
    first, last = max(key - reach, start), min(key + reach, end - 1)
    view = side_view(focus[last] - focus[first], size) if azimuth is None else view_from(math.radians(azimuth))
    moment = Moment(first, last + 1, key, view or _FROM_THE_FRONT)
    meshes = tuple(replace(mesh, skin=None, morphs=None) for mesh in with_small_textures(mesh_motion.meshes))
    none = np.zeros(0, np.int64)
    world = Skeleton(("world",), np.array([-1]), np.zeros((1, 3)), none, np.zeros((0, 3)), none > 0)
    poses, rows = np.zeros((end, 0)), np.arange(end)
    figure = Figure("The shape", palette.GIVEN_FIGURE, world, (), poses, rows, meshes=meshes, vertices=vertices)
    floor = replace(floor or Floor(float(low[start:, 1].min())), tile=tile_for(size))
    drawn = marks.items if marks else ()
    return Scene(mesh_motion.fps, start, size, focus, (figure,), (moment,), floor, timeline=timeline, marks=drawn)
