import io
import os
from dataclasses import replace

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageColor
from scipy import ndimage

import kinograph_render as render
from kinograph import Unavailable
from kinograph.model import Floor, Surface
from kinograph_render import _palette as palette
from kinograph_render._raster.camera import aim
from kinograph_render._raster.floor import floor_image
from kinograph_render._raster.meshes import figure_mesh
from kinograph_render._raster.pictures import instant
from kinograph_render._raster.shot import draw_shot
from support import puppet
from support.clips import audited


@pytest.fixture(scope="module", autouse=True)
def opengl(floaty):
    try:
        render.still(render.scene(*floaty), width=320)
    except Unavailable as reason:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(reason))


def pixels(output):
    (content,) = output.files.values()
    return np.asarray(Image.open(io.BytesIO(content)), dtype=int)


def warm(image):
    return image[..., 0] - image[..., 2] > 15


def count(image, colour):
    return (np.abs(image - ImageColor.getrgb(colour)).max(axis=2) < 12).sum()


def shoot(scene, frame):
    shot = instant(scene, frame)
    camera = aim(shot.bounds(), scene.moments[0].view, 500, (400, 400), (30, 30, 30))
    return np.asarray(draw_shot(shot, camera), dtype=int), camera


def test_the_figure_is_where_the_camera_projects_it_with_a_shadow_below(floaty):
    scene = replace(render.scene(*floaty), trails=(), arrows=())
    key = scene.moments[0].key
    image, camera = shoot(scene, key)
    expected = camera.project(figure_mesh(scene.figures[0], np.array([key]), np.zeros((1, 3))).points)
    found = np.argwhere(warm(image))[:, ::-1] + 0.5
    np.testing.assert_allclose([found.min(0), found.max(0)], [expected.min(0), expected.max(0)], atol=1.5)
    assert (image[found[:, 1].max().astype(int) + 2 :].max(axis=2) < 200).sum() > 200


def test_a_clip_far_from_the_origin_looks_the_same(floaty):
    far = floaty.motion.with_poses(floaty.motion.poses + 50_000 * (np.arange(floaty.motion.skeleton.dof_count) == 0))
    here, there = (
        pixels(render.still(render.scene(m, floaty.body), frame=60, width=400)) for m in (floaty.motion, far)
    )
    assert np.abs(here - there).mean() < 0.1


def test_the_ghost_shows_only_where_the_clip_changed(floaty, fixed):
    scene = replace(render.scene(*fixed, floaty.motion), trails=())
    apex = int(scene.focus[:, 1].argmax())
    assert warm(shoot(scene, apex)[0]).sum() > 500
    assert warm(shoot(scene, 0)[0]).sum() == 0


def test_support_is_drawn_on_the_ground_and_the_arc_and_momentum_in_flight(floaty):
    scene = render.scene(*floaty)
    ground, air = shoot(scene, 2)[0], shoot(scene, floaty.audit.flights[0].start + 4)[0]
    assert count(ground, palette.PRESSURE) > 10 > count(air, palette.PRESSURE)
    assert count(ground, palette.SUPPORT) > 10 > count(air, palette.SUPPORT)
    assert count(air, palette.LINEAR) > 50
    assert count(air, palette.BALLISTIC) > count(ground, palette.BALLISTIC) + 50


def test_exposures_and_filmstrips_show_each_pose_apart():
    scene = replace(render.scene(*audited(puppet.hop(60.0, speed=0.0))), trails=(), arrows=())
    for output in render.exposure(scene, poses=5, width=800), render.filmstrip(scene, poses=5, width=800):
        labels, _ = ndimage.label(ndimage.binary_dilation(warm(pixels(output))))
        assert (np.bincount(labels.ravel())[1:] > 1000).sum() == 5


def test_the_chequer_moves_with_the_floor():
    floor = Floor(velocity=(1.0, 0.0, 0.0))
    camera = aim(np.array([[-1.0, 0, -1], [1, 0, 1]]), (0, 1, 1), 200, (200, 200), (0, 0, 0))
    for seconds, order in (0.0, 1), (0.5, -1):
        image = np.asarray(floor_image(floor, camera, seconds, 10), dtype=int)
        first, second = (
            image[y, x, 0] for x, y in camera.project(np.array([[0.25, 0, 0.25], [0.75, 0, 0.25]])).astype(int)
        )
        if not seconds:
            contrast = first - second
        assert abs(first - second) > 8
        assert np.sign(first - second) == order * np.sign(contrast)


def test_plates_show_an_after_only_if_something_changed(floaty, fixed):
    before = render.scene(*floaty, moments=1)
    changed, files = render.stills(before, render.scene(*fixed, floaty.motion))
    assert Image.open(io.BytesIO(changed.moments[0].after)).width == 1400
    assert set(files.files) == {"{stem}.png", "{stem}.filmstrip.png"}
    assert not render.stills(before, render.scene(*floaty, floaty.motion)).stills.moments[0].after


def test_a_clip_of_one_frame_can_be_drawn(floaty):
    scene = render.scene(floaty.motion.with_poses(floaty.motion.poses[:1]), floaty.body)
    assert warm(pixels(render.exposure(scene, width=400))).sum() > 200
    assert warm(pixels(render.filmstrip(scene, width=400))).sum() > 200
    assert Image.open(io.BytesIO(render.video(scene, width=320).files["{stem}.gif"])).width == 320


def test_video_keeps_to_its_seconds_and_moves(floaty, tmp_path):
    files = render.video(render.scene(*floaty, moments=1), seconds=0.5, width=321).files
    (tmp_path / "clip.mp4").write_bytes(files["{stem}.mp4"])
    header, *frames = imageio_ffmpeg.read_frames(tmp_path / "clip.mp4")
    assert (header["fps"], len(frames)) == (30, 15)
    first, middle = (warm(np.frombuffer(frames[n], np.uint8).reshape(-1, 320, 3)[:180].astype(int)) for n in (0, 7))
    assert np.argwhere(first)[:, 0].min() > np.argwhere(middle)[:, 0].min() + 3
    assert Image.open(io.BytesIO(files["{stem}.gif"])).n_frames >= 7


def test_a_box_is_drawn_where_it_stands(floaty):
    scene = render.scene(*floaty)
    box = Surface((-0.3, 0.3), (-1.2, -0.6), 0.5)
    boxed = replace(scene, floor=replace(scene.floor, supports=(box,)))
    camera = aim(np.vstack([instant(scene, 5).bounds(), box.corners]), (-1, 0.3, 0), 400, (300, 300), (20, 20, 20))
    bare, drawn = (np.asarray(draw_shot(instant(each, 5), camera), dtype=int) for each in (scene, boxed))
    rows, columns = np.nonzero(np.abs(drawn - bare).max(axis=2) > 6)
    outline = camera.project(np.vstack([box.corners, scene.floor.under(box.corners)]))
    np.testing.assert_allclose([columns.min(), columns.max()], [outline[:, 0].min(), outline[:, 0].max()], atol=2)
    assert rows.max() == pytest.approx(outline[:, 1].max(), abs=2)
