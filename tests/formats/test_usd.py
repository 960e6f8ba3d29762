"""The USD writer, read back through usd-core."""

import io
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from pxr import Sdf, Usd, UsdGeom, UsdSkel

from kinograph import InputError, InputFile
from kinograph.formats import Content, Hints
from kinograph.mechanics import forward_kinematics, point_positions
from kinograph.model import Appearance, Mesh, Morphs, Motion, Skin
from kinograph.testing import run_node, sample
from kinograph_formats._fbx.reader import read_fbx
from kinograph_formats._usd.writer import usd_bytes
from kinograph_formats.plugin import write
from support.skinning import posed_vertices
from support.trees import random_tree
from support.usd_reference import read_usd, usd_faults, usd_joint_error

TRIANGLE = np.eye(3), np.array([[0, 1, 2]])


def written(folder, content):
    """Every file is held to usd-core's validators, to our joints, and to its own extents."""
    (path := folder / "clip.usd").write_bytes(usd_bytes(content))
    clip, motion = read_usd(path), content.motion
    assert usd_faults(path) == []
    assert usd_joint_error(path, motion) < 1e-5
    rotations = forward_kinematics(motion.skeleton, motion.poses).rotations
    assert np.abs(clip.rotations[:, : motion.skeleton.joint_count] - rotations).max() < 1e-5
    assert (clip.fps, clip.up) == (motion.fps, "Y")
    points = np.hstack(clip.points)
    assert (points >= clip.extents[:, :1] - 1e-4).all() and (points <= clip.extents[:, 1:] + 1e-4).all()
    for theirs, mesh in zip(clip.points, content.appearance.meshes, strict=True) if content.appearance else ():
        assert np.abs(theirs - posed_vertices(motion, mesh)).max() < 5e-5
    return clip, Usd.Stage.Open(str(path))


def wriggle(rng, joints=6, frames=5):
    skeleton = random_tree(rng, joints)[0]
    return Motion(skeleton, rng.normal(size=(frames, skeleton.dof_count)), 30000 / 1001)


def dressed(motion, *meshes):
    return Content(motion, Appearance(motion.skeleton.names, meshes))


def test_a_bare_skeleton_gets_its_capsules(tmp_path):
    motion, body = sample()["motion"], sample()["body"]
    motion = motion.with_poses(motion.poses[::10])
    clip, _ = written(tmp_path, Content(motion, body=body))
    assert clip.names == list(motion.skeleton.names)
    shape = body.shapes[-1]
    ends = point_positions(motion.skeleton, motion.poses, [shape.joint], [shape.end])
    assert np.linalg.norm(clip.points[0][:, -1] - ends[:, 0], axis=1) == pytest.approx(shape.end_radius, abs=1e-5)
    assert (np.ptp(clip.extents, axis=1) < np.ptp(clip.points[0], axis=1) + 0.4).all()
    assert run_node(write, motion, None, body, to="usd").files == {"{stem}.usd": (tmp_path / "clip.usd").read_bytes()}


@pytest.mark.parametrize("name", ["kenney_character_maya.fbx", "pab_run_motionbuilder.fbx"])
def test_real_files(data, tmp_path, name):
    content = read_fbx(InputFile(data / "fbx" / name), Hints())
    assert written(tmp_path, content)[0].names == list(content.motion.skeleton.names)


@pytest.mark.parametrize("seed", range(6))
def test_any_skins_and_blend_shapes(tmp_path, seed):
    """Binds that disagree, scale and mirror, bones on the world, rigid and loose parts, and a change of timing."""
    rng = np.random.default_rng(seed)
    motion, meshes = wriggle(rng), [Mesh(*TRIANGLE, "Skeleton")]
    for count in (1, 4, 1, 3):
        weights = rng.dirichlet([1] * 5, 3)
        binds = np.eye(3, 4) * rng.choice([-1, 2]) + rng.normal(size=(count, 3, 4)) * 0.2
        skin = Skin(rng.integers(-1, 6, count), binds, rng.integers(count, size=(3, 5)), weights)
        offsets = rng.normal(size=(2, 3, 3)) * [[[0], [1], [1]], [[0]] * 3]
        morphs = Morphs(("smile", "smile"), offsets, np.array([0, 0.2]), rng.normal(size=(2, 2)))
        meshes.append(Mesh(*TRIANGLE, "part", skin, morphs if rng.random() < 0.7 else None))
    written(tmp_path, dressed(motion.with_poses(motion.poses[:3]), *meshes))


def test_any_names_give_valid_distinct_paths(tmp_path):
    names = ("mixamorig:Hips", "mixamorig_Hips", "a/b.c[0]", "", "", "1st", "épaule", "腕", "脚", "..", "__2")
    motion = wriggle(np.random.default_rng(0), len(names), 1)
    skeleton = replace(motion.skeleton, names=names, parents=np.array([-1, 0, 0, 0, 0, -1, 5, 5, 5, 5, 5]))
    clip, stage = written(tmp_path, Content(replace(motion, skeleton=skeleton)))
    paths = list(UsdSkel.Skeleton.Get(stage, "/Character/Skeleton").GetJointsAttr().Get())
    assert len(set(paths)) == len(set(clip.names)) == len(names)
    assert all(Sdf.Path(path).IsPrimPath() and path.isascii() for path in paths)
    assert list(UsdSkel.Topology(paths).GetParentIndices()) == skeleton.parents.tolist()
    assert paths[6] == "_1st/epaule"


def test_colours_and_textures(tmp_path):
    Image.fromarray(np.array([[[255, 0, 0]], [[0, 188, 0]]], np.uint8)).save(picture := io.BytesIO(), "PNG")
    plain = Mesh(*TRIANGLE, "plain", colour=(0.25, 0.5, 1))
    painted = replace(plain, name="painted", uvs=np.array([[0, 0], [0.5, 0.2], [1, 1]]), texture=picture.getvalue())
    _, stage = written(tmp_path, dressed(wriggle(np.random.default_rng(0)), plain, painted))
    plain, painted = (UsdGeom.Mesh.Get(stage, f"/Character/{name}") for name in ("plain", "painted"))
    assert np.array(plain.GetDisplayColorAttr().Get()).tolist() == [[0.25, 0.5, 1]]
    assert np.allclose(painted.GetDisplayColorAttr().Get(), [[0.25, 0, 0], [0.25, 0, 0], [0, 0.25, 0]], atol=0.002)
    assert np.allclose(UsdGeom.PrimvarsAPI(painted).GetPrimvar("st").Get(), [[0, 1], [0.5, 0.8], [1, 0]])


def test_without_usd_core_the_clip_fails_and_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pxr", None)
    with pytest.raises(InputError, match=r'pip install "kinograph\[usd\]"'):
        usd_bytes(Content(wriggle(np.random.default_rng(0))))
