import numpy as np
import pytest

import kinograph_render as render
from kinograph.model import Floor, Surface
from kinograph.scenes import stances_of
from kinograph_render._raster.boxes import box_meshes
from kinograph_render._raster.camera import aim
from kinograph_render._raster.pictures import exposure_shot
from support import puppet
from support.clips import audited


@pytest.fixture(scope="module")
def scene():
    box = {"x": [-0.5, 0.5], "z": [0.6, 1.3], "height": 0.4}
    return render.scene(*audited(puppet.hop(60.0, flight=0.7, speed=1.1, rise=0.4), supports=[box]))


def test_a_ramp_is_a_solid_that_faces_outwards_and_a_far_one_is_left_out():
    camera = aim(np.array([[0.0, 0, 0], [1, 2, 1]]), (1, 0.2, 0), 400, (100, 400), (0, 0, 0))
    floor = Floor(supports=(Surface((0, 1), (0, 2), 0.5, (0, 0.25)), Surface((90, 91), (0, 1), 1)))
    (mesh,) = box_meshes(floor, camera)
    assert set((mesh.points + camera.target)[:, 1].round(4) + 0) == {0, 0.25, 0.75}
    a, b, c = mesh.points[mesh.triangles].swapaxes(0, 1)
    facing = np.cross(b - a, c - a)
    facing /= np.linalg.norm(facing, axis=1, keepdims=True)
    np.testing.assert_allclose(facing, mesh.normals[mesh.triangles[:, 0]], atol=1e-5)


def test_the_footing_lies_on_the_box_and_poses_stay_with_it(scene):
    before, after = stances_of(scene, np.array([5, scene.end - 5]), np.zeros((2, 3)))
    np.testing.assert_allclose([*before.outline[:, 1], before.pressure[1]], 0, atol=0.004)
    np.testing.assert_allclose([*after.outline[:, 1], after.pressure[1]], 0.4)
    assert exposure_shot(scene, scene.moments[0]).shows_boxes
