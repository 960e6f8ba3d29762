"""What needs no browser: documents, the background, third-party nodes, and the server's guard."""

import http.client
import re
import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest
import viser
import websockets.sync.client

import kinograph
import kinograph_studio
from kinograph import PipelineError
from kinograph_studio._opening import open_document
from kinograph_studio._server import is_own_page
from support.flesh import CHARACTERS

LIFTER = '''
import time
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from kinograph import node
from kinograph.model import Motion


@node
def lift(
    motion: Motion,
    *,
    height: Annotated[float, Field(ge=0, le=2)] = 0.0,
    way: Literal["up", "down"] = "up",
    twice: bool = False,
    joints: tuple[str, ...] = (),
    wait_for: str = "",
) -> Motion:
    """Raise the <whole> clip."""
    while wait_for and not Path(wait_for).exists():
        time.sleep(0.01)
    poses = motion.poses.copy()
    poses[:, 1] += height / (2 - height) * (1 + twice) * (1 if way == "up" else -1)
    return motion.with_poses(poses)
'''
LIFTING = """
plugins = ["NAME.py"]
args.clips = { type = "files", default = "builtin:characters/hop.bvh" }
nodes.read = { type = "formats.read", settings = { file = "${clips}" } }
nodes.lift = { type = "NAME.lift", publish = { motion = "lifted" } }
nodes.body = { type = "rig.body", subscribe = { motion = "lifted" } }
nodes.save = { type = "formats.write", subscribe = { motion = "lifted" } }
"""


@pytest.fixture
def lifting(tmp_path):
    """A stranger's pipeline, with a node of their own and no scene."""
    (tmp_path / "lifter.py").write_text(LIFTER)
    (tmp_path / "lifting.toml").write_text(LIFTING.replace("NAME", "lifter"))
    return tmp_path / "lifting.toml"


def controls(user, node):
    """The settings panel's controls for a node, by label."""
    panel = user.studio._settings
    user.do(lambda: (setattr(panel._node, "value", node), panel._build()))
    return {getattr(child, "label", ""): child for child in panel._section._folder._children.values()}


def edited(user, **changes):
    return user.changed(lambda: user.do(lambda: user.studio.edit({f"lift.{key}": v for key, v in changes.items()})))


def test_a_strangers_node_gets_controls_reruns_alone_and_may_fail(studio, lifting):
    user = studio(lifting)
    made = controls(user, "lift")
    kinds = {"height": "Slider", "way": "Dropdown", "twice": "Checkbox", "joints": "Text", "wait_for": "Text"}
    assert {name: type(made[name]).__name__ for name in kinds} == {k: f"Gui{v}Handle" for k, v in kinds.items()}
    assert "Raise the &lt;whole&gt; clip." in made[""].content
    low, result = user.studio.result.scene.focus, edited(user, height=1.0)
    assert (result.computed, result.scene.focus[:, 1] - low[:, 1]) == (["lift", "body"], pytest.approx(1))
    for changes, complaint in ({"height": 2.0}, 'node "lift" failed: ZeroDivisionError'), ({"height": 3.0}, "<= 2"):
        user.do(lambda changes=changes: user.studio.edit({f"lift.{key}": v for key, v in changes.items()}))
        assert user.settle() is result
        assert complaint in user.studio.fault
    user.do(user.studio._save)
    user.settle()
    assert not user.out.exists()
    for _ in range(2):
        user.do(user.studio._undo)
    assert (user.settle().computed, user.studio.fault) == ([], "")
    assert controls(user, "lift")["height"].value == 1.0
    assert np.array_equal(user.replay()["lifted"].poses, result.scene.figures[0].poses)


def test_a_newer_change_supersedes_one_that_is_running_and_those_that_wait(studio, lifting, tmp_path):
    user, gate, shown = studio(lifting), tmp_path / "gate", []
    show = user.studio._show
    user.studio._show = lambda result: (shown.append(result), show(result))
    user.do(lambda: user.studio.edit({"lift.wait_for": str(gate), "lift.height": 0.1}))
    user.until(lambda: user.studio.background.activity == "lift")
    for height in 0.2, 0.3:
        user.do(lambda height=height: user.studio.edit({"lift.height": height}))
    gate.touch()
    assert [user.settle()] == shown
    assert edited(user, height=0.1).computed == ["body"]  # It was stopped after the node that it was in.
    assert edited(user, height=0.2).computed == ["lift", "body"]


def test_nothing_is_written_outside_the_output_folder_nor_over_a_file_that_was_there(studio, lifting, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "lifting.toml").write_text("mine")
    user = studio(lifting)
    for name in "../escaped", str(tmp_path / "escaped"), "kept":
        user.do(lambda name=name: (user.studio.edit({"save.name": name}), user.studio._export()))
        user.settle()
    for _ in range(2):
        user.do(user.studio._save)
        user.settle()
    assert {path.name for path in tmp_path.iterdir()} - {"__pycache__"} == {"cache", "out", "lifter.py", "lifting.toml"}
    assert {"kept.bvh", "lifting.toml", "lifting-2.toml"} == {p.name for p in user.out.glob("[kl]*")}
    assert (user.out / "lifting.toml").read_text() == "mine"


def test_a_saved_file_opens_as_the_document_that_it_was_and_moves_with_its_folder(tmp_path, monkeypatch):
    (work := tmp_path / "é work").mkdir()
    shutil.copy(CHARACTERS / "punch.bvh", work)
    (work / "marks.toml").write_text('targets = [{time = 1, point = "head"}]')
    monkeypatch.chdir(work)
    words = [
        "loosen",
        "punch.bvh",
        "tension={default=0.7,arms=0.3}",
        "plant=no",
        "unit=cm",
        "targets=marks.toml",
        "window.seconds=0.2",
    ]
    document = open_document(words, tmp_path / "cache")
    assert document.values == {
        "clips": [work / "punch.bvh"],
        "tension": {"default": 0.7, "arms": 0.3},
        "plant": False,
        "unit": "cm",
        "targets": work / "marks.toml",
        "meeting/window.seconds": 0.2,
    }
    (work / "out").mkdir()
    (work / "out" / "saved.toml").write_text(document.as_toml(work / "out"), encoding="utf-8")
    assert open_document(["out/saved.toml"], tmp_path / "cache") == document
    monkeypatch.chdir(tmp_path)
    moved = work.rename(tmp_path / "moved")
    assert (
        kinograph.run(moved / "out" / "saved.toml", cache=tmp_path / "cache", pictures=False)["window"].seconds == 0.2
    )


@pytest.mark.parametrize(
    ("file", "pipeline"),
    [("hop.bvh", "audit"), ("", "audit"), ("fish.toml", "flesh"), ("human.toml", "leap"), ("gymnast.toml", "dismount")],
)
def test_a_file_opens_in_the_pipeline_that_suits_it(tmp_path, file, pipeline):
    assert open_document([str(CHARACTERS / file)], tmp_path).pipeline == pipeline


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["absent.bvh"], "absent.bvh"),
        (["absent.toml"], "absent.toml"),
        (["repair", "strenght=1"], 'Did you mean "strength"'),
    ],
)
def test_wrong_words_are_refused_before_a_page_is_served(tmp_path, words, complaint):
    with pytest.raises(PipelineError, match=complaint):
        open_document(words, tmp_path)


def test_a_missing_extra_names_its_install_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "viser", None)
    with pytest.raises(PipelineError, match=r'pip install "\.\[studio\]"'):
        kinograph_studio.kinograph_studio(print, [], tmp_path, None, "127.0.0.1", 0)


def test_tensions_show_in_the_frame_in_view_before_the_clip_is_run(studio):
    user = studio("loosen", "window=0.5")
    tool = user.studio.tool
    live = user.do(lambda: (tool.set_tension("default", 0.1), user.studio.viewer.preview(45))[1])
    before, after = tool.result.scene.figures[0].poses[45], user.settle().scene.figures[0].poses[45]
    assert np.abs(live[0].figures[0].poses[0] - after).max() < 1e-9 < 0.05 < np.abs(after - before).max()
    assert user.studio.viewer.preview is None


def test_one_foothold_of_a_gait_moves_alone(studio):
    user = studio("leap", "strides=2")
    tool, before = user.studio.tool, user.studio.result.message("timeline")
    place = np.array(tool.handles["2_right_foot"].position) + np.array([-0.05, 0.3, 0.1])
    after = user.changed(lambda: user.do(lambda: tool._moved["2_right_foot"](place, True))).message("timeline")
    moves = [
        np.subtract(b.holds[0].position, a.holds[0].position)
        for a, b in zip(before.phases[::2], after.phases[::2], strict=True)
    ]
    assert np.array(moves) == pytest.approx(np.array([[0, 0, 0], [-0.05, 0, 0.1], [0, 0, 0]]))
    assert np.array_equal(before.boundaries, after.boundaries)


def test_a_held_bone_stays_while_another_is_dragged(studio):
    user = studio("flesh", "script={phases=[{duration=0.1}]}")
    tool = user.studio.tool

    def perform():
        tool._holds["spine7"].value = "Height"
        user.studio.viewer.go_to(6)
        tool.drag(("start", (0, 0.05, 0.28), (0, 0.05, 0.28)))
        for k in range(30):
            tool.drag(("update", (0, 0.05, 0.28), (0, 0.05 + 0.004 * min(k, 20), 0.28)))
            tool.tick(1 / 60)
        tool.settle()
        return tool._take

    live = user.do(perform)
    result = user.settle()
    heights = result.scene.marks[0].points[[6, -1], :, 1].reshape(2, 7, 2).mean(axis=2)
    assert abs(heights[1, 6] - heights[0, 6]) < 0.002 < 0.04 < heights[1, 0] - heights[0, 0]
    assert np.array_equal(live.states, result.message("take").states)


@pytest.mark.parametrize(
    ("host", "origin", "allowed"),
    [
        ("127.0.0.1:8080", "http://127.0.0.1:8080", True),
        ("localhost:8080", None, True),
        ("[::1]:8080", "http://[::1]:8080", True),
        ("127.0.0.1:8080", "http://127.0.0.1:9090", False),
        ("127.0.0.1:8080", "null", False),
        ("rebound.test:8080", "http://rebound.test:8080", False),
        ("[:8080", None, False),
    ],
)
def test_only_the_page_of_this_server_is_its_own(host, origin, allowed):
    assert is_own_page(host, origin, "127.0.0.1") == allowed


def test_the_command_serves_on_loopback_refuses_other_sites_and_stops_on_ctrl_c(tmp_path):
    command = [sys.executable, "-m", "kinograph", "studio", "--port", "0", "--cache", "cache"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        try:
            port = int(re.search(r"http://127\.0\.0\.1:(\d+) ", process.stdout.readline())[1])
            assert {each.laddr.ip for each in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}
            for headers, status in ({}, 200), ({"Host": f"rebound.test:{port}"}, 403):
                (connection := http.client.HTTPConnection("127.0.0.1", port)).request("GET", "/", headers=headers)
                response = connection.getresponse()
                assert response.status == status
                assert status == 403 or "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]
            options = {"uri": f"ws://127.0.0.1:{port}", "subprotocols": [f"viser-v{viser.__version__}"], "proxy": None}
            with websockets.sync.client.connect(origin=f"http://127.0.0.1:{port}", **options) as own:
                assert own.recv(timeout=30)
            with pytest.raises(websockets.InvalidStatus, match="403"):
                websockets.sync.client.connect(origin="http://elsewhere.test", **options)
        finally:
            process.send_signal(signal.SIGINT)
            said = process.stdout.read()
            watchdog.cancel()
    assert (process.returncode, "Traceback" in said) == (0, False), said
    assert not (tmp_path / "out").exists()
