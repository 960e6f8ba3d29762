"""Our NPZ as NumPy and SciPy read it, and any clip's MJCF as MuJoCo does."""

import io
import zipfile
from dataclasses import fields, replace

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinograph
from kinograph import Filtered, InputError, InputFile
from kinograph.formats import Content, Hints
from kinograph.mechanics import joint_positions
from kinograph.model import Motion
from kinograph.testing import sample
from kinograph_formats._arrays import mjcf_files, motion_npz_bytes, read_motion_npz
from support.mujoco_reference import mjcf_joint_error
from support.trees import random_tree


def jump():
    return Content(sample()["motion"], body=sample()["body"], contacts=sample()["contacts"])


def tree(seed):
    rng = np.random.default_rng(seed)
    skeleton = random_tree(rng, 6)[0]
    skeleton = replace(
        skeleton, names=("", "", "world", "é\1", "a b", "<"), parents=np.r_[-1, -1, skeleton.parents[2:]]
    )
    return Content(Motion(skeleton, rng.normal(size=(7, skeleton.dof_count)), 29.97, lead_in=2))


def arrays_of(content):
    return dict(np.load(io.BytesIO(motion_npz_bytes(content)), allow_pickle=False))


def read(folder, arrays, **hints):
    np.savez_compressed(folder / "clip.npz", **arrays)
    return read_motion_npz(InputFile(folder / "clip.npz"), Hints(**hints))


def test_rotations_offsets_and_parents_give_the_positions():
    arrays, content = arrays_of(jump()), jump()
    turns, places = [Rotation.from_quat(arrays["rotations"][:, 0])], [arrays["positions"][:, 0]]
    for joint, parent in list(enumerate(arrays["parents"]))[1:]:
        places.append(places[parent] + turns[parent].apply(arrays["offsets"][joint]))
        turns.append(turns[parent] * Rotation.from_quat(arrays["rotations"][:, joint]))
    np.testing.assert_allclose(np.stack(places, axis=1), arrays["positions"], atol=1e-12)
    assert arrays["masses"].sum() == content.body.mass
    assert arrays["contacts"].shape == (content.motion.frame_count, len(arrays["contact_names"]))
    for column, (joint, offset) in enumerate(zip(arrays["contact_joints"], arrays["contact_offsets"], strict=True)):
        assert (np.abs((places[joint] + turns[joint].apply(offset))[arrays["contacts"][:, column], 1]) < 0.08).all()
    assert 0.5 < arrays["contacts"].any(axis=1).mean() < 1


@pytest.mark.parametrize("seed", range(4))
def test_it_reads_back_as_the_same_motion(tmp_path, seed):
    motion = (content := tree(seed) if seed else jump()).motion
    back = read(tmp_path, arrays_of(content))
    for part in fields(motion.skeleton):
        np.testing.assert_array_equal(getattr(back.skeleton, part.name), getattr(motion.skeleton, part.name))
    np.testing.assert_array_equal(back.poses, motion.poses)
    assert (back.fps, back.lead_in, back.origin.format, back.origin.remarks) == (motion.fps, motion.lead_in, "npz", ())


def test_single_precision_hints_and_edits(tmp_path):
    arrays = {name: a.astype("f4") if a.dtype.kind == "f" else a for name, a in arrays_of(tree(1)).items()}
    back = read(tmp_path, arrays | {"rotations": np.roll(arrays["rotations"], 1, axis=0)}, unit=0.5, up="z", fps=10)
    expected = arrays["positions"][..., [0, 2, 1]] * [0.5, 0.5, -0.5]
    np.testing.assert_allclose(joint_positions(back.skeleton, back.poses), expected, atol=1e-5)
    assert (back.fps, back.origin.remarks) == (10, ('Its "rotations" do not follow from its "poses", which are read.',))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kinograph_motion": 2}, "version 2"),
        ({"names": np.array([{}], object)}, '"names" holds neither'),
        ({"poses": np.zeros(3)}, 'needs "poses"'),
        ({"poses": np.zeros((3, 1))}, "do not fit together"),
        ({"parents": np.arange(6)}, "after its parent"),
        ({"offsets": np.full((6, 3), np.nan)}, '"offsets" holds a NaN'),
        ({"fps": 0}, "fps must be positive"),
    ],
)
def test_a_fault_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=f"clip.npz: .*{message}"):
        read(tmp_path, arrays_of(tree(1)) | change)


def test_a_cut_damaged_or_lying_file_is_refused(tmp_path):
    whole, lying, header = motion_npz_bytes(tree(1)), io.BytesIO(), io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with zipfile.ZipFile(lying, "w") as archive:
        archive.writestr("kinograph_motion.npy", header.getvalue())
    for content in b"", whole[: len(whole) // 2], whole.replace(b"<i8", b"<i4"), lying.getvalue():
        (tmp_path / "clip.npz").write_bytes(content)
        with pytest.raises(InputError, match="damaged or cut short"):
            read_motion_npz(InputFile(tmp_path / "clip.npz"), Hints())


@pytest.mark.parametrize(
    ("names", "message"),
    [("format fps qpos", "MuJoCo"), ("trans gender betas poses", "AMASS"), ("vertices faces", "vertices, faces")],
)
def test_other_kinds_of_npz_are_told_apart(tmp_path, names, message):
    with pytest.raises(Filtered, match=message):
        read(tmp_path, dict.fromkeys(names.split(), np.array([None])))


@pytest.mark.parametrize("seed", range(4))
def test_mujoco_puts_any_clips_links_where_we_do(tmp_path, seed):
    content = tree(seed) if seed else jump()
    for suffix, data in mjcf_files(content).items():
        (tmp_path / f"clip{suffix}").write_bytes(data)
    assert mjcf_joint_error(tmp_path / "clip.xml", content.motion) < 1e-9
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "clip.xml"))
    assert model.body_mass.sum() == pytest.approx(6 if seed else content.body.mass)
    assert model.geom("floor").pos[2] == (0 if seed else content.contacts.floor)


def test_convert_writes_every_format_and_a_folder_of_them_is_read(tmp_path):
    written = {"bvh": "bvh", "glb": "glb", "amc": "amc asf", "usd": "usd", "npz": "npz", "mjcf": "npz xml"}
    for to, suffixes in written.items():
        kinograph.run("convert", to=to, out=tmp_path / "all" / to, cache=tmp_path / "cache", jobs=1)
        assert sorted(path.suffix[1:] for path in (tmp_path / "all" / to).glob("keyframed_jump.*")) == suffixes.split()
    result = kinograph.run(
        "convert", clips=tmp_path / "all", to="npz", out=tmp_path / "back", cache=tmp_path / "cache", jobs=0
    )
    assert not any(clip.error for clip in result.clips)
    back = {path.parent.name: np.load(path) for path in (tmp_path / "back").glob("*/*.npz")}
    assert sorted(back) == ["amc", "bvh", "glb", "npz"]
    motion = jump().motion
    names = [name for name in motion.skeleton.names if not name.endswith(" tip")]
    expected = joint_positions(motion.skeleton, motion.poses, list(map(motion.skeleton.index, names)))
    for arrays in back.values():
        found = arrays["positions"][:, [arrays["names"].tolist().index(name) for name in names]]
        np.testing.assert_allclose(found, expected, atol=1e-5)
