from dataclasses import replace

import numpy as np
import pytest

import kinograph_render as render
from kinograph import Unavailable
from kinograph.mechanics import skinned_vertices
from kinograph.model import MeshMotion
from kinograph.testing import run_node
from kinograph_render._camera import aim
from kinograph_render._pictures import instant
from kinograph_render._shot import draw_shot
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
