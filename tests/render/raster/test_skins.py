import io
import os
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

import kinograph_render as render
from kinograph import Unavailable
from kinograph.mechanics import forward_kinematics, skinned_normals, skinned_vertices
from kinograph.model import Appearance, Mesh, Morphs, Motion, Skeleton, Skin, Tint
from kinograph.testing import run_node
from kinograph_render._raster.camera import aim
from kinograph_render._raster.pictures import instant
from kinograph_render._raster.shot import draw_shot

CORNERS = np.array([[-1.0, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]])
UVS = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


def rigid(joint, count=4, bind=None):
    return Skin([joint], [np.eye(3, 4) if bind is None else bind], np.zeros((count, 1), int), np.ones((count, 1)))


def flag(size=64):
    """Red at the top left, green at the top right and blue below."""
    pixels = np.zeros((size, size, 3), np.uint8)
    pixels[: size // 2, : size // 2, 0] = pixels[: size // 2, size // 2 :, 1] = pixels[size // 2 :, :, 2] = 255
    Image.fromarray(pixels).save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def board(half=1.5, **more):
    settings = {"skin": rigid(0), "colour": (1.0, 1.0, 1.0), "uvs": UVS, "texture": flag()} | more
    return Mesh(half * CORNERS, [[0, 2, 1], [0, 3, 2]], **settings)


def with_meshes(state, *meshes, **more):
    return render.scene(state.motion, state.body, appearance=Appearance(state.motion.skeleton.names, meshes), **more)


def shoot(scene, view=(0, 0, 1)):
    shot = instant(replace(scene, trails=()), 0)
    camera = aim(shot.bounds(), view, 300, (300, 300), (20, 20, 20))
    try:
        return np.asarray(draw_shot(shot, camera), dtype=int), camera
    except Unavailable as reason:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(reason))


def where(image, channel):
    return np.argwhere(image[..., channel] - np.delete(image, channel, axis=2).max(axis=2) > 80)[:, ::-1] + 0.5


def test_vertices_are_morphed_at_the_files_times_and_then_blended():
    skeleton = Skeleton(("base", "arm"), [-1, 0], [[0, 0, 0], [1, 0, 0]], [1], [[0, 0, 1]], [False])
    motion = Motion(skeleton, np.array([[0], [np.pi / 2]]), 10.0, source_times=np.array([2.0, 3.0]))
    binds = [np.eye(3, 4), np.c_[np.eye(3), [-1, 0, 0]]]
    skin = Skin([-1, 1], binds, [[0, 1]] * 3, [[1, 0], [0.5, 0.5], [0, 1]])
    morphs = Morphs(("out",), np.full((1, 3, 3), [1.0, 0, 0]), [2.0, 4.0], [[0.0], [2.0]])
    mesh = Mesh(np.full((3, 3), [2.0, 0, 0]), [[0, 1, 2]], skin=skin, morphs=morphs)
    expected = [[[2, 0, 0]] * 3, [[3, 0, 0], [2, 1, 0], [1, 2, 0]]]
    np.testing.assert_allclose(skinned_vertices(mesh, motion), expected, atol=1e-12)
    np.testing.assert_allclose(skinned_vertices(mesh, motion, [1]), expected[1:], atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_normals_stay_square_to_faces_under_any_bind(floaty, seed):
    random = np.random.default_rng(seed)
    bind = np.c_[Rotation.random(random_state=seed).as_matrix() * [1, 3, (-1) ** seed], random.normal(size=3)]
    mesh = Mesh(random.normal(size=(3, 3)), [[0, 1, 2]], skin=rigid(5, 3, bind))
    a, b, c = skinned_vertices(mesh, floaty.motion).swapaxes(0, 1)
    normals = np.cross(b - a, c - a) / np.linalg.norm(np.cross(b - a, c - a), axis=1, keepdims=True)
    np.testing.assert_allclose(skinned_normals(mesh, floaty.motion)[:, 0], normals, atol=1e-9)


@pytest.mark.parametrize("view", [(0, 0, 1), (0, 0, -1)])
def test_a_texture_is_upright_from_both_sides_and_the_camera_frames_the_mesh(floaty, view):
    image, camera = shoot(with_meshes(floaty, board()), view)
    origin, turn = (part[0, 0] for part in forward_kinematics(floaty.motion.skeleton, floaty.motion.poses[:1], [0]))
    corners = camera.project(1.5 * CORNERS @ turn.T + origin)
    assert corners.min() > 15 and corners.max() < 285
    for channel, middle in enumerate([[-0.75, 0.75, 0], [0.75, 0.75, 0], [0, -0.75, 0]]):
        np.testing.assert_allclose(where(image, channel).mean(axis=0), camera.project(turn @ middle + origin), atol=3)


def test_a_tint_covers_the_texture(floaty):
    scene = with_meshes(floaty, board())
    tinted = replace(scene.figures[0], tints=(Tint("Fault", "#ff0000", (0,)),))
    image, _ = shoot(replace(scene, figures=(tinted,)))
    assert len(where(image, 0)) > 40_000
    assert len(where(image, 1)) == len(where(image, 2)) == 0


def test_capsules_stand_in_for_what_is_not_the_figure(floaty):
    assert with_meshes(floaty, board()).figures[0].meshes
    assert not with_meshes(floaty, board(), capsules=True).figures[0].meshes
    assert not with_meshes(floaty, board(0.1)).figures[0].meshes  # A prop.
    assert len(with_meshes(floaty, board(), board(50, skin=rigid(-1))).figures[0].meshes) == 1  # Scenery.
    assert not render.scene(floaty.motion, floaty.body, appearance=Appearance(("other",), (board(),))).figures[0].meshes


def test_the_scene_is_compact_and_the_ghost_unpainted(floaty, fixed):
    meshes = board(texture=flag(2048)), board(texture=b"damaged")
    appearance = Appearance(floaty.motion.skeleton.names, meshes)
    scene = run_node(render.scene, fixed.motion, fixed.body, original=floaty.motion, appearance=appearance)
    (large, damaged), ghost = scene.figures[0].meshes, scene.figures[1].meshes
    assert Image.open(io.BytesIO(large.texture)).size == (1024, 1024)
    assert (damaged.texture, large.vertices.shape) == (b"", (4, 3))
    assert [mesh.texture for mesh in ghost] == [b"", b""]
