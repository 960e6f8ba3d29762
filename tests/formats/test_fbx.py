"""The FBX reader, against closed forms and against ufbx's own evaluation of whole scenes."""

import base64
import io
import shutil

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import KDTree

import kinograph
from kinograph import InputError, InputFile
from kinograph.formats import Hints
from kinograph.mechanics import joint_positions
from kinograph.testing import through_cache
from kinograph_formats._fbx.polygons import triangulate
from kinograph_formats._fbx.reader import UFBX, read_fbx, take_names
from kinograph_formats._isolated import asking
from support.fbx_reference import evaluate_like, fbx_joint_errors
from support.fbx_text import Fbx
from support.skinning import posed_vertices

REAL = {"kenney_character_maya.fbx": (58, 24), "pab_run_motionbuilder.fbx": (66, 30)}
TETRAHEDRON = [[0, 0, 0], [10, 0, 0], [0, 10, 0], [0, 0, 10]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]


def content(path, part=None, **hints):
    return read_fbx(InputFile(path, part), Hints(**hints))


def arm(span=(0, 1), times=(0, 1), **settings):
    """A bone of 100 units along Y, which turns a quarter about Z."""
    fbx = Fbx(**settings)
    shoulder = fbx.node("shoulder", t=(10, 20, 30))
    fbx.node("hand", shoulder, t=(0, 100, 0))
    fbx.keys(fbx.layer(fbx.take("swing", span)), shoulder, "r", times, np.linspace(0, [0, 0, 90], len(times)))
    return fbx, shoulder


def hand(motion):
    return joint_positions(motion.skeleton, motion.poses)[:, motion.skeleton.index("hand")]


def vertex_error(path, found):
    """The greatest distance from a vertex of ours to the nearest of ufbx's, or the other way."""
    ours = np.hstack([posed_vertices(found.motion, mesh) for mesh in found.appearance.meshes])
    theirs = np.hstack(list(evaluate_like(path, found.motion).points.values()))
    return max(KDTree(a).query(b)[0].max() for pair in zip(ours, theirs, strict=True) for a, b in (pair, pair[::-1]))


@pytest.mark.parametrize("name", REAL)
def test_real_files_agree_with_ufbx(data, name):
    path, (bones, fps) = data / "fbx" / name, REAL[name]
    found = content(path)
    assert (found.motion.fps, found.motion.frame_count, found.motion.origin.unit) == (fps, 21, 0.01)
    assert bones <= found.motion.skeleton.joint_count <= bones + 2
    assert not any("Camera" in name or "Producer" in name for name in found.motion.skeleton.names)
    assert max(fbx_joint_errors(path, found.motion)) < 2e-5
    assert (found.appearance is not None) == name.startswith("kenney")
    assert not found.appearance or vertex_error(path, found) < 2e-5


@pytest.mark.parametrize(
    ("settings", "last"),
    [
        ({}, (-0.9, 0.2, 0.3)),
        ({"UnitScaleFactor": 2.54}, (-2.286, 0.508, 0.762)),
        ({"UpAxis": 2, "FrontAxis": 1, "FrontAxisSign": -1}, (-0.9, 0.3, -0.2)),
        ({"CoordAxisSign": -1}, (0.9, 0.2, 0.3)),
        ({"UpAxis": 2, "FrontAxis": 1}, (0.9, 0.3, -0.2)),
    ],
    ids=["cm", "inch", "z up", "left-handed", "left-handed with z up"],
)
def test_units_and_axes(tmp_path, settings, last):
    fbx, shoulder = arm(**settings)
    fbx.mesh(fbx.node("rock", shoulder, "Mesh"), *TETRAHEDRON)
    found = content(fbx.write(tmp_path / "arm.fbx"))
    assert hand(found.motion)[-1] == pytest.approx(last)
    (mesh,) = found.appearance.meshes
    volume = np.linalg.det(posed_vertices(found.motion, mesh)[-1][mesh.faces]).sum() / 6
    assert volume == pytest.approx((10 * found.motion.origin.unit) ** 3 / 6)


def test_hints_override_the_file(tmp_path):
    motion = content(arm()[0].write(tmp_path / "arm.fbx"), unit=0.001, up="z", fps=60.0).motion
    assert (motion.fps, motion.frame_count) == (60, 31)
    assert hand(motion)[-1] == pytest.approx((-0.09, 0.03, -0.02))


@pytest.mark.parametrize(
    ("settings", "times", "fps"),
    [
        ({"TimeMode": 1}, (0, 1), 120),
        ({"TimeMode": 9}, (0, 1), 30000 / 1001),
        ({"TimeMode": 14, "CustomFrameRate": 12.5}, (0, 1), 12.5),
        ({"TimeMode": 14, "CustomFrameRate": -1.0}, (0, 1), 30),
        ({"TimeMode": 0}, np.arange(51) / 50, 50),
    ],
)
def test_frame_rates(tmp_path, settings, times, fps):
    assert content(arm(times=times, **settings)[0].write(tmp_path / "arm.fbx")).motion.fps == fps


@pytest.mark.parametrize(
    ("span", "start", "frames", "is_remarked"),
    [
        ((2, 3), 2, 31, False),
        ((2.2, 2.6), 2.2, 13, True),
        ((2, 3.2), 2, 37, True),
        (None, 2, 31, True),
        ((0, 1), 2, 31, True),
        ((3, 2), 2, 31, True),
        ((0, 1e6), 2, 31, True),
    ],
)
def test_time_spans(tmp_path, span, start, frames, is_remarked):
    motion = content(arm(span, (2, 3))[0].write(tmp_path / "arm.fbx")).motion
    assert (motion.frame_count, bool(motion.origin.remarks)) == (frames, is_remarked)
    assert hand(motion)[:, 0] == pytest.approx(0.1 - np.sin(np.pi / 2 * np.minimum(start - 2 + motion.times, 1)))


def test_a_take_too_long_to_hold_is_refused(tmp_path):
    with pytest.raises(InputError, match="too many to hold"):
        content(arm((0, 1e7), (0, 1e7))[0].write(tmp_path / "arm.fbx"))


@pytest.mark.parametrize("seed", range(5))
def test_any_transforms_agree_with_ufbx(tmp_path, seed):
    """Pivots, pre- and post-rotations, rotation orders, inherit modes, uneven scales and a second layer."""
    rng, fbx, nodes = np.random.default_rng(seed), Fbx(), [0]
    take = fbx.take("all", (0, 0.2))
    base, additive = fbx.layer(take), fbx.layer(take, Weight=40.0, BlendMode=0)
    vectors = (
        "t",
        "r",
        "PreRotation",
        "PostRotation",
        "RotationPivot",
        "RotationOffset",
        "ScalingPivot",
        "ScalingOffset",
    )
    for number in range(10):
        properties = {name: rng.uniform(-40, 40, 3) for name in vectors}
        properties |= {"RotationOrder": int(rng.integers(6)), "InheritType": int(rng.integers(3))}
        scale = rng.uniform(0.7, 1.4, 3 if seed % 2 else 1) * np.ones(3)
        nodes.append(fbx.node(f"bone{number}", int(rng.choice(nodes[-3:])), s=scale, **properties))
        for layer, name in (base, "t"), (base, "r"), (additive, "r"):
            fbx.keys(layer, nodes[-1], name, (0, 0.1, 0.2), rng.uniform(-40, 40, (3, 3)))
    geometric = {f"Geometric{name}": rng.uniform(1, 3, 3) for name in ("Translation", "Rotation", "Scaling")}
    fbx.mesh(fbx.node("rock", nodes[-1], "Mesh", t=(1, 2, 3), **geometric), *TETRAHEDRON)
    found = content(path := fbx.write(tmp_path / "tree.fbx"), unit=0.01, up="y")
    assert max(fbx_joint_errors(path, found.motion)) < 1e-8
    if not seed % 2:  # Uneven scales shear a part as it turns, which a skeleton cannot.
        assert vertex_error(path, found) < 1e-8


def test_takes_are_clips_with_distinct_names(tmp_path):
    fbx = Fbx()
    bone, camera = fbx.node("hand"), fbx.node("camera", kind="Camera")
    fbx.layer(fbx.take("Take 001", (0, 3)))
    fbx.keys(fbx.layer(fbx.take("pan", (0, 1))), camera, "t", (0, 1), [[0, 0, 0], [9, 0, 0]])
    for reach, name in enumerate(["go", "go", ""], 1):
        fbx.keys(fbx.layer(fbx.take(name, (0, 1))), bone, "t", (0, 1), [[0, 0, 0], [100 * reach, 0, 0]])
    path = fbx.write(tmp_path / "takes.fbx")
    assert take_names(path) == ["go", "go 2", "take 5"]
    assert [hand(content(path, part).motion)[-1, 0] for part in (None, *take_names(path))] == pytest.approx(
        [1, 1, 2, 3]
    )
    with pytest.raises(InputError, match=r'takes\.fbx: this file has no take "goo". Did you mean "go"'):
        content(path, "goo")


def test_a_file_with_no_animation_is_one_frame(tmp_path):
    fbx = Fbx()
    fbx.node("hand", fbx.node("shoulder", r=(0, 0, 90)), t=(0, 100, 0))
    motion = content(path := fbx.write(tmp_path / "still.fbx")).motion
    assert take_names(path) == []
    assert hand(motion) == pytest.approx(np.array([[-1, 0, 0]]))
    with pytest.raises(InputError, match="no nodes"):
        content(Fbx().write(path))


def test_controls_cameras_and_lights_are_no_joints(tmp_path):
    fbx, shoulder = arm()
    others = [fbx.node(kind, shoulder, kind) for kind in ("Camera", "Light", "IKEffector")]
    others += [fbx.node("pole", kind="Null"), fbx.node("Character1_Ctrl_Hips")]
    layer = fbx.layer(fbx.take("more", (0, 1)))
    for node in (shoulder, *others):
        fbx.keys(layer, node, "t", (0, 1), [[0, 0, 0], [9, 0, 0]])
    assert content(fbx.write(tmp_path / "arm.fbx"), "more").motion.skeleton.names == ("shoulder", "hand")


def test_nulls_are_joints_where_there_are_no_bones(tmp_path):
    path = arm()[0].write(tmp_path / "arm.fbx")
    path.write_text(path.read_text().replace("LimbNode", "Null"))
    assert hand(content(path).motion)[-1] == pytest.approx((-0.9, 0.2, 0.3))


def test_version_6(tmp_path):
    (path := tmp_path / "old.fbx").write_text(
        "; FBX 6.1.0 project file\nFBXHeaderExtension: {\nFBXVersion: 6100\n}\n"
        'Objects: {\nModel: "Model::hand", "Limb" {\nProperties60: {\n'
        'Property: "Lcl Translation", "Lcl Translation", "A+",0,0,0\n}\n}\n}\n'
        'Connections: {\nConnect: "OO", "Model::hand", "Model::Scene"\n}\n'
        'Takes: {\nTake: "slide" {\nLocalTime: 0,46186158000\nModel: "Model::hand" {\nChannel: "Transform" {\n'
        'Channel: "T" {\nChannel: "X" {\nDefault: 0\nKeyVer: 4005\nKeyCount: 2\nKey: 0,0,L,46186158000,50,L\n}}}}}}\n'
    )
    motion = content(path, "slide").motion
    assert hand(motion)[:, 0] == pytest.approx(motion.times / 2)
    assert motion.times[-1] == 1


def picture(kind="PNG"):
    Image.new("RGB", (2, 2), (255, 128, 0)).save(file := io.BytesIO(), kind)
    return file.getvalue()


def banner(**texture):
    """Two squares of two materials, skinned to the arm, with a blend shape that has an in-between."""
    fbx, shoulder = arm()
    elbow, node = fbx.node("elbow", shoulder, t=(0, 50, 0), r=(20, 0, 0)), fbx.node("banner", kind="Mesh")
    points = np.array([[x, y, 30] for y in (20, 70, 120) for x in (0, 20)])
    mesh = fbx.mesh(node, points, [[0, 1, 3, 2], [2, 3, 5, 4]], uvs=points[:, :2] / 200, materials=[0, 1])
    fbx.material(node, "red", (1, 0, 0))
    fbx.material(node, "cloth", (0, 0, 1), **texture)
    bound = [np.eye(4) + np.outer([10, y, 30, 0], [0, 0, 0, 1]) for y in (20, 70)]
    fbx.skin(mesh, [(shoulder, bound[0], [1, 2, 3], [1, 0.2, 0.5]), (elbow, bound[1], [2, 3, 4, 5], [0.2, 0.5, 1, 1])])
    bulge = fbx.blend_shape(mesh, "bulge", [2, 5], {40: [[0, 0, 9], [0, 0, 1]], 100: [[5, 0, 0], [0, 5, 0]]})
    layer = fbx.layer(fbx.take("flap", (0, 1)))
    fbx.keys(layer, bulge, "DeformPercent", (0, 1), (-20, 120))
    fbx.keys(layer, elbow, "r", (0, 1), [[0, 0, 0], [70, 30, 0]])
    return fbx


def test_skins_blend_shapes_and_materials(tmp_path):
    path = banner(picture="C:\\art\\cloth.png", embedded=base64.b64encode(picture()).decode()).write(tmp_path / "a.fbx")
    found = content(path, "flap")
    red, cloth = through_cache(found.appearance).meshes
    assert (red.name, red.colour, red.texture, len(red.faces)) == ("banner red", (1, 0, 0), b"", 2)
    assert (cloth.colour, cloth.texture, cloth.morphs.names) == ((1, 1, 1), picture(), ("bulge 40", "bulge 100"))
    assert cloth.uvs == pytest.approx(cloth.vertices[:, :2] / [2, -2] + [0, 1])
    assert vertex_error(path, found) < 1e-8
    assert joint_positions(found.motion.skeleton, found.motion.poses * 0)[0, -1] == pytest.approx((0.1, 0.7, 0.3))


@pytest.mark.parametrize(
    ("named", "place", "is_found"),
    [
        ("maps\\[a].png", "clips/maps/[a].png", True),
        ("D:\\work\\a.png", "clips/a.png", True),
        ("/home/ann/a.tga", "clips/banner.fbm/a.tga", True),
        ("..\\a.png", "a.png", False),
        ("{folder}/a.png", "a.png", False),
        ("*.png", "clips/a.png", False),
    ],
)
def test_textures_come_only_from_the_folder(tmp_path, named, place, is_found):
    (tmp_path / "clips").mkdir()
    (tmp_path / place).parent.mkdir(exist_ok=True)
    (tmp_path / place).write_bytes(picture(place[-3:]))
    found = content(banner(picture=named.format(folder=tmp_path)).write(tmp_path / "clips/banner.fbx"))
    cloth = found.appearance.meshes[1]
    if is_found:
        assert Image.open(io.BytesIO(cloth.texture), formats=["PNG"]).getpixel((0, 0)) == (255, 128, 0)
    else:
        assert (cloth.texture, cloth.colour) == (b"", (0, 0, 1))
        assert "is left out" in found.motion.origin.remarks[-1]


def test_concave_polygons_are_covered_once():
    rng = np.random.default_rng(0)
    for size in range(4, 24):
        angles, radii = np.arange(size) * 2 * np.pi / size, rng.uniform(0.05, 1, size)
        points = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        corners = points[triangulate(points, np.array([0]), np.array([size]))[0]]
        areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2]
        assert len(areas) == size - 2
        assert np.abs(areas).sum() == pytest.approx(np.cross(points, np.roll(points, -1, axis=0))[:, 2].sum())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_in_any_encoding(tmp_path, encoding):
    path = arm()[0].write(tmp_path / "arm.fbx")
    path.write_text(path.read_text().replace("shoulder", "épaule"), encoding, newline="\r\n")
    assert content(path).motion.skeleton.names == ("épaule", "hand")


def test_text_that_is_cut_short_is_refused(tmp_path):
    whole = (path := banner().write(tmp_path / "cut.fbx")).read_bytes()
    for length in (whole.index(b"Connections"), *range(60, len(whole) - 2, 97)):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"cut\.fbx:\d+: this FBX file is cut short"):
            content(path)


@pytest.mark.parametrize("name", REAL)
def test_binary_that_is_cut_short_is_refused(data, tmp_path, name):
    whole = (data / "fbx" / name).read_bytes()
    for length in (5, 26, 27, 400, len(whole) // 2, len(whole) - 400):
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(InputError, match=f"cut short: it ends at byte {length},"):
            content(tmp_path / name)


@pytest.mark.parametrize(("bad", "cause"), [(b"", "empty"), (b"v 0 0 0\n", "no FBX"), (bytes(range(256)), "no FBX")])
def test_other_files_are_refused(tmp_path, bad, cause):
    (tmp_path / "bad.fbx").write_bytes(bad)
    with pytest.raises(InputError, match=cause):
        take_names(tmp_path / "bad.fbx")


@pytest.fixture
def failing_ufbx(tmp_path, monkeypatch):
    """Makes child processes run a statement in place of loading a file that has a bone called "bad"."""

    def install(statement):
        (tmp_path / "site").mkdir()
        (tmp_path / "site/sitecustomize.py").write_text(
            "import os, ufbx\nload = ufbx.load_memory\n"
            f"def failing(data, **options):\n    if b'::bad' in data:\n        {statement}\n"
            "    return load(data, **options)\nufbx.load_memory = failing\n"
        )
        monkeypatch.syspath_prepend(tmp_path / "site")
        (tmp_path / "clips").mkdir()
        fbx = arm()[0]
        good = fbx.write(tmp_path / "clips/good.fbx")
        fbx.node("bad")
        return good, fbx.write(tmp_path / "clips/bad.fbx")

    UFBX.stop()
    yield install
    UFBX.stop()


def test_a_crash_fails_one_clip_of_a_run(failing_ufbx, tmp_path):
    good, _ = failing_ufbx("os.abort()")
    shutil.copy(good, good.with_name("also.fbx"))
    (pipeline := tmp_path / "copy.toml").write_text(
        '[args]\nclips = { type = "files" }\n[nodes.read]\ntype = "formats.read"\nsettings = { file = "${clips}" }\n'
        '[nodes.write]\ntype = "formats.write"\nsettings = { to = "bvh" }\n'
    )
    result = kinograph.run(pipeline, clips=str(good.parent), out=tmp_path / "out", cache=tmp_path / "cache", jobs=1)
    (error,) = (clip.error for clip in result.clips if clip.error)
    assert "bad.fbx: the FBX library ufbx crashed" in str(error)
    assert sorted(path.name for path in (tmp_path / "out").glob("*.bvh")) == ["also.bvh", "good.bvh"]


def test_a_hang_fails_one_file(failing_ufbx, monkeypatch):
    good, bad = failing_ufbx("sum(range(10**15))")  # This never lets go of the interpreter, like a loop in ufbx.
    with monkeypatch.context() as patch:
        patch.setattr(asking, "PATIENCE", 0.2)
        with pytest.raises(InputError, match=r"bad\.fbx: the FBX library ufbx hung"):
            content(bad)
    assert take_names(good) == ["swing"]


def test_the_bindings_free_nothing_that_is_in_use(tmp_path, monkeypatch):
    """Python's debug allocator overwrites what is freed, so a stale reference fails at once."""
    path = banner(picture="a.png", embedded=base64.b64encode(picture()).decode()).write(tmp_path / "a.fbx")
    expected = content(path, "flap").appearance.meshes[1]
    UFBX.stop()
    monkeypatch.setenv("PYTHONMALLOC", "debug")
    for _ in range(3):
        assert np.array_equal(content(path, "flap").appearance.meshes[1].uvs, expected.uvs)
    UFBX.stop()
