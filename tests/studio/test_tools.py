"""The tools, worked through their controls without a browser, and interrupted."""

import shutil

import numpy as np
import pytest

import kinograph
from support.flesh import CHARACTERS

HEAD = np.array([0, 0.05, 0.28])
BRIEF = "script={phases=[{duration=0.1}]}"


def poses(result):
    return result.scene.figures[0].poses


def targets(user):
    return user.studio.history.present.values.get("meeting/targets.targets", [])


def add_target(user, frame):
    user.set("Frame", frame)
    user.press("Add a target here")


def pull(user, by, frames=10, phase="start"):
    """Drags the worm's head for some frames. Time passes only here, so nothing depends on the machine's speed."""
    tool = user.studio.tool

    def perform():
        tool.drag((phase, HEAD, HEAD))
        for k in range(frames):
            tool.drag(("update", HEAD, HEAD + np.multiply(by, min(1.5 * (k + 1) / frames, 1))))
            type(tool).tick(tool, 1 / 60)

    user.do(perform)


@pytest.fixture
def worm(studio):
    user = studio("flesh", BRIEF)
    user.studio.tool.tick = lambda seconds: None
    user.set("Frame", 6)
    return user


@pytest.fixture
def library(tmp_path):
    (folder := tmp_path / "library").mkdir()
    for name in "hop.bvh", "punch.bvh":
        shutil.copy(CHARACTERS / name, folder)
    (folder / "broken.bvh").write_text("HIERARCHY")
    return folder


def test_tensions_show_in_the_frame_in_view_before_the_clip_is_run(studio):
    user = studio("loosen", "window=0.5")
    tool, before = user.studio.tool, poses(user.studio.result)[45]
    live, _ = user.do(lambda: (tool.set_tension("default", 0.1), user.studio.viewer.preview(45))[1])
    after = poses(user.settle())[45]
    assert np.abs(live.figures[0].poses[0] - after).max() < 1e-9 < 0.05 < np.abs(after - before).max()
    assert user.studio.viewer.preview is None

    assert "skeleton.tension hides tension" in user.words()
    user.changed(lambda: user.set("tension", "0.9"))
    assert user.handle("Tension").value == 0.9
    assert "hides" not in user.words()


def test_a_sample_is_saved_as_shown_in_another_work_with_targets_that_were_not_solved(studio):
    user = studio()
    user.changed(lambda: user.set("Work", "Loosen"))
    for frame in 20, 60, 70, 70:
        add_target(user, frame)
    assert "already" in user.studio.status.fault
    first = user.handle("right_hand at frame 20: not solved yet")
    for _ in range(2):
        user.send(first, "Delete")
    assert [target["frame"] for target in targets(user)] == [60, 70]
    user.carry("target0", [0, 0.1, 0])
    assert np.array_equal(user.replay()["loosened"].poses, poses(user.settle()))

    shown = user.studio.result
    user.changed(lambda: user.set("Work", "Audit"))
    assert np.array_equal(poses(user.changed(lambda: user.set("Work", "Loosen"))), poses(shown))


def test_each_clip_of_a_library_keeps_its_own_targets_and_saved_file(studio, library):
    user = studio("loosen", library, "window=0.3")
    user.changed(lambda: user.set("Tension", 0.7))
    add_target(user, 20)
    user.carry("target0", [0, 0.1, 0])
    first, shown = user.save(), user.settle()
    user.changed(lambda: user.press("Next"))
    assert (targets(user), user.studio.tool.handles, user.handle("Tension").value) == ([], {}, 0.7)
    assert user.save() != first
    assert np.array_equal(kinograph.run(first, cache=user.cache, pictures=False)["loosened"].poses, poses(shown))

    user.changed(lambda: user.press("Next"))
    assert "broken.bvh" in user.studio.status.fault
    assert user.studio.tool is None
    assert np.array_equal(poses(user.changed(lambda: user.press("Next"))), poses(shown))
    assert list(user.studio.tool.handles) == ["target0"]
    user.set("Save for all", True)
    text = user.save().read_text()
    assert ("tension" in text, "targets" in text) == (True, False)


def test_a_drag_that_outlives_its_handle_changes_nothing(studio):
    user = studio("ballistics")
    tool, place = user.studio.tool, np.array([0, 1.0, 1.0])
    user.do(lambda: tool.drag_handle(("end", place, "update")))
    user.changed(lambda: user.set("Work", "Audit"))
    user.do(lambda: tool.drag_handle(("end", place, "update")))
    assert (user.studio.viewer.is_held, tool.canvas.names, user.studio.status.fault) == (False, set(), "")


def test_one_flight_after_another_is_directed(studio, tmp_path):
    script = "SP(concatenate(keyframed_jump, 0.3, keyframed_jump))"
    kinograph.run("expression", clips=CHARACTERS / "keyframed_jump.bvh", expression=script, **quietly(tmp_path))
    user = studio("ballistics", tmp_path / "made" / "expression.bvh")
    lengths = []
    for number, arc in enumerate([3, 4]):
        if number:
            user.changed(lambda: user.set("Flight", user.handle("Flight").options[1]))
        user.set("Arc", arc)
        flight = user.changed(lambda: user.press("Apply")).audit.flights[number]
        lengths.append(flight.end - flight.start)
    result = user.studio.result
    assert [flight.end - flight.start for flight in result.audit.flights] == lengths
    assert [flight.gravity for flight in result.audit.flights] == pytest.approx([1, 1], abs=0.05)
    assert np.array_equal(user.replay()["after_motion"].poses, poses(result))


def quietly(folder):
    return {"out": folder / "made", "cache": folder / "cache", "pictures": False}


def test_one_foothold_of_a_gait_moves_alone(studio):
    user = studio("leap", "strides=2")
    before = user.studio.result.message("timeline")
    after = user.changed(lambda: user.carry("2_right_foot", [-0.05, 0.3, 0.1])).message("timeline")
    moves = [
        np.subtract(b.holds[0].position, a.holds[0].position)
        for a, b in zip(before.phases[::2], after.phases[::2], strict=True)
    ]
    assert np.array(moves) == pytest.approx(np.array([[0, 0, 0], [-0.05, 0, 0.1], [0, 0, 0]]))
    assert np.array_equal(before.boundaries, after.boundaries)


def test_a_held_bone_stays_while_another_is_dragged(worm):
    assert worm.studio.result.title == "worm.toml · flesh"
    worm.set("spine7", "Height")
    pull(worm, [0, 0.08, 0], frames=30)
    live = worm.studio.tool.take
    assert worm.handle("Frame").value == len(live.frames) - 1 > 30
    result = worm.changed(lambda: worm.press("Stop"))
    heights = result.scene.marks[0].points[[6, -1], :, 1].reshape(2, 7, 2).mean(axis=2)
    assert abs(heights[1, 6] - heights[0, 6]) < 0.002 < 0.04 < heights[1, 0] - heights[0, 0]
    assert np.array_equal(live.states, result.message("take").states)


def test_a_drag_goes_on_out_of_the_creatures_plane_and_in_another_style(worm):
    pull(worm, [0.1, 0, 0])
    worm.set("Style", "least-torque")
    pull(worm, [0.1, 0, 0], phase="update")
    assert (worm.studio.tool.is_running, worm.studio.status.fault) == (True, "")
    _, first, second = worm.changed(lambda: worm.press("Stop")).message("take").script.acts
    assert (first.mode, second.mode) == ("least-velocity", "least-torque")
    assert np.array_equal(second.aims[0].path[0, 1:], first.aims[0].path[-1, 1:])


def test_whatever_interrupts_a_performance_keeps_it(worm):
    interruptions = (
        lambda: worm.press("Pause"),
        lambda: worm.set("Frame", 3),
        lambda: worm.press("Redo"),
        lambda: worm.press("Save"),
        lambda: worm.set("azimuth", "-70"),
        lambda: (worm.press("Undo"), worm.press("Redo")),
    )
    for interrupt in interruptions:
        pull(worm, [0, 0.03, 0], frames=4)
        live = worm.studio.tool.take
        assert np.array_equal(worm.changed(interrupt).message("take").states, live.states)
        assert (worm.studio.tool.is_running, worm.studio.viewer.is_held, worm.studio.status.fault) == (False, False, "")


def test_a_run_that_never_moved_cuts_nothing_and_one_left_alone_stops(worm):
    tool, opened = worm.studio.tool, worm.studio.history.present
    worm.set("Frame", 2)
    worm.press("Run")
    worm.press("Stop")
    assert worm.studio.history.present is opened
    worm.press("Run")
    worm.do(lambda: [type(tool).tick(tool, 0.1) for _ in range(110)])
    assert not tool.is_running
    assert 10 <= worm.settle().message("take").times[-1] < 10.2


def test_the_controls_follow_the_settings(worm):
    worm.changed(lambda: worm.set("style", "least-torque"))
    assert (worm.handle("Style").value, worm.handle("Style").disabled) == ("least-torque", True)
    worm.changed(lambda: worm.set("character", "builtin:characters/fish.toml"))
    names = worm.studio.result.message("creature").character.skeleton.names
    assert {each.label for each in worm.handles() if "Height" in getattr(each, "options", ())} == set(names)
