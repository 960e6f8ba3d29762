import copy
import json
import random
from pathlib import Path

import numpy as np
import pytest

from kinograph import InputError, InputFile
from kinograph.formats import Hints, read_content
from kinograph.mechanics import forward_kinematics, joint_positions
from kinograph_formats._gltf.reader import list_clips, read_gltf
from kinograph_formats._gltf.writer import as_glb, document_of
from support.gltf_reference import Reference
from support.gltf_samples import PNG, Sample, odd_rig

AS_STATED = Hints(1.0, "y")
FILES = ["cesium_man.glb", "fox.glb", "interpolation_test.gltf", "morph_targets.gltf", "rigged_figure.glb",
         "rigged_simple.gltf", "robot_expressive.glb"]  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def read(data, part=None, hints=AS_STATED, name="clip.gltf"):
        (tmp_path / name).write_bytes(data)
        return read_gltf(InputFile(tmp_path / name, part), hints)

    return read


def skinned(content, frame):
    motion = content.motion
    for mesh in content.appearance.meshes:
        points, skin = mesh.vertices, mesh.skin
        if mesh.morphs:
            points = points + np.tensordot(mesh.morphs.weights_at(motion.times[[frame]])[0], mesh.morphs.offsets, 1)
        (places,), (turns,) = forward_kinematics(motion.skeleton, motion.poses[[frame]], skin.joints)
        local = np.einsum("vkab,vb->vka", skin.binds[skin.bones], np.c_[points, np.ones(len(points))])
        world = np.einsum("vkab,vkb->vka", turns[skin.bones], local) + places[skin.bones]
        yield np.einsum("vk,vka->va", skin.weights, world)


def check(content, reference, clip, frames, tolerance, with_meshes=True):
    motion, unit = content.motion, content.motion.origin.unit
    start, end = reference.span(clip)
    assert start + motion.times[-1] == pytest.approx(end, abs=1e-5)
    expected = reference.positions(clip, start + motion.times[frames], motion.skeleton.names) * unit
    assert np.abs(joint_positions(motion.skeleton, motion.poses[frames]) - expected).max() < tolerance
    for frame in frames[1:2] if with_meshes else ():
        for ours, theirs in zip(
            skinned(content, frame), reference.surfaces(clip, start + motion.times[frame]), strict=True
        ):
            assert np.abs(ours - theirs * unit).max() < tolerance


@pytest.mark.parametrize("name", FILES)
def test_real_files_agree_with_the_reference(data, name):
    path = data / "gltf" / name
    reference = Reference(path.read_bytes(), path.parent)
    for clip, part in enumerate(list_clips(path)):
        content = read_gltf(InputFile(path, part), Hints())
        assert (content.motion.origin.unit, content.motion.lead_in) == (0.01 if name == "fox.glb" else 1, 0)
        frames = np.linspace(0, content.motion.frame_count - 1, 4).astype(int)
        check(content, reference, clip, frames, 2e-5, with_meshes="Scale" not in part)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("scale", "is_rigid"), [((2, 2, 2), True), ((-1, 1, 1), True), ((1, 2, 0.5), False)])
def test_the_corners_of_the_format_agree_with_the_reference(read, seed, scale, is_rigid):
    sample = odd_rig(seed, scale, scaled_clip=not is_rigid)
    content = read(sample.glb() if seed else sample.gltf())
    skeleton = content.motion.skeleton
    assert (skeleton.names, content.motion.fps) == (("hip", "fixed", "node_1", "hand", "tail"), 30)
    assert (skeleton.dof_slides.sum() == 3) == is_rigid
    check(content, Reference(sample.glb()), 0, np.roll(np.arange(16), -6), 1e-4, with_meshes=is_rigid)


def test_faces_colours_and_textures(read):
    *_, body, _, strip, fan = read(odd_rig().gltf()).appearance.meshes
    assert strip.faces.tolist() == [[0, 1, 2], [1, 3, 2], [2, 3, 4]]
    assert fan.faces.tolist() == [[3, 2, 4], [2, 1, 4], [1, 0, 4]]
    assert (body.faces.shape, body.uvs.shape, body.colour, body.texture) == ((2, 3), (6, 2), (0.5, 0.25, 1), PNG)


def slide(times, kind="LINEAR", name=None):
    values = np.outer(np.arange(len(times) * (3 if kind == "CUBICSPLINE" else 1)), [1, 0, 0])
    return Sample([{"name": "box"}]).animate(name, [(0, "translation", kind, times, values)])


@pytest.mark.parametrize(
    ("times", "fps", "count"),
    [
        (np.arange(50) / 24 + 1 / 24, 24, 50), (np.arange(9) / 12, 12, 9), (np.arange(400) / 29.97, 29.97, 400),
        (np.round(np.arange(20) / 30, 3), 30, 20), (np.round(np.arange(500) / 120, 3), 120, 500),
        (np.arange(60) / 1000, 1000, 60), (np.arange(30) / 37.5, 37.5, 30), (np.arange(30000) / 120, 120, 30000),
        ([0, 2], 30, 61), ([0, 0.5, 1.25], 24, 31), (np.array([0, 1, 2, 40, 90]) / 60, 60, 91), ([3], 30, 1),
        ([0, 0.4, 0.4, 1], 30, 31), ([0, 0.1234, 0.5678, 1.0111], 30 / 1.0111, 31),
    ],
)  # fmt: skip
def test_the_frame_rate_follows_the_keys(read, times, fps, count):
    motion = read(slide(times).gltf()).motion
    assert (motion.fps, motion.frame_count) == (pytest.approx(fps, rel=2e-6), count)
    assert motion.poses[-1, 0] == len(times) - 1


def test_steps_fall_on_their_frames_however_times_are_rounded(read):
    assert read(slide(np.round(np.arange(20) / 30, 3), "STEP").gltf()).motion.poses[:, 0].tolist() == list(range(20))


def test_clips_have_distinct_names_and_are_chosen_by_them(read, tmp_path):
    sample = slide([0, 1], name="Run")
    for length, name in enumerate(["Run", None, "Run_2"], 2):
        sample.animate(name, [(0, "translation", "LINEAR", [0, length], np.eye(3)[:2])])
    assert read(sample.glb()).motion.frame_count == 31
    assert list_clips(tmp_path / "clip.gltf") == ["Run", "Run_3", "clip_2", "Run_2"]
    assert read(sample.glb(), "clip_2").motion.frame_count == 91
    with pytest.raises(InputError, match=r'no clip "Ron".*"Run"'):
        read(sample.glb(), "Ron")


def test_a_vrm_avatar_is_a_glb(tmp_path):
    (path := tmp_path / "avatar.vrm").write_bytes(odd_rig().glb())
    content = read_content(InputFile(path), AS_STATED)
    assert content.motion.origin.format == "glb" and "hip" in content.motion.skeleton.names


def test_a_file_with_no_animation_is_one_frame_at_rest(read):
    sample = odd_rig()
    sample.json["animations"] = []
    motion = read(sample.gltf()).motion
    expected = Reference(sample.glb()).positions(None, [0], motion.skeleton.names)
    assert np.abs(motion.poses).max() < 1e-9
    assert np.allclose(joint_positions(motion.skeleton, motion.poses), expected)


@pytest.mark.parametrize(
    ("uri", "name"),
    [("a%20b%C3%A9.bin", "a bé.bin"), ("keys[1].bin", "keys[1].bin"), ("50%25.bin", "50%25.bin"),
     ("./sub\\k.bin", "sub/k.bin"), ("sub/../k.bin", "k.bin")],
)  # fmt: skip
def test_side_files_are_found_by_their_names(read, tmp_path, uri, name):
    sample = slide([0, 1])
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(sample.data)
    assert read(sample.gltf(uri)).motion.poses[-1, 0] == 1


ESCAPES = ["../out.bin", "%2e%2e/out.bin", "..%2Fout.bin", "..\\out.bin", "sub/../../out.bin", "{out}", "file://{out}",
           "C:/out.bin", "C%3A%5Cout.bin", "\\\\host.invalid\\out.bin", "//host.invalid/out.bin", "link.bin",
           "https://host.invalid/out.bin", "up/out.bin", "a%00b"]  # fmt: skip


@pytest.mark.parametrize("uri", ESCAPES)
def test_a_uri_cannot_leave_the_folder(tmp_path, uri):
    sample, folder = odd_rig(), tmp_path / "in"
    folder.mkdir()
    (tmp_path / "out.bin").write_bytes(sample.data)
    (folder / "link.bin").symlink_to(tmp_path / "out.bin")
    (folder / "up").symlink_to(tmp_path)
    uri, file = uri.format(out=tmp_path / "out.bin"), InputFile(folder / "clip.gltf")
    file.path.write_bytes(sample.gltf(uri))
    with pytest.raises(InputError, match=r"clip\.gltf: buffers\[0\].*the file's folder"):
        read_gltf(file, AS_STATED)
    sample.json["images"][0]["uri"] = uri
    file.path.write_bytes(sample.gltf())
    assert "the file's folder" in read_gltf(file, AS_STATED).motion.origin.remarks[0]
    assert file._asked == []


def test_missing_and_short_files(read, tmp_path):
    sample = odd_rig()
    (tmp_path / "other.bin").write_bytes(sample.data)
    (tmp_path / "short.bin").write_bytes(sample.data[:-8])
    for uri, cause in ("gone.bin", "is missing"), ("*.bin", "is missing"), ("short.bin", "is cut short"):
        with pytest.raises(InputError, match=rf'buffers\[0\], ".*\.bin", {cause}'):
            read(sample.gltf(uri))
    for whole in sample.glb(), sample.gltf():
        for length in 3, 15, 500, len(whole) - 1:
            with pytest.raises(InputError, match="cut short"):
                read(whole[:length])
    sample.json["images"][0]["uri"] = "gone.png"
    assert '"gone.png", is missing' in read(sample.gltf()).motion.origin.remarks[0]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda j: j["extensionsRequired"].append("KHR_draco_mesh_compression"), "requires the extension KHR_draco"),
        (lambda j: j["asset"].update(version="1.0"), "version 1.0"),
        (lambda j: j["nodes"][0].update(children=[5]), "loop"),
        (lambda j: j["nodes"][4].update(children=[0]), "two parents"),
        (lambda j: j["skins"][0]["joints"].append(-1), r"nodes\[-1\]"),
        (lambda j: j["accessors"][0].update(count=10**12), r"accessors\[0\] do not fit"),
        (lambda j: j["accessors"][6].update(count=10**12), "far more than the file holds"),
        (lambda j: j["animations"][0]["samplers"][0].update(interpolation="LINEAR"), "do not match"),
    ],
)
def test_faults_are_named(read, spoil, cause):
    sample = odd_rig()
    spoil(sample.json)
    with pytest.raises(InputError, match=rf"clip\.gltf: .*{cause}"):
        read(sample.gltf())


@pytest.mark.parametrize(("times", "cause"), [([0, 1e9], "too long"), ([1, 0], "backwards"), ([0, np.nan], "finite")])
def test_wrong_key_times_are_refused(read, times, cause):
    with pytest.raises(InputError, match=cause):
        read(slide(times).glb())


def places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, inner in items:
        if key not in ("min", "max"):
            yield (*path, key)
            yield from places(inner, (*path, key))


def test_any_spoilt_value_is_read_and_written_or_refused(read):
    whole, rng, refused = json.loads(odd_rig().gltf()), random.Random(0), 0
    for *path, last in rng.sample(list(places(whole)), 150):
        spoilt = inner = copy.deepcopy(whole)
        for key in path:
            inner = inner[key]
        inner[last] = rng.choice([None, -1, 0, 1.5, 10**10, 1e300, "x", [], {}, [[]]])
        try:
            assert as_glb(document_of(read(json.dumps(spoilt).encode())))[:4] == b"glTF"
        except InputError as fault:
            assert fault.file is None or Path(fault.file).name == "clip.gltf"
            refused += 1
    assert 30 < refused < 140


@pytest.mark.parametrize("is_scaled", [False, True])
def test_an_animated_scale_is_remarked_on(read, is_scaled):
    remarks = read(odd_rig(scaled_clip=is_scaled).glb()).motion.origin.remarks
    assert any("at one size" in remark for remark in remarks) == is_scaled
