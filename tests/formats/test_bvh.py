import itertools
import warnings
from dataclasses import replace

import numpy as np
import pybvh
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from kinograph import InputError
from kinograph.mechanics import forward_kinematics, joint_positions
from kinograph_formats import bvh_bytes, read_bvh
from kinograph_formats._conventions import TO_Y_UP
from kinograph_formats._numbers import read_numbers
from support import puppet, rigs
from support.clips import REAL, reread

SMALL = """HIERARCHY
ROOT rig:Hip Bone
{
  OFFSET 0 0 0
  CHANNELS 6 Zrotation Xposition Yposition Zposition Xrotation Yrotation
  JOINT fixed
  {
    OFFSET 0 2 0
    CHANNELS 0
    JOINT hinge
    {
      OFFSET 1 0 0
      CHANNELS 1 Yrotation
      End Site
      {
        OFFSET 3 0 0
      }
    }
  }
}
MOTION
Frames: 3
Frame Time: 0.04
0 0 0 0 0 0 0
90 1 2 3 0 0 0
0 0 0 0 0 0 90.5
"""


def positions(motion):
    return joint_positions(motion.skeleton, motion.poses)


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "clip.bvh").write_bytes(text.encode(encoding))
        return read_bvh(tmp_path / "clip.bvh", unit="m", up="y", lead_in=0)

    return read_text


def test_a_small_file_gives_the_positions_worked_out_by_hand(read):
    motion = read(SMALL)
    assert motion.skeleton.names[0] == "rig:Hip Bone"
    assert motion.fps == 25
    angle = np.radians(90.5)
    assert np.allclose(positions(motion)[:, 3], [[4, 2, 0], [-1, 6, 3], [1 + 3 * np.cos(angle), 2, -3 * np.sin(angle)]])


def test_the_declarations_are_written_as_they_came(read):
    def words(text):
        return [float(word) if word[-1].isdigit() else word for word in text.split()]

    assert words(bvh_bytes(read(SMALL)).decode()) == words(SMALL)


@pytest.mark.parametrize("order", ["".join(order) for order in itertools.permutations("XYZ")])
def test_every_rotation_order(read, order):
    channels = " ".join(f"{axis}rotation" for axis in order)
    text = f"ROOT a {{ OFFSET 0 0 0 CHANNELS 3 {channels} }}\nMOTION\nFrames: 1\nFrame Time: 1\n20 -70 130"
    motion = read(text)
    expected = Rotation.from_euler(order, [20, -70, 130], degrees=True).as_matrix()
    assert np.allclose(forward_kinematics(motion.skeleton, motion.poses).rotations[0, 0], expected)


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", " \n\n").replace("  ", "\t"),
        lambda text: text.replace("\n{", " {").replace("\n  {", "{"),
        lambda text: text.lower(),
        lambda text: text.replace(".", ","),
        lambda text: text.replace("90.5", "+9.05E+001"),
        lambda text: text.replace("90 1 2 3", "90 1\n2 3"),
        lambda text: text.replace("Frames: 3", "Frames: 1000000000"),
        lambda text: text.replace("Frames: 3", "Frames:2").rstrip(),
    ],
)
def test_other_spellings_read_alike(read, respell):
    assert np.array_equal(read(respell(SMALL)).poses, read(SMALL).poses)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_names_survive_their_encoding(read, tmp_path, encoding):
    motion = read(SMALL.replace("hinge", "épaule"), encoding)
    assert motion.skeleton.names[2] == reread(motion, tmp_path).skeleton.names[2] == "épaule"


def test_a_wrong_frame_count_is_remarked_on(read):
    assert "says 40 frames, but the file holds 3" in read(SMALL.replace("Frames: 3", "Frames: 40")).origin.remarks[0]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "empty"),
        ("<html>", 1, "expected a BVH file"),
        (SMALL[:120], 5, "cut short"),
        (SMALL[:-10], 26, "cut short"),
        (SMALL.replace("Frames: 3", "Frames: 30")[:-3], 26, "ends after 3 of 30"),
        (SMALL.split("0.04")[0] + "0.04\n", 23, "no frames"),
        (SMALL.replace("90 1 2", "90 nan 2"), 25, 'value 2 on this line is "nan"'),
        (SMALL.replace("90 1 2", "90 1 -1.#IND"), 25, "-1.#IND"),
        (SMALL.replace("90 1 2", "90 1 1e999"), 25, "1e999"),
        (SMALL.replace("90 1 2", "90 2"), 25, "6 values, but the joints have 7"),
        (SMALL.replace("90 1 2", "90 2").replace("90.5", "0 90.5"), 25, "6 values"),
        (SMALL.replace("OFFSET 1 0 0", "OFFSET 1 inf 0"), 12, '"inf"'),
        (SMALL.replace("CHANNELS 1", "CHANNELS 2"), 13, "declares 2 channels"),
        (SMALL.replace("1 Yrotation", "1 Yspin"), 13, "not a channel"),
        (SMALL.replace("}\nMOTION", "MOTION"), 20, "closes"),
        (SMALL.replace("0.04", "0"), 23, "no frame rate"),
    ],
)
def test_bad_files_name_the_line_and_the_cause(read, text, line, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    assert str(caught.value).startswith(f"{caught.value.file}:{line}: ")
    assert cause in caught.value.cause


@given(st.lists(st.floats(-1e11, 1e11), min_size=1), st.sampled_from(["%r", "%.6f", "%e", "%.30f", "%g"]))
def test_numbers_agree_with_python(values, style):
    words = [style % value for value in values]
    parsed, _ = read_numbers(" ".join(words).encode(), "", 1)
    assert np.allclose(parsed, [float(word) for word in words], rtol=1e-14, atol=1e-290)


@pytest.mark.parametrize("unit", [1.0, 0.1, 0.01, 0.001, 0.0254, 0.056444])
@pytest.mark.parametrize("up", list(TO_Y_UP))
def test_unit_and_up_axis_are_inferred(tmp_path, unit, up):
    motion = puppet.keyframed_jump()
    read = reread(replace(motion, origin=replace(motion.origin, unit=unit, up=up)), tmp_path)
    assert (read.origin.unit, read.origin.up, read.lead_in) == (unit, up, 0)
    assert np.abs(positions(read) - positions(motion)).max() < 1e-5


@pytest.mark.parametrize("up", ["y", "z"])
def test_a_body_that_only_lies_down_keeps_its_floor(tmp_path, up):
    motion = puppet.standing()
    poses = motion.poses.copy()
    poses[:, :6] = [1.5, 0.12, 2.0, 0, -np.pi / 2, 0]
    assert reread(replace(motion, poses=poses, origin=replace(motion.origin, up=up)), tmp_path).origin.up == up


def test_overrides_are_undone_on_writing(tmp_path):
    (tmp_path / "a.bvh").write_bytes(source := bvh_bytes(puppet.keyframed_jump()))
    motion = read_bvh(tmp_path / "a.bvh", unit="inches", up="-Z", fps=48)
    assert (motion.origin.unit, motion.origin.up, motion.fps) == (0.0254, "-z", 48)
    assert not {"unit", "up"} & set(motion.origin.inferred)
    assert bvh_bytes(motion) == source


@pytest.mark.parametrize("held", [1, 5])
def test_an_added_pose_is_a_lead_in(tmp_path, held):
    motion = puppet.walk()
    added = np.zeros((held, motion.skeleton.dof_count))
    added[:, 1] = 1.0
    assert reread(motion.with_poses(np.vstack([added, motion.poses])), tmp_path).lead_in == held


def test_written_angles_never_flip(tmp_path):
    motion = puppet.standing(200)
    tumble = Rotation.from_rotvec(np.outer(np.linspace(0, 14, 200), [0.995, 0.1, 0]))
    poses = motion.poses.copy()
    poses[:, 3:6] = tumble.as_euler("YXZ")
    written = reread(motion.with_poses(poses), tmp_path, up="y")
    assert np.abs(np.diff(poses, axis=0)).max() > 3
    assert np.abs(np.diff(written.poses, axis=0)).max() < np.pi / 2
    assert np.abs(positions(written) - positions(motion.with_poses(poses))).max() < 1e-6


@pytest.mark.parametrize("name", REAL)
def test_real_files(data, tmp_path, name):
    path, (unit, up, lead_in) = data / "bvh" / f"{name}.bvh", REAL[name]
    motion = read_bvh(path)
    assert (motion.origin.unit, motion.origin.up) == (unit, up)
    assert lead_in <= motion.lead_in <= 1.8 * lead_in
    written = reread(motion, tmp_path)
    assert written.skeleton.names == motion.skeleton.names
    assert written.origin.details == motion.origin.details
    assert np.abs(positions(written) - positions(motion)).max() < 1e-5
    assert np.allclose(written.poses[: motion.lead_in], motion.poses[: motion.lead_in], atol=1e-7)

    if name == "dog_walk_run":
        return  # pybvh reads no position channels below the root.
    ours = positions(motion)
    if motion.origin.details["adding_joints"]:
        ours -= motion.skeleton.offsets[0]  # pybvh always lets the root's channels replace its offset.
    for file in [tmp_path / "written.bvh"] + [path] * (name != "assimp_boxing"):
        with warnings.catch_warnings(action="ignore"):
            theirs = pybvh.read_bvh_file(file).node_positions() @ TO_Y_UP[up].T * unit
        assert np.abs(ours - theirs).max() < 1e-5


@pytest.mark.parametrize("adds", [False, True])
def test_a_pelvis_under_a_fixed_root_may_add_to_its_offset_or_replace_it(tmp_path, adds):
    def under_a_root(joints, add):
        add("Reference", None, (0, 0, 0))
        start = np.array([0, 0.9, -2])
        joints["Hips"] |= {
            "parent": "Reference",
            "offset": start,
            "values": joints["Hips"]["values"] - [0, 0.9, 0, 0, 0, 0],
        }

    motion = rigs.edit_rig(puppet.walk(), under_a_root)
    motion = replace(motion, origin=replace(motion.origin, details={"adding_joints": [1] * adds}))
    assert np.abs(positions(reread(motion, tmp_path)) - positions(motion)).max() < 1e-6
