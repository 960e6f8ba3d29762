"""Motion expressions on whole bodies: from Python, at the command line, and as pipelines."""

import io
import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import kinograph
from kinograph import InputError
from kinograph.cli import main
from kinograph.mechanics import forward_kinematics, joint_positions
from kinograph_compose import MotionUnit, resample
from kinograph_formats import bvh_bytes, read_bvh
from support import gestures

ROOT = Path(__file__).parents[2]
WALK, WAVE = ROOT / "characters" / "walk.bvh", ROOT / "characters" / "wave.bvh"
FIGURE_6 = """
wave = clip(0.9, 2.5, wave[right_arm])
affine1 = affine(0.6, 2.4)   # A little longer than the wave.
affine2 = affine(1, 1.6)
SP(affine2(wave) + (walk - affine1(wave)))
"""


@pytest.fixture(scope="module", autouse=True)
def cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KINOGRAPH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="module")
def walk(cache):
    return MotionUnit(WALK)


@pytest.fixture(scope="module")
def wave(walk):
    return MotionUnit(WAVE, onto=walk)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    def run(*words, typed="", status=0):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["kinograph", *map(str, words)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(typed.encode())))
        with pytest.raises(SystemExit) as stop:
            main()
        said = "".join(capsys.readouterr())
        assert stop.value.code == status, said
        return said

    return run


def columns_below(motion, joint):
    rig = motion.skeleton
    return np.isin(rig.dof_joints, rig.subtree(rig.index(joint)))


def sharpest(motion):
    """The greatest acceleration of any joint, in m/s^2. A jump of 10 cm at 30 fps would be 90."""
    places = joint_positions(motion.skeleton, motion.poses[motion.lead_in :])
    return np.linalg.norm(np.diff(places, 2, axis=0), axis=2).max() * motion.fps**2


def test_the_samples_are_what_their_script_makes():
    for name, make in gestures.ALL.items():
        assert np.allclose(read_bvh(WALK.with_name(f"{name}.bvh")).poses, make().poses, atol=1e-6)


def test_figure_6_is_the_same_in_python_and_at_the_command_line(walk, wave, command, tmp_path):
    arm = wave["right_arm"].clip(0.9, 2.5)
    result = (arm.affine(1, 1.6) + (walk - arm.affine(0.6, 2.4))).sp().motion()
    walking, waving, taken = read_bvh(WALK), read_bvh(WAVE), columns_below(result, "RightShoulder")
    assert np.array_equal(result.poses[:, ~taken], walking.poses[:, ~taken])
    assert np.array_equal(result.poses[np.r_[:18, 90:121]], walking.poses[np.r_[:18, 90:121]])
    assert np.allclose(result.poses[30:78, taken], waving.poses[27:75, taken])
    assert sharpest(result) < 1.5 * sharpest(walking)

    said = command("eval", WALK, WAVE, FIGURE_6, "--out", "made.bvh", "--timeline", "made.png")
    assert re.search(r"right_arm +\[=+walk=+\]~+\[=+wave=+\]~+\[=+walk=+\]", said)
    assert "2.60 to 3.00 s (frames 78-90), right_arm: a transition" in said
    assert np.allclose(read_bvh(tmp_path / "made.bvh").poses, result.poses, atol=1e-6)
    picture = np.asarray(Image.open(tmp_path / "made.png").convert("RGB"))
    is_transition = (picture[len(picture) // 2 :] == (0x15, 0x58, 0xD6)).all(axis=2).any(axis=0)
    assert np.count_nonzero(np.diff(is_transition)) == 4


def test_sp_fills_gaps_that_overlap_and_leaves_the_ends_open(walk):
    holes = walk.clip_in_place(1, 1.5) + walk["arms"].clip_in_place(0.8, 1.8) + walk["head"].clip_in_place(1.3, 2)
    filled, source = (walk - holes).sp().motion(), walk.motion()
    assert np.array_equal(filled.poses[:24], source.poses[:24])
    assert np.allclose(filled.poses[60:, 6:], source.poses[60:, 6:])
    assert sharpest(filled) < 2 * sharpest(source)
    with pytest.raises(InputError, match=r"(?s)0.00 to 0.50 s \(frames 0-15\), left_leg: undefined.*at either end"):
        (walk - walk["left_leg"].clip_in_place(0, 0.5)).sp().motion()


def test_a_transition_between_clips_in_place_is_the_travelling_one_on_a_belt(walk):
    def joined(in_place):
        loop = walk.cyclify(repeat=2, in_place=in_place)
        return loop.concatenate(loop.move(x=3, turn=90), gap=1.1).sp().motion()

    still, travelling = joined(True), joined(False)
    assert np.ptp(still.poses[:, [0, 2]], axis=0).max() < 0.15
    assert np.abs(still.poses[:, 1] - travelling.poses[:, 1]).max() < 0.01
    assert np.abs(still.poses[:, 3:] - travelling.poses[:, 3:]).max() < 0.05


def test_limbs_and_parts_name_the_joints_that_an_animator_would(walk):
    def joints(*names):
        rig, unit = walk.motion().skeleton, walk[names]
        return {rig.names[joint] for joint in rig.dof_joints[unit._dofs.defined()[0]]}

    assert joints("left_arm") == {"LeftShoulder", "LeftArm", "LeftForeArm", "LeftHand"}
    assert joints("right_shank", "Head.*") == {"RightLeg", "RightFoot", "RightToe", "Head"}
    assert joints("upper_body") == joints("Spine")
    assert joints("lower_body") == joints("legs", "root") == joints("*UpLeg") | {"Hips"}


def test_a_clip_at_another_rate_keeps_its_speed(walk):
    fast = resample(read_bvh(WAVE), rate=100)
    taken = MotionUnit(fast, onto=walk).motion()
    assert taken.fps == 30
    assert np.abs(taken.poses - read_bvh(WAVE).poses[: taken.frame_count]).max() < 0.01
    with pytest.raises(InputError, match="onto="):
        walk + MotionUnit(fast)


def test_loops_mirrors_and_moves(walk):
    loop = walk.shift(5).cyclify(6, 7.1, repeat=3)
    assert (loop.start, loop.duration) == (0, pytest.approx(3.3, abs=0.11))
    cycles = loop.motion().poses[:, 6:].reshape(3, round(10 * loop.duration), -1)
    assert np.allclose(cycles, cycles[0])
    assert "all but arms: undefined" in repr(walk["arms"].cyclify())
    source = walk.motion()
    x, y, z = source.poses[:, :3].T
    assert np.allclose(walk.move(x=2, turn=90).motion().poses[:, :3], np.column_stack([z + 2, y, -x]))
    assert np.allclose(walk.mirror().motion().poses[:, :3], np.column_stack([-x, y, z]), atol=0.1)
    assert not np.allclose(walk.mirror().motion().poses, source.poses, atol=0.1)


def test_real_clips_of_other_rigs_and_rates_come_out_on_the_first_rig(data, tmp_path):
    path = data / "bvh" / "cmu_02_01_walk.bvh"
    source, first = read_bvh(path), MotionUnit(path)
    second = MotionUnit(data / "bvh" / "accad_male1_walk.bvh", onto=first)
    first.clip_in_place(0, 2).concatenate(0.5, second.clip(1, 3)).sp().write(tmp_path / "joined.bvh")
    joined = read_bvh(tmp_path / "joined.bvh")
    assert (joined.skeleton.names, joined.fps, joined.frame_count) == (source.skeleton.names, source.fps, 540)
    ours, theirs = (forward_kinematics(source.skeleton, each.poses[:240]).positions for each in (joined, source))
    assert np.allclose(ours, theirs, atol=1e-5)  # With the T-pose that the file opens with.
    assert sharpest(joined) < 1.5 * sharpest(source)


def test_the_prompt_goes_on_after_an_error_and_over_lines(command, tmp_path):
    typed = "w +\nx = concatenate(w,\n  w)\nwrite(x, 'twice.glb')\nduration(x)\nhelp\njoints(w)\nexit\n1 + 41"
    said = command("eval", "-i", f"w={WALK}", typed=typed)
    assert "<input>:1:4: expected a name" in said
    assert "Wrote twice.glb: 242 frames.\nThe pose jumps by 4" in said
    assert "8.06667" in said
    assert "clip_in_place(start, end, motion)" in said
    assert "Hips: tx ty tz ry rx rz" in said
    assert "42\n" not in said
    assert kinograph.call("formats.read", file=tmp_path / "twice.glb").motion.frame_count == 242


def test_a_script_finds_files_beside_it_and_overwrites_no_input(command, tmp_path):
    (tmp_path / "set").mkdir()
    (tmp_path / "set" / "02 bow.bvh").write_bytes(original := bvh_bytes(gestures.bow()))
    (tmp_path / "set" / "cut.txt").write_text('bow = load("02 bow.bvh")\nwrite(clip-in-place(1, 9, bow), "end.bvh")\n')
    command("eval", "set/cut.txt")
    assert read_bvh(tmp_path / "set" / "end.bvh").frame_count == 24
    said = command("eval", "set/02 bow.bvh", "fps=60", "-o", "set/02 bow.bvh", typed="clip(0, 0.5, _02_bow)", status=1)
    assert "30 frames at 60 fps" in said
    assert "is never overwritten" in said
    assert (tmp_path / "set" / "02 bow.bvh").read_bytes() == original
    said = command("eval", WALK, "insert(1, 0.5, walk)", "-o", "open.bvh", status=1)
    assert "it has gaps.\n  1.00 to 1.50 s (frames 30-45), all: undefined" in said
    assert not (tmp_path / "open.bvh").exists()
    assert 'there is no file "wlak.bvh"' in command("eval", "wlak.bvh", status=1)


@pytest.mark.parametrize(("name", "transitions"), [("wave", 2), ("sequence", 5), ("expression", 1)])
def test_the_pipelines_run_on_their_samples(command, tmp_path, name, transitions):
    said = command("run", name, "pictures=false", "--jobs", "0")
    record, motion = (
        json.loads((tmp_path / "out" / f"{name}.json").read_text()),
        read_bvh(tmp_path / "out" / f"{name}.bvh"),
    )
    assert (len(record["transitions"]), record["frames"]) == (transitions, motion.frame_count)
    assert "jumps" not in said
    assert sharpest(motion) < 150
    assert (tmp_path / "out" / "index.html").read_text("utf-8").count("a transition of") == transitions
    if name == "sequence":
        assert not kinograph.run("audit", clips=tmp_path / "out" / "sequence.bvh", pictures=False)["audit"].faults


def test_a_loop_takes_the_tolerance_that_its_refusal_offers(walk):
    with pytest.raises(InputError, match="a greater tolerance"):
        walk.cyclify(1, 1.55)
    assert walk.cyclify(1, 1.55, tolerance=1.0).duration == pytest.approx(0.55, abs=0.15)
    with pytest.raises(InputError, match="tolerance must be over 0"):
        walk.cyclify(tolerance=0.0)


def test_the_expression_pipeline_takes_a_script(command, tmp_path):
    (tmp_path / "slow.txt").write_text("half = clip(0, 2, walk)\naffine(0, 3, hlaf)\n")
    words = "run", "expression", WALK, "script=slow.txt", "pictures=false", "to=npz"
    assert 'slow.txt:2:14: nothing is called "hlaf"' in command(*words, status=1)
    (tmp_path / "slow.txt").write_text("half = clip(0, 2, walk)\naffine(0, 3, half)\n")
    assert "90 frames at 30 fps, from walk." in command(*words)
    assert (tmp_path / "out" / "expression.npz").exists()
