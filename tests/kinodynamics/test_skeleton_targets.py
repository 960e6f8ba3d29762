"""Inverse kinodynamics on skeletons, and the pipelines that are built on it."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageColor

import kinograph
import kinograph_kinodynamics as kinodynamics
import kinograph_render as render
from kinograph.cli import main
from kinograph.mechanics import joint_positions
from kinograph_formats import bvh_bytes
from kinograph_formats.plugin import write
from kinograph_render._palette import FAULT, SUPPORT
from support import reaching
from support.aiming import PUNCH, count_met, loosened, misses, thesis_misses
from support.clips import CMU
from support.outside_readers import amc_positions, bvh_positions


def solved(*tables, **settings):
    system, window = loosened(PUNCH)
    return kinodynamics.meet_targets(system, window, kinodynamics.targets(system, targets=tables), **settings)


def changes(system):
    """The largest edit of each joint, in radians."""
    source = loosened(PUNCH)[0]
    edits = np.abs(source.pose_error(source.motion.poses, system.motion.poses)).max(axis=0)
    return {name: edits[np.array(source.control_names) == name].max() for name in source.control_names}


def run(pipeline, folder, **arguments):
    arguments = {"pictures": False} | arguments
    assert kinograph.run(pipeline, out=folder, cache=folder / "cache", jobs=1, **arguments).ok


def test_the_samples_are_what_their_script_makes():
    for name, make in reaching.ALL.items():
        made, shipped = make(), bvh_positions(PUNCH.with_stem(name))[1]
        assert np.allclose(0.01 * shipped, joint_positions(made.skeleton, made.poses), atol=1e-5)


def test_seeded_targets_on_real_clips_are_met(data):
    assert count_met(10, seed=2) == 10


@pytest.mark.parametrize("bell", ["gaussian", "compact", "asymmetric"])
def test_an_edit_changes_nothing_outside_its_bell_and_the_window_after_it(bell):
    system, window = loosened(PUNCH)[0], kinodynamics.window(loosened(PUNCH)[0], seconds=0.4)
    targets = kinodynamics.targets(system, targets={"point": "RightHand", "frame": 34, "velocity": "source"})
    corrected, target_results, _ = kinodynamics.meet_targets(system, window, targets, bell=bell, width=0.6)
    start, end = target_results.items[0].frames
    before, after = (kinodynamics.simulate(each, window).values for each in (system, corrected))
    changed = np.flatnonzero((before != after).any(axis=1))
    assert end - start <= 0.6 * 30 and changed[0] == start and end <= changed[-1] < end + 0.4 * 30


def test_a_fast_punch_converges_where_the_thesis_does_not():
    system, window = loosened(PUNCH)
    targets = kinodynamics.targets(system, targets={"point": "RightHand", "frame": 35, "velocity": [0, 0, 6]})
    (target,), corrected = targets.items, kinodynamics.meet_targets(system, window, targets, width=0.4).system
    assert np.less(misses(corrected, window, target), [1e-4, 0.01]).all()
    assert thesis_misses(system, window, target, 0.4, 30)[:, 1].min() > 0.1
    (easy,) = kinodynamics.targets(system, pins="RightHand@1.2").items
    assert thesis_misses(system, window, easy, 1.0, 15)[-1, 0] < 1e-4


def test_weights_say_which_joints_give_way():
    target = {"point": "RightHand", "frame": 20, "offset": [0, 0.05, 0.1]}
    usual, stiff = solved(target), solved(target, weights={"Spine": 0, "Chest": 0, "*Shoulder": 1})
    assert usual.target_results.items[0].met and stiff.target_results.items[0].met
    assert (
        changes(usual.system)["Hips"] < 1e-9 and changes(stiff.system)["Spine"] < 1e-9 < changes(usual.system)["Spine"]
    )
    assert changes(stiff.system)["RightShoulder"] > 5 * changes(usual.system)["RightShoulder"]


def test_an_unreachable_target_says_what_is_left_and_spares_the_pose_and_its_neighbour():
    system, target_results, _ = solved(
        {"point": "RightHand", "frame": 36, "offset": [0, 0, 2]}, {"point": "Head", "frame": 48}
    )
    far, near = target_results.items
    states = kinodynamics.simulate(system, loosened(PUNCH)[1], frames=[36]).values
    fist = joint_positions(system.motion.skeleton, states)[0, system.point("RightHand")]
    assert near.met and not far.met
    assert 1.5 < far.after.distance == pytest.approx(np.linalg.norm(fist - far.wanted[0]))
    assert far.after.distance < far.before.distance - 0.1
    assert max(changes(system).values()) < 1 and changes(system)["Spine"] < np.radians(30)


def test_a_pose_from_another_time_is_met_in_place():
    system, target_results, _ = solved({"pose": 1.2, "time": 0.5, "velocity": [0, 0, 0]})
    source = loosened(PUNCH)[0].motion.poses
    states = kinodynamics.simulate(system, loosened(PUNCH)[1], frames=[14, 15]).values
    wanted = joint_positions(system.motion.skeleton, np.r_[source[15, :6], source[36, 6:]][None])
    assert target_results.items[0].met
    assert np.abs(joint_positions(system.motion.skeleton, states) - wanted).max() < 5e-4


def test_pins_hold_in_the_written_file_and_the_driving_clip_meets_them_again(tmp_path):
    run("loosen", tmp_path, pins="RightHand@1.2,LeftHand@1.4", window=1.0, driving=True)
    system = loosened(tmp_path / "punch.driving.bvh")[0]
    again = kinodynamics.to_motion(system, kinodynamics.simulate(system, kinodynamics.window(system, seconds=1.0)))
    (tmp_path / "again.bvh").write_bytes(bvh_bytes(again))
    names, source = bvh_positions(PUNCH)
    for path in tmp_path / "punch.bvh", tmp_path / "again.bvh":
        centimetres = np.linalg.norm(bvh_positions(path)[1] - source, axis=2)
        assert centimetres[[36, 42], [names.index("RightHand"), names.index("LeftHand")]].max() < 0.01
        assert centimetres.max() > 5


def test_a_pin_holds_in_a_real_amc_file(data, tmp_path):
    clip, skeleton = data / "amc/cmu_16_35_run.amc", data / "amc/cmu_16.asf"
    system, window = loosened(clip)
    system = kinodynamics.meet_targets(system, window, kinodynamics.targets(system, pins="rhand@0.6")).system
    result = kinodynamics.to_motion(system, kinodynamics.simulate(system, window))
    (tmp_path / clip.name).write_bytes(write(result).files["{stem}.amc"])
    (names, source), (_, written) = amc_positions(clip, skeleton), amc_positions(tmp_path / clip.name, skeleton)
    # This reader gives the far end of each bone, and the hand starts where the wrist ends.
    metres = CMU * np.linalg.norm(written - source, axis=2)[:, names.index("rwrist")]
    assert metres[72] < 1e-4 < 0.02 < metres.max()


def test_a_target_that_a_later_step_spoils_is_not_met():
    system, target_results, _ = solved({"point": "RightHand", "frame": 36})
    result = kinodynamics.to_motion(system, kinodynamics.simulate(system, loosened(PUNCH)[1]))
    moved = result.with_poses(result.poses + 0.01 * np.eye(result.skeleton.dof_count)[0])
    (kept,), (spoilt,) = (kinodynamics.check_targets(target_results, motion).items for motion in (result, moved))
    assert kept.met and not spoilt.met and spoilt.after.distance == pytest.approx(0.01, abs=1e-4)


@pytest.mark.parametrize("scene", ["punch", "ymca", "grasp"])
def test_a_scene_meets_what_kinodynamics_alone_misses(tmp_path, scene):
    run(scene, tmp_path)
    record = json.loads((tmp_path / f"{scene}.json").read_text(encoding="utf-8"))
    assert record["met"] and min(target["before"]["distance"] for target in record["targets"]) > 0.02
    page = (tmp_path / f"{scene}.html").read_text(encoding="utf-8")
    assert "targets met" in page and "from full simulation" in page


def test_the_picture_and_the_plot_show_a_miss():
    system, window = loosened(PUNCH)
    corrected, target_results, _ = solved({"point": "RightHand", "frame": 36, "offset": [0, 0, 0.6]})
    results = [kinodynamics.to_motion(each, kinodynamics.simulate(each, window)) for each in (system, corrected)]
    assert b"RightHand at frame 36" in render.convergence(target_results).svg
    assert (
        b"0.5 s gaussian" in render.convergence(target_results, solved({"point": "Head", "frame": 9}, width=0.5)[1]).svg
    )
    try:
        drawn = render.target_stills(*(render.scene(m, system.body) for m in (system.motion, *results)), target_results)
    except kinograph.Unavailable as reason:
        pytest.skip(str(reason))
    pixels = np.asarray(Image.open(io.BytesIO(drawn.output.files["{stem}.png"])))[60:300]
    for panel in np.array_split(pixels, 3, axis=1):
        assert all((panel == ImageColor.getrgb(colour)).all(axis=2).sum() > 20 for colour in (SUPPORT, FAULT))


def test_a_chosen_window_grows_with_a_large_edit_and_one_set_by_hand_does_not():
    target = {"point": "RightHand", "frame": 36, "offset": [0, 0.4, -0.1], "width": 0.4}
    errors = []
    for system, target_results, window in solved(target), solved(target, lengthen=True):
        assert target_results.items[0].met and target_results.window == window.seconds
        states = kinodynamics.simulate(system, window)
        errors.append(kinodynamics.window_error(system, window, states).summary.columns["window_error"])
    assert errors[1] < window.threshold < errors[0]
    system = loosened(PUNCH)[0]
    by_hand, targets = kinodynamics.window(system, seconds=0.3), kinodynamics.targets(system, targets=target)
    assert kinodynamics.meet_targets(system, by_hand, targets, lengthen=True).window == by_hand


def test_an_unmet_target_is_written_but_fails_the_run_even_from_the_cache(tmp_path, capsys, monkeypatch):
    far = 'targets={point = "RightHand", frame = 36, offset = [0, 0, 2]}'
    places = ["--out", str(tmp_path), "--cache", str(tmp_path / "cache"), "--jobs", "1"]
    monkeypatch.setattr("sys.argv", ["kinograph", "run", "loosen", far, "pictures=false", *places])
    for _ in range(2):
        with pytest.raises(SystemExit, match=r"^1$"):
            main()
        said = capsys.readouterr()
        assert "Not met: RightHand at frame 36, with 1." in said.err and "1 unmet" in said.out
    (row,) = csv.DictReader((tmp_path / "summary.csv").read_text(encoding="utf-8").splitlines())
    assert row["status"] == "unmet" and "RightHand" in row["error"] and float(row["distance_left"]) > 1.5
    assert not json.loads((tmp_path / "punch.json").read_text(encoding="utf-8"))["met"]
    assert bvh_positions(tmp_path / "punch.bvh")[1].shape == bvh_positions(PUNCH)[1].shape


def test_a_pin_in_a_lead_in_is_at_the_start_and_pins_need_commas():
    system = loosened(PUNCH)[0]
    system = replace(system, motion=replace(system.motion, lead_in=3))
    assert [target.frame for target in kinodynamics.targets(system, pins="Head@0,Head@0.05,Head@1").items] == [3, 3, 30]
    for pins, cause in ("Head@-0.1", "outside the clip"), ("Head@1 LeftHand@2", "commas"):
        with pytest.raises(kinograph.InputError, match=cause):
            kinodynamics.targets(system, pins=pins)
