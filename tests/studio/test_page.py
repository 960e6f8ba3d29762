"""The real page in Chromium, in each of its modes."""

import io
import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from kinograph import optimize
from kinograph.mechanics import joint_positions
from kinograph_formats import read_bvh
from support.flesh import CHARACTERS


def figure_pixels(user):
    red, _, blue = np.asarray(Image.open(io.BytesIO(user.page.screenshot())).convert("RGB"), dtype=int)[:500, :780].T
    return red > blue + 25


def test_a_clip_is_scrubbed_played_and_audited_and_survives_a_failure_and_a_reload(visit):
    user = visit()
    viewer, page = user.studio.viewer, user.page
    user.until(lambda: figure_pixels(user).sum() > 500)
    standing = np.nonzero(figure_pixels(user))[1].min()
    user.scrub(44)
    user.until(lambda: 0 < np.nonzero(figure_pixels(user))[1].min(initial=999) < standing - 15)
    assert {"figure0_0", "momentum0", "arc1d2430", "pathdd6410"} <= viewer.canvas.names
    user.scrub(10)
    assert {"support", "pressure", "force"} <= viewer.canvas.names
    user.press("View", "tab")
    user.picture("viewing")
    user.control("Ground force").uncheck()
    user.until(lambda: "force" not in viewer.canvas.names)

    user.press("Tools", "tab")
    fault = user.studio.result.audit.faults[0]
    page.locator("#timeline [data-fault]").first.click(position={"x": 20, "y": 4}, force=True)
    user.until(lambda: fault.start <= viewer.frame < fault.end)
    user.control("Speed").fill("0.1")
    user.press("◀ Back")
    user.until(lambda: (viewer.direction, viewer.speed) == (-1, 0.1))
    page.keyboard.press("Space")
    user.until(lambda: viewer.direction == 0)
    paused = user.do(lambda: viewer.frame)
    page.keyboard.press("j")
    user.until(lambda: viewer.frame == max(paused - 1, 0))
    assert viewer.direction == 0

    user.press("Settings", "tab")
    user.choose("Node", "measure")
    expect(page.get_by_text("physics.measure:")).to_be_visible()
    result = user.changed(lambda: user.control("gravity").fill("0.5"))
    assert {"measure", "audit"} <= set(result.computed)
    assert not any(name.startswith("load/") for name in result.computed)
    assert result.audit.score > 20 + user.changed(lambda: user.press("Undo")).audit.score
    result = user.changed(lambda: page.keyboard.press("Control+Shift+Z"))
    user.choose("Node", "load/body")
    expect(page.get_by_text("rig.body:")).to_be_visible()
    user.changed(lambda: user.control("character").fill(str(CHARACTERS / "hat.toml")))
    expect(page.locator("#status")).to_contain_text("hat.toml")
    expect(page.locator("#status")).to_contain_text("The last good result is shown.")
    assert user.studio.result is result
    user.picture("failure")

    frame = viewer.frame
    page.reload()
    user.loaded()
    expect(page.locator("#status")).to_contain_text("hat.toml")
    expect(user.control("Frame")).to_have_value(str(frame))
    user.until(lambda: figure_pixels(user).sum() > 500)
    user.changed(lambda: user.press("Undo"))
    assert user.replay()["audit"].score == result.audit.score


def test_a_target_is_dragged_solved_for_saved_and_replayed(visit, tmp_path):
    user = visit(shutil.copy(CHARACTERS / "punch.bvh", tmp_path / "my [punch].bvh"))
    user.changed(lambda: user.choose("Work", "Loosen"))
    user.scrub(40)
    before = user.studio.result.scene.figures[0].poses[40]
    user.changed(lambda: user.control("Right arm").fill("0.2"))
    assert np.abs(user.studio.result.scene.figures[0].poses[40] - before).max() > 0.01

    user.press("Add a target here")
    user.until(lambda: user.studio.tool.handles)
    start = user.place("target0")
    user.drag_handle("target0", [0, 0.15, 0])
    expect(user.page.get_by_text("not solved yet")).to_be_visible()
    result = user.changed(lambda: user.press("Solve"))
    expect(user.page.get_by_text("right_hand at frame 40: met")).to_be_visible()
    user.picture("kinodynamics")

    replayed = user.replay(out=tmp_path / "again")
    assert np.array_equal(replayed["loosened"].poses, result.scene.figures[0].poses)
    motion = read_bvh(tmp_path / "again" / "my [punch].bvh")
    hand = joint_positions(motion.skeleton, motion.poses[[40]], [replayed["body"].parts["right_hand"]])[0, 0]
    assert hand - start == pytest.approx([0, 0.15, 0], abs=0.02)
    user.press("Delete")
    user.until(lambda: not user.studio.tool.handles)


def test_a_flights_end_is_dragged_and_an_arc_applied_and_exported(visit):
    user = visit("ballistics", "pictures=false")
    tool = user.studio.tool
    (start, end), frames = tool.ends.copy(), user.studio.result.scene.end
    user.drag_handle("end", [0, 0, 0.4])
    assert user.do(lambda: tool.ends[1] - end) == pytest.approx([0, 0, 0.4], abs=0.05)
    user.enter("Arc", 4)
    user.scrub(40)
    user.picture("ballistics")
    (flight,) = user.changed(lambda: user.press("Apply")).audit.flights
    assert flight.gravity == pytest.approx(1, abs=0.03)
    assert user.studio.result.scene.end < frames
    assert user.studio.result.scene.focus[flight.end, 2] - start[2] == pytest.approx(end[2] + 0.4 - start[2], abs=0.1)
    user.enter("Momentum", 0.08, 1)
    result = user.changed(lambda: user.press("Set the spin"))
    spins = result.message("after_measures").series["angular_momentum"][flight.start + 2 : flight.end - 2, 1]
    assert spins == pytest.approx(0.08, abs=0.01)
    user.picture("ballistics applied")
    assert np.array_equal(user.replay()["after_motion"].poses, result.scene.figures[0].poses)
    user.press("Export")
    expect(user.page.locator("#status")).to_contain_text("keyframed_jump.bvh")
    assert np.allclose(read_bvh(user.out / "keyframed_jump.bvh").poses, result.scene.figures[0].poses, atol=1e-4)


def test_a_worm_is_dragged_as_it_runs_rewound_posed_and_replayed(visit):
    user = visit(CHARACTERS / "worm.toml")
    viewer = user.studio.viewer

    def head():
        return user.do(lambda: viewer.preview(0)[0].marks[0].points[0, 0] if viewer.preview else np.zeros(3))

    def lift():
        user.until(lambda: head()[1] > 0.13)
        user.picture("flesh")

    user.scrub(50)
    user.choose("Style", "least-acceleration")
    user.drag(viewer.scene.marks[0].points[50, :2].mean(axis=0), [0, 0.12, 0], lift)
    user.press("Stop")
    user.until(lambda: not user.studio.tool.is_running)
    first = user.settle().message("take")
    assert [act.mode for act in first.script.acts][:2] == ["passive", "least-acceleration"]
    assert first.script.acts[0].duration == 50 / 60

    user.scrub(55)
    user.control("Pose by dragging").check()
    expect(user.page.get_by_text("Add the keyframe")).to_be_visible()
    user.drag(viewer.scene.marks[0].points[55, -2:].mean(axis=0), [0, 0.15, 0])
    user.picture("posing")
    result = user.changed(lambda: user.press("Add the keyframe"))
    take, poses = result.message("take"), result.message("motion").poses
    assert np.array_equal(take.states[:56], first.states[:56])
    assert (len(poses), take.script.acts[-1].mode) == (56 + 18, "keyframes")
    assert poses[-1, 3:] == pytest.approx(take.script.acts[-1].keys[0, 1:])
    assert poses[-1, 3:].sum() > poses[55, 3:].sum() + 0.3
    assert np.array_equal(user.replay()["take"].states, take.states)

    user.control("Speed").fill("0.01")
    user.press("Run")
    user.until(lambda: viewer.frame > 56 + 18)
    expect(user.control("Frame")).not_to_have_value(str(56 + 17))
    page, user.page = user.page, None
    assert len(user.changed(page.context.close).message("take").frames) > len(take.frames)
    assert not user.studio.tool.is_running


def test_a_foothold_is_moved_and_a_flight_retimed_from_the_last_result(visit):
    user = visit(CHARACTERS / "luxo.toml")
    assert tuple(user.studio.tool.handles["2_base"].active_axes) == (False, False, True)
    result = user.changed(lambda: user.drag_handle("2_base", [0, 0, 0.08]))
    assert result.message("motion").poses[-1, 1] == pytest.approx(0.38, abs=0.015)
    result = user.changed(lambda: user.control("Flight 1").fill("0.38"))
    assert result.message("solution").problem.timeline.phases[1].duration == 0.38
    cold = optimize.solve(result.message("problem"))
    assert result.message("solution").iterations < cold.iterations
    user.scrub(165)
    user.picture("spacetime")
    assert np.array_equal(user.replay()["motion"].poses, result.message("motion").poses)


def test_a_library_is_stepped_through_worst_first_and_skins_show(visit, tmp_path):
    (library := tmp_path / "library").mkdir()
    for name in "hop.bvh", "keyframed_jump.bvh", "pudge.glb":
        shutil.copy(CHARACTERS / name, library)
    user = visit(library)
    seen = [user.studio.result, *(user.changed(lambda: user.press("Next")) for _ in range(2))]
    assert seen[0].clip.name == "keyframed_jump"
    assert [each.audit.score for each in seen] == sorted({each.audit.score for each in seen})
    user.choose("Clip", next(entry.label for entry in user.studio.library.entries if "pudge" in entry.label))
    user.until(lambda: user.settle().clip.name == "pudge")
    assert user.studio.result.scene.figures[0].meshes
    user.picture("library")
    assert user.changed(lambda: user.choose("Work", "Soften the mesh")).scene.figures[0].vertices is not None
    user.scrub(20)
    user.picture("soft")
