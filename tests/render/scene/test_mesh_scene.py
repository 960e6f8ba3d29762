import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import kinograph_render as render
from kinograph import Unavailable
from kinograph.mechanics import skinned_vertices
from kinograph.model import MeshMotion, Miss, TargetResults
from kinograph.testing import run_node
from kinograph_render._raster.camera import aim
from kinograph_render._raster.pictures import instant
from kinograph_render._raster.shot import draw_shot
from support.soft import sheet


def test_moving_vertices_are_drawn_where_they_are():
    motion, appearance = sheet(6, 9)
    mesh = replace(appearance.meshes[0], colour=(1.0, 0.0, 0.0))
    vertices = skinned_vertices(mesh, motion) + np.outer(np.arange(9) >= 5, [2, 0, 0])[:, None]
    scene = run_node(render.mesh_scene, MeshMotion((mesh,), vertices, 30.0))
    assert scene.moments[0].key == 5
    camera = aim(vertices.reshape(-1, 3), (0, 0.1, 1), 400, (200, 200), (10, 10, 10))
    for frame in 0, 8:
        try:
            pixels = np.array(draw_shot(instant(scene, frame), camera)).astype(int)
        except Unavailable as lack:
            pytest.skip(str(lack))
        rows, columns = np.nonzero(pixels[..., 0] - pixels[..., 1] > 60)
        wanted = camera.project(vertices[frame])
        assert [columns.min(), rows.min()] == pytest.approx(wanted.min(axis=0), abs=2.5)
        assert [columns.max(), rows.max()] == pytest.approx(wanted.max(axis=0), abs=2.5)


def test_a_wobble_too_small_to_see_is_shown_in_colour_where_it_is():
    motion, appearance = sheet(6, 9)
    still = skinned_vertices(appearance.meshes[0], motion)[[0] * 9]
    moved = still.copy()
    moved[4, still[0, :, 0] > still[0, :, 0].mean(), 2] += 1e-3
    source, loose = (render.mesh_scene(MeshMotion(appearance.meshes, each, 30.0)) for each in (still, moved))
    try:
        drawn = render.target_stills(
            source, loose, loose, TargetResults((), 30.0, 0.1, Miss(1e-3, 1e-2), 0), azimuth=0.0
        )
    except Unavailable as lack:
        pytest.skip(str(lack))
    red, green, blue = np.asarray(Image.open(io.BytesIO(drawn.output.files["{stem}.png"])), dtype=int)[:250].T
    columns, _ = np.nonzero((red > 2 * green) & (blue > 2 * green))
    assert len(columns) > 1000
    assert columns.min() > 5 / 6 * len(red) - 10
