"""What needs no browser: documents, the background, third-party nodes, and the server's guard."""

import http.client
import re
import shutil
import signal
import socket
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
from kinograph_studio._server import is_own_page, start_server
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
    user.set("Node", node)
    return {each.label: each for each in user.handles()}


def edited(user, **changes):
    return user.changed(lambda: user.do(lambda: user.studio.edit({f"lift.{key}": v for key, v in changes.items()})))


def test_a_strangers_node_gets_controls_reruns_alone_and_may_fail(studio, lifting):
    user = studio(lifting)
    made = controls(user, "lift")
    kinds = {"height": "Slider", "way": "Dropdown", "twice": "Checkbox", "joints": "Text", "wait_for": "Text"}
    assert {name: type(made[name]).__name__ for name in kinds} == {k: f"Gui{v}Handle" for k, v in kinds.items()}
    assert "Raise the &lt;whole&gt; clip." in user.words()
    low, result = user.studio.result.scene.focus, edited(user, height=1.0)
    assert (result.computed, result.scene.focus[:, 1] - low[:, 1]) == (["lift", "body"], pytest.approx(1))
    for changes, complaint in ({"height": 2.0}, 'node "lift" failed: ZeroDivisionError'), ({"height": 3.0}, "<= 2"):
        user.do(lambda changes=changes: user.studio.edit({f"lift.{key}": v for key, v in changes.items()}))
        assert user.settle() is result
        assert complaint in user.studio.status.fault
    user.press("Save")
    assert not user.out.exists()
    for _ in range(2):
        user.press("Undo")
    assert (user.settle().computed, user.studio.status.fault) == ([], "")
    assert controls(user, "lift")["height"].value == 1.0
    assert np.array_equal(user.replay()["lifted"].poses, result.scene.figures[0].poses)


def test_a_newer_change_supersedes_one_that_is_running_and_those_that_wait(studio, lifting, tmp_path):
    user, gate, shown = studio(lifting), tmp_path / "gate", []
    show = user.studio.viewer.show
    user.studio.viewer.show = lambda scene, *more: (shown.append(scene), show(scene, *more))
    user.do(lambda: user.studio.edit({"lift.wait_for": str(gate), "lift.height": 0.1}))
    user.until(lambda: user.studio.background.activity == "lift")
    for height in 0.2, 0.3:
        user.do(lambda height=height: user.studio.edit({"lift.height": height}))
    gate.touch()
    assert [user.settle().scene] == shown
    assert edited(user, height=0.1).computed == ["body"]  # It was stopped after the node that it was in.
    assert edited(user, height=0.2).computed == ["lift", "body"]


def test_nothing_is_written_outside_the_output_folder_nor_over_a_file_that_was_there(studio, lifting, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "lifting.toml").write_text("mine")
    user = studio(lifting)
    for name in "../escaped", str(tmp_path / "escaped"), "kept":
        user.do(lambda name=name: (user.studio.edit({"save.name": name}), user.studio.export()))
        user.settle()
    for _ in range(2):
        user.save()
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


def test_an_expression_of_several_clips_is_one_result_and_no_library(studio):
    user = studio("wave")
    assert (user.studio.status.fault, user.studio.library.entries, user.studio.result.title) == ("", [], "wave")
    assert "clips" not in user.save().read_text()


def test_a_missing_extra_names_its_install_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "viser", None)
    with pytest.raises(PipelineError, match=r'pip install "kinograph\[studio\]"'):
        kinograph_studio.kinograph_studio(print, [], tmp_path, None, "127.0.0.1", 0)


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


def test_a_port_in_use_gives_way_to_the_next():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        server = start_server("127.0.0.1", port := taken.getsockname()[1])
        server.stop()
    assert server.get_port() > port
    with pytest.raises(PipelineError, match="from 0 to 65535"):
        start_server("127.0.0.1", -1)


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
            with websockets.sync.client.connect(origin=f"http://127.0.0.1:{port}", close_timeout=0.1, **options) as own:
                assert own.recv(timeout=30)
            with pytest.raises(websockets.InvalidStatus, match="403"):
                websockets.sync.client.connect(origin="http://elsewhere.test", **options)
        finally:
            process.send_signal(signal.SIGINT)
            said = process.stdout.read()
            watchdog.cancel()
    assert (process.returncode, "Traceback" in said) == (0, False), said
    assert not (tmp_path / "out").exists()


def test_a_pipeline_with_any_name_is_saved_so_that_it_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my walk (2).toml").write_text('[[include]]\npipeline = "loosen"\ninherit_args = true')
    document = open_document(["my walk (2).toml", "window.seconds=0.2"], tmp_path / "cache")
    (tmp_path / "saved.toml").write_text(document.as_toml(tmp_path), encoding="utf-8")
    assert open_document(["saved.toml"], tmp_path / "cache").values == document.values
