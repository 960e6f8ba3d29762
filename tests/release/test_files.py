"""Files that the release wrote are still read, and today's hold all that those did."""

import json
from pathlib import Path

import numpy as np
import pytest

from kinograph import call
from kinograph.graph import Run
from kinograph.mechanics import joint_positions
from kinograph_studio._opening import open_document
from release.records import FIXTURES, RELEASED, lines_of, recorded
from support.commands import in_process

pytestmark = pytest.mark.usefixtures("home")

BUILT_IN = [line.partition(":")[0] for line in lines_of("pipeline", RELEASED) if not line.startswith("builtin:")]


def keys_of(value, path=""):
    """The path of every key, with the kind of its value. An array's items share a path."""
    if isinstance(value, dict):
        return set().union(*(keys_of(item, f"{path}.{key}") for key, item in value.items()), [(path, "table")])
    if isinstance(value, list):
        return set().union(*(keys_of(item, f"{path}[]") for item in value), [(path, "array")])
    return set() if value is None else {(path, "number" if type(value) in (int, float) else type(value).__name__)}


def test_an_npz_gives_the_frames_that_it_was_cut_from():
    ours, source = (call("formats.read", file=name).motion for name in ("hop.npz", "hop.bvh"))
    assert (ours.skeleton.names, ours.fps) == (source.skeleton.names, source.fps)
    expected = joint_positions(source.skeleton, source.poses[18:26])
    np.testing.assert_allclose(joint_positions(ours.skeleton, ours.poses), expected, atol=1e-9)


def test_todays_npz_has_the_released_arrays(ran):
    ran("edit", clips="hop.bvh", start=18, end=26, in_frames=True, to="npz", out="out")
    with np.load("hop.npz") as released, np.load("out/hop.npz") as today:
        then, now = ({(name, a.shape, a.dtype.kind) for name, a in file.items()} for file in (released, today))
        assert then - now == set()
        np.testing.assert_allclose(today["positions"], released["positions"], atol=1e-6)


def test_a_character_file_means_what_it_did():
    expected, character = recorded("characters.json")["gymnast"], call("rig.character", file="gymnast.toml")
    assert list(character.dof_names) == expected.pop("dof_names")
    found = {"limits": character.limits, "hang": character.pose("hang"), **vars(character.body)}
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, atol=1e-9, err_msg=name)


def test_a_file_of_overrides_means_what_it_did(ran):
    expected = recorded("characters.json")["overrides"]
    body = ran("load", clips="hop.bvh", character="overrides.toml")["body"]
    assert [point.name for point in body.points] == expected["points"]
    np.testing.assert_allclose(body.masses, expected["masses"], atol=1e-9)


@pytest.mark.parametrize("pipeline", ["audit", "repair"])
def test_todays_json_has_the_released_keys(ran, pipeline):
    ran(pipeline, out="out")
    today = json.loads(Path("out/keyframed_jump.json").read_bytes())
    assert keys_of(recorded(f"{pipeline}.json")) - keys_of(today) == set()


def test_todays_run_record_has_the_released_keys(ran):
    def keys(record):  # These tables are keyed by the names of libraries, files and nodes.
        named = {name: list(record[name].values()) for name in ("versions", "pipeline_files", "nodes")}
        named["nodes"] = [node | {"settings": {}} for node in named["nodes"]]
        clips = [clip | {"nodes": list(clip["nodes"].values())} for clip in record["clips"]]
        return keys_of(record | named | {"clips": clips})

    ran("audit", out="out", cache="fresh")
    assert keys(recorded("run.json")) - keys(json.loads(Path("out/run.json").read_bytes())) == set()


def settings_of(plan, node_type):
    return [value for step in plan.steps if step.type == node_type for value in step.settings.values()]


@pytest.mark.parametrize(
    ("name", "node_type", "value"),
    [
        ("repair", "spacetime.repair", 3),
        ("repair", "physics.detect_contacts", [0, 0]),
        ("loosen", "kinodynamics.targets", [{"point": "RightHand", "time": 1.0}]),
        ("ballistics", "physics.paths_between", 0.4),
        ("luxo", "spacetime.ground_contact", 5),
        ("luxo", "spacetime.stay_close", 2),
    ],
)
def test_a_studio_save_keeps_its_values_when_run_and_when_reopened(cache, name, node_type, value):
    assert value in settings_of(Run(f"saves/{name}.toml", cache=cache).plan, node_type)
    document = open_document([f"saves/{name}.toml"], cache)
    assert document.pipeline == name
    assert value in settings_of(Run(name, document.words(), cache=cache).plan, node_type)


@pytest.mark.parametrize("name", ["repair", "loosen", "ballistics"])
def test_a_studio_save_replays(ran, name):
    ran(f"saves/{name}.toml", out="out")
    written, source = (call("formats.read", file=file).motion for file in ("out/hop.bvh", "hop.bvh"))
    assert written.skeleton.names == source.skeleton.names
    assert written.poses.shape != source.poses.shape or not np.allclose(written.poses, source.poses)


@pytest.mark.parametrize("retime", [False, True])
def test_the_copy_of_repair_repairs_the_sample(ran, retime):
    assert "builtin:pipelines/parts/mending.toml" in (FIXTURES / "copies/my_repair.toml").read_text("utf-8")
    ran("copies/my_repair.toml", retime=retime, most_force=4.5, out="out")
    report = json.loads(Path("out/keyframed_jump.json").read_bytes())
    assert report["before"]["score"] < 40
    assert ran("audit", clips="out/keyframed_jump.bvh")["audit"].score > 90


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_copy_of_each_pipeline_passes_a_dry_run(cache, name):
    done = in_process("run", f"copies/my_{name}.toml", "video=true", "--dry-run", "--cache", cache)
    assert (done.returncode, done.stderr) == (0, "")
