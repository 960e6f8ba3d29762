from dataclasses import replace

import numpy as np
import pytest

import kinograph_render as render
from kinograph import InputError
from kinograph.model import Moment
from kinograph_formats import read_bvh
from kinograph_render._raster.camera import aim, view_axes
from kinograph_render._raster.meshes import figure_mesh
from kinograph_render._raster.pictures import exposure_shot
from kinograph_render._raster.video import takes
from support import puppet
from support.clips import audited, repaired


def test_the_first_moment_is_the_faulty_flight_seen_side_on(floaty):
    scene = render.scene(*floaty)
    moment, (flight,) = scene.moments[0], floaty.audit.flights
    assert moment.start < flight.start < moment.key < flight.end < moment.end
    assert moment.fault == (flight.start, flight.end)
    travel = scene.focus[flight.end] - scene.focus[flight.start]
    assert view_axes(moment.view)[0] @ travel / np.linalg.norm(travel) > 0.95


def test_a_motion_and_a_body_are_enough(floaty):
    scene = render.scene(floaty.motion, floaty.body)
    np.testing.assert_allclose(scene.focus, floaty.measures.series["com"], atol=1e-9)
    assert scene.footing is None


def test_only_poses_that_would_overlap_are_spread_apart():
    in_place = render.scene(*audited(puppet.hop(60.0, speed=0.0)))
    shot = exposure_shot(in_place, in_place.moments[0])
    assert np.diff(shot.focus() @ view_axes(in_place.moments[0].view)[0]).min() > 0.5
    walk = render.scene(*audited(puppet.walk()))
    assert not np.any(exposure_shot(walk, walk.moments[0]).spread)


def test_the_ghost_keeps_in_step_with_a_retimed_clip(floaty):
    after = audited(repaired(floaty.motion, retime=True))
    assert after.motion.frame_count < floaty.motion.frame_count - 10
    rows = render.scene(*after, floaty.motion, floaty.contacts).figures[1].rows
    assert abs(rows[after.measures.series["com"][:, 1].argmax()] - floaty.measures.series["com"][:, 1].argmax()) <= 1
    assert (rows[0], rows[-1]) == (0, floaty.motion.frame_count - 1)


def test_the_mesh_lies_on_the_capsules(floaty):
    figure = render.scene(*floaty).figures[0]
    ball = replace(figure.shapes[0], joint=0, start=(0, 0, 0), end=(0, 0, 0), start_radius=0.2, end_radius=0.2)
    mesh = figure_mesh(replace(figure, shapes=(ball,)), np.array([30]), np.zeros((1, 3)))
    np.testing.assert_allclose(mesh.points - 0.2 * mesh.normals - floaty.motion.poses[30, :3], 0, atol=1e-5)
    a, b, c = mesh.points[mesh.triangles.T]
    outward_areas = (np.cross(b - a, c - a) * mesh.normals[mesh.triangles[:, 0]]).sum(axis=1) / 2
    assert outward_areas.sum() == pytest.approx(4 * np.pi * 0.2**2, rel=0.1)


@pytest.mark.parametrize(("size", "distance"), [(0.01, 0), (1, 1e5), (300, 0)])
def test_a_camera_fills_its_margins_at_any_size_and_place(size, distance):
    points = np.random.default_rng(0).normal(size=(200, 3)) * [3, 1, 1] * size + distance
    camera = aim(points, (0.3, 0.2, 1), 800, (100, 800), (40, 10, 20))
    pixels = camera.project(points)
    np.testing.assert_allclose([pixels.min(axis=0), pixels.max(axis=0)], [[10, 40], [790, camera.height - 20]], atol=1)


def test_a_long_video_is_cut_to_its_moments(floaty):
    scene = render.scene(*floaty)
    assert [(take.start, take.end) for take in takes(scene, 60)] == [(0, scene.end)]
    scene = replace(scene, moments=tuple(Moment(key, key + 1, key, (0, 0, 1)) for key in (80, 2, 84)))
    assert [(take.start, take.end) for take in takes(scene, 0.5)] == [(0, 10), (75, 89)]


def test_mismatched_inputs_and_missing_frames_are_refused(floaty):
    with pytest.raises(InputError, match="the contacts are for"):
        render.scene(floaty.motion.with_poses(floaty.motion.poses[:9]), floaty.body, floaty.contacts)
    with pytest.raises(InputError, match="no such frame"):
        render.still(render.scene(*floaty), frame=10_000)
    with pytest.raises(ValueError, match=r"Scene\.moments"):
        replace(render.scene(*floaty), moments=(Moment(0, 10_000, 5, (0, 0, 1)),))


def test_a_lead_in_is_never_shown(data):
    scene = render.scene(*audited(read_bvh(data / "bvh" / "cmu_run_jump_daz.bvh")))
    assert scene.start >= 5
    assert min(moment.start for moment in [*scene.moments, *takes(scene, 60)]) == scene.start
    with pytest.raises(InputError, match="no such frame"):
        render.still(scene, frame=0)
