import json
from dataclasses import replace

import numpy as np
import pytest

from kinograph import InputFile
from kinograph.formats import Content, Hints
from kinograph.mechanics import joint_positions
from kinograph.model import Appearance, Mesh, Skin
from kinograph.testing import run_node, sample
from kinograph_formats import plugin
from kinograph_formats._conventions import TO_Y_UP
from kinograph_formats._gltf.reader import read_gltf
from support.gltf_reference import Reference
from support.gltf_samples import PNG, odd_rig

AS_STATED = Hints(1.0, "y")


@pytest.fixture
def read(tmp_path):
    def read(data, part=None, hints=AS_STATED):
        path = tmp_path / ("clip.glb" if data[:4] == b"glTF" else "clip.gltf")
        path.write_bytes(data)
        return read_gltf(InputFile(path, part), hints)

    return read


def write(content, motion=None, **settings):
    output = plugin.write(motion or content.motion, content.appearance, content.body, **settings)
    (data,) = getattr(output, "output", output).files.values()
    return data


def shaken(motion, columns=slice(None)):
    poses = motion.poses.copy()
    poses[:, columns] += 0.3 * np.random.default_rng(1).normal(size=poses[:, columns].shape)
    return motion.with_poses(poses)


def assert_plays(data, motion, clip=0, in_file_units=True, fps=None):
    reference, origin = Reference(data), motion.origin
    start, end = reference.span(clip)
    times = start + np.arange(motion.frame_count) / (fps or motion.fps)
    found = reference.positions(clip, times, motion.skeleton.names)
    found = found @ TO_Y_UP[origin.up].T * origin.unit if in_file_units else found
    assert end == pytest.approx(times[-1], abs=1e-6)
    assert np.abs(found - joint_positions(motion.skeleton, motion.poses)).max() < 5e-5


def differing(one, other):
    return {key for key in one | other if key not in one or key not in other or repr(one[key]) != repr(other[key])}


@pytest.mark.parametrize("scale", [(2, 2, 2), (-1, 1, 1), (1, 2, 0.5)])
@pytest.mark.parametrize("hints", [AS_STATED, Hints(0.5, "z", 50.0)])
def test_an_edit_goes_back_in_the_files_units_axes_and_time(read, scale, hints):
    content = read(odd_rig(0, scale, scaled_clip=scale[1] == 2).glb(), hints=hints)
    motion = shaken(content.motion)
    assert_plays(write(content, motion), motion, fps=30)


def test_only_the_edited_channels_change(read):
    source = odd_rig(scaled_clip=True).gltf()
    content, before = read(source), Reference(source)
    # Rotations with frames between their keys get a key on each, since Blender would blend them otherwise.
    copied = Reference(write(content))
    assert {path for _, path in differing(before.channels(0), copied.channels(0))} == {"rotation"}
    assert all(np.allclose(before.worlds(0, t), copied.worlds(0, t), atol=1e-5) for t in content.motion.times)
    skeleton = content.motion.skeleton
    data = write(content, shaken(content.motion, skeleton.turns(skeleton.index("tail"))))
    after = Reference(data)
    assert differing(copied.channels(0), after.channels(0)) == {(4, "rotation")}
    assert not differing(before.channels(1), after.channels(1))
    assert differing(json.loads(source), json.loads(data)) == {"accessors", "bufferViews", "buffers", "animations"}
    assert all(map(np.array_equal, before.surfaces(1, 0.3), after.surfaces(1, 0.3)))


def test_a_matrix_node_that_comes_to_move_keeps_its_rest(read):
    source = odd_rig().glb()
    content = read(source)
    after = Reference(write(content, shaken(content.motion)))
    assert after.gltf.nodes[2].matrix is None
    assert np.allclose(after.worlds(1, 0.5), Reference(source).worlds(1, 0.5))


@pytest.mark.parametrize(("frames", "fps"), [(np.arange(4, 11), 30), (np.arange(0, 16, 3), 10), (np.arange(16), 20)])
def test_scales_and_morphs_keep_in_step_with_new_timing(read, frames, fps):
    source = odd_rig(scaled_clip=True).glb()
    content, before = read(source), Reference(source)
    motion = replace(content.motion.with_poses(content.motion.poses[frames], frames), fps=fps)
    data = write(content, motion)
    assert_plays(data, motion)
    for new, old in enumerate(frames):
        for ours, theirs in zip(
            Reference(data).surfaces(0, new / fps), before.surfaces(0, 0.5 + old / 30), strict=True
        ):
            assert np.abs(ours - theirs).max() < 1e-4


def test_the_keys_that_were_replaced_are_dropped(read):
    content = read(odd_rig().glb())
    long = write(content, shaken(content.motion.with_poses(np.repeat(content.motion.poses, 50, axis=0))))
    content = read(long)
    assert len(write(content, content.motion.with_poses(content.motion.poses[:5], np.arange(5)))) < len(long) / 4


@pytest.mark.parametrize("clips", [0, 2])
def test_a_new_clip_comes_first_and_the_others_stay(read, clips):
    source = odd_rig(scaled_clip=True)
    del source.json["animations"][clips:]
    content = read(source.glb())
    origin = replace(content.motion.origin, details=content.motion.origin.details | {"new_clip": "Borrowed"})
    motion = shaken(replace(content.motion, poses=content.motion.poses[[0] * 7], fps=50.0, origin=origin))
    data = write(content, motion)
    assert_plays(data, motion)
    assert [each.name for each in Reference(data).gltf.animations] == ["Borrowed", "Odd", None][: clips + 1]
    for clip in range(clips):
        assert not differing(Reference(source.glb()).channels(clip), Reference(data).channels(clip + 1))


def test_a_resized_skeleton_gets_a_fresh_file(read):
    content = read(odd_rig().glb())
    skeleton = content.motion.skeleton
    motion = replace(content.motion, skeleton=replace(skeleton, offsets=skeleton.offsets * 1.2))
    assert_plays(write(content, motion), motion)
    assert Reference(write(content, motion)).gltf.asset.generator == "Kinograph"


def test_a_gltf_comes_out_standing_alone(read, tmp_path):
    source = odd_rig()
    source.json["images"] = [{"uri": "skin.png"}, {"uri": "gone.png"}]
    (tmp_path / "skin.png").write_bytes(PNG)
    (tmp_path / "keys.bin").write_bytes(source.data)
    content = read(source.gltf("keys.bin"))
    for data, start in (write(content), b"{"), (write(content, to="glb"), b"glTF"):
        found = Reference(data)
        images = [found.view(image.bufferView) for image in found.gltf.images]
        assert (data.startswith(start), images[0], images[1][:4]) == (True, PNG, PNG[:4])


def test_animation_pointers_move_nodes_and_keep_in_step(read):
    source = odd_rig()
    expected = read(source.glb()).motion
    source.json["extensionsUsed"].append("KHR_animation_pointer")
    channels = source.json["animations"][0]["channels"]
    for number, pointer in (0, "/nodes/3/translation"), (5, "/materials/0/emissiveFactor"):
        channels[number]["target"] = {"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": pointer}}}
    content = read(source.glb())
    assert np.array_equal(content.motion.poses, expected.poses)
    trimmed = Reference(write(content, content.motion.with_poses(content.motion.poses[1:5], np.arange(1, 5))))
    glow = trimmed.accessor(trimmed.gltf.animations[0].samplers[5].output)
    assert np.allclose(glow[:, 1], [1 / 3, 2 / 3, 1, 1], atol=1e-6)


def faulty_rig():
    source = odd_rig()
    attributes = source.json["meshes"][0]["primitives"][0]["attributes"]
    attributes["NORMAL"] = source.add(np.outer(range(6), [0, 0, 1]))
    attributes["JOINTS_1"] = source.add(np.zeros((6, 4)), "u1")
    attributes["WEIGHTS_0"] = source.add(np.full((6, 4), 0.3), "u1", normalized=True)
    source.json["accessors"][attributes["POSITION"]]["max"] = [9, 9, 9]
    source.json["skins"][0]["skeleton"] = 4
    return source.animate("Long", [(0, "rotation", "LINEAR", [0, 1], 2 * np.eye(4)[:2])])


def test_the_faults_of_exporters_are_mended(read):
    before = Reference(faulty_rig().glb())
    after = Reference(write(read(faulty_rig().glb())))
    attributes = after.gltf.meshes[0].primitives[0].attributes
    for index in attributes.NORMAL, after.gltf.animations[2].samplers[0].output:
        assert np.allclose(np.linalg.norm(after.accessor(index), axis=1), 1)
    assert np.allclose(after.accessor(attributes.WEIGHTS_0).sum(axis=1), 1)
    assert after.gltf.accessors[attributes.POSITION].max == after.accessor(attributes.POSITION).max(axis=0).tolist()
    assert after.gltf.skins[0].skeleton is None
    assert np.abs(after.surfaces(0, 0.6)[2] - before.surfaces(0, 0.6)[2]).max() < 0.05  # Weights are bytes.


def test_weights_that_do_not_add_up_are_mended(data):
    path = data / "gltf" / "rigged_figure.glb"
    files = Reference(path.read_bytes()), Reference(write(read_gltf(InputFile(path), Hints())))
    before, after = (file.accessor(file.gltf.meshes[0].primitives[0].attributes.WEIGHTS_0) for file in files)
    errors = [np.abs(weights.sum(axis=1) - 1) / np.count_nonzero(weights, axis=1) for weights in (before, after)]
    assert errors[0].max() > 3e-7 > errors[1].max()
    assert np.abs(before / before.sum(axis=1, keepdims=True) - after).max() < 1e-6
    assert (before != after).any(axis=1).sum() == 31  # Those that the Khronos validator objects to.


@pytest.mark.parametrize("scale", [(2, 2, 2), (-1, 1, 1)])
def test_a_fresh_file_has_the_meshes_where_the_source_had_them(read, scale):
    source = odd_rig(1, scale).glb()
    content = read(source)
    data = write(replace(content, appearance=replace(content.appearance, details={})))
    assert_plays(data, content.motion)
    fresh = Reference(data)
    assert [fresh.view(image.bufferView) for image in fresh.gltf.images] == [PNG]
    for ours, theirs in zip(fresh.surfaces(0, 0.2), Reference(source).surfaces(0, 0.7), strict=True):
        assert np.abs(ours - theirs).max() < 1e-4


def test_a_skin_may_bind_to_the_world_and_to_one_joint_twice():
    motion, rng = sample()["motion"], np.random.default_rng(0)
    binds = np.tile(np.eye(3, 4), (3, 1, 1))
    binds[1, :, 3] = 1, 2, 3
    skin = Skin([0, 0, -1], binds, [[0, 0], [1, 1], [2, 2]], [[0.5, 0.5]] * 3)
    mesh = Mesh(np.zeros((3, 3)), [[0, 1, 2]], skin=skin, normals=rng.normal(size=(3, 3)))
    (points,) = Reference(write(Content(motion, Appearance(motion.skeleton.names, (mesh,))), to="glb")).surfaces(0, 1)
    root = joint_positions(motion.skeleton, motion.poses[[round(motion.fps)]])[0, 0]
    assert np.allclose(points[[0, 2]], [root, np.zeros(3)], atol=1e-6)
    assert np.linalg.norm(points[1] - root) == pytest.approx(14**0.5)


@pytest.mark.parametrize("has_body", [True, False])
def test_a_bare_skeleton_gets_a_figure_and_reads_back(read, has_body):
    motion, body = sample()["motion"], sample()["body"] if has_body else None
    data = write(Content(motion, body=body), to="glb")
    assert_plays(data, motion, in_file_units=False)
    (points,), joints = Reference(data).surfaces(0, 0), joint_positions(motion.skeleton, motion.poses[:1])[0]
    assert np.abs(np.ptp(points, axis=0) - np.ptp(joints, axis=0)).max() < 0.3
    again = read(data, hints=Hints()).motion
    assert (again.fps, again.origin.unit, again.poses.shape[0]) == (motion.fps, 1, motion.frame_count)


def test_the_nodes_can_be_cached_and_describe_the_clip(tmp_path):
    (tmp_path / "odd.glb").write_bytes(odd_rig().glb())
    motion, appearance = run_node(plugin.read, file=tmp_path / "odd.glb")[:2]
    columns = run_node(plugin.describe, motion, appearance).columns
    assert (columns["animation"], columns["meshes"], columns["vertices"]) == ("Odd", 6, 32)
    assert_plays(write(Content(motion, appearance), shaken(motion)), shaken(motion))
