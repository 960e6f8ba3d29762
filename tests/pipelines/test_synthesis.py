"""The synthesis pipelines, judged by MuJoCo from the files that they write."""

import re
from pathlib import Path

import numpy as np
import pytest

import kinograph
from kinograph import PipelineError
from support.manual import blocks_of, example
from support.synthesis import PIPELINES, Replay, shortfalls, variation

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """Several tests begin with the same solve."""
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def run(tmp_path, cache):
    def run(pipeline, out="out", **arguments):
        arguments = {"pictures": False} | arguments
        return kinograph.run(pipeline, out=tmp_path / out, cache=cache, **arguments).clips[0]

    return run


@pytest.mark.parametrize("name", PIPELINES)
@pytest.mark.parametrize("seed", [None, 1])
def test_each_converges_to_what_mujoco_accepts(run, tmp_path, name, seed):
    assert run(name, **(variation(name, seed) if seed else {})).error is None
    replay = Replay(tmp_path / "out", name)
    assert replay.record["converged"] and replay.record["frames"] == len(replay.qpos)
    assert bool(replay.record["flights"]) == (name != "monkey-bars")
    assert shortfalls(replay.verdict()) == {}
    assert all((tmp_path / "out" / f"{name}.{suffix}").stat().st_size for suffix in ("bvh", "glb", "html"))

    if name in ("leap", "pegs"):
        swings = {
            joint: np.degrees(np.ptp(replay.qpos[:, replay.model.joint(joint).qposadr[0]]))
            for side in ("left", "right")
            for joint in (f"{side}_shoulder_flex", f"{side}_hip_flex", f"{side}_knee")
        }
        assert min(swings.values()) > 35, swings
        for flight in replay.record["flights"]:
            assert replay.com[flight["end"] + 18, 2] < replay.com[flight["end"], 2] - 0.04  # It gives on landing.


def test_the_judge_refuses_a_spoiled_motion(run, tmp_path):
    run("luxo")
    with np.load(tmp_path / "out" / "luxo.npz") as arrays:
        spoiled = dict(arrays)
    spoiled["qpos"][:, 1] += 0.01 * np.sin(np.arange(len(spoiled["qpos"])) / 8)
    np.savez(tmp_path / "out" / "luxo.npz", **spoiled)
    assert {"force", "slip", "pressure"} <= set(shortfalls(Replay(tmp_path / "out", "luxo").verdict()))


def test_the_papers_figure_1_emerges(run, tmp_path):
    found = {}
    for seconds in (0.6, 0.8):
        run("dismount", out=str(seconds), flight=seconds)
        replay = Replay(tmp_path / str(seconds), "dismount")
        (flight,) = replay.record["flights"]
        airborne = slice(flight["start"], flight["end"])
        found[seconds] = replay.spread[airborne].min(), replay.com[airborne, 2].max()
        assert shortfalls(replay.verdict()) == {}

        tilt = np.unwrap(np.arctan2(replay.trunk[:, 1, 2], replay.trunk[:, 2, 2]))
        assert np.degrees(tilt[-1] - tilt[np.argmin(replay.com[: flight["start"], 2])]) == pytest.approx(360, abs=45)
        assert replay.trunk[airborne, 2, 2].min() < -0.99
        feet = replay.sites[-1, replay.model.site("feet").id]
        assert abs(replay.com[-1, 1] - feet[1]) < 0.11 and np.abs(replay.com[-1] - replay.com[-2]).max() * 240 < 0.02
        assert replay.com[0, 1] > 0.5  # It chose to begin in a back swing.
    assert found[0.6][0] < 0.9 * found[0.8][0]
    assert found[0.6][1] < found[0.8][1] - 0.2


def test_an_impossible_problem_fails_and_writes_no_motion(run, tmp_path):
    error = run("luxo", friction=0.02).error
    assert re.search(r'"[a-z ]+" is violated by [\d.e-]+ [a-z /]+ in phase \d \("[a-z-]+"\), at [\d.]+ s', error)
    assert '"friction"' in error
    assert not list((tmp_path / "out").glob("luxo.*"))


def test_a_run_starts_from_an_earlier_ones_file(run, tmp_path):
    run("luxo", out="first")
    start = tmp_path / "first" / "luxo.curves.json"
    assert (
        run("luxo", stride=0.31, start_from=start).columns["iterations"]
        < run("luxo", stride=0.31).columns["iterations"]
    )
    assert "another character" in run("dismount", start_from=start).error
    assert "luxo.json: this is not the NAME.curves.json" in run("luxo", start_from=start.with_name("luxo.json")).error
    start.write_text(start.read_text()[:500])
    assert "luxo.curves.json:1: this is not valid JSON" in run("luxo", start_from=start).error


def test_free_durations_are_chosen_and_reported(run, tmp_path):
    assert "Chosen durations: flight" in run("luxo", flight=[0.25, 0.45]).notes[-1]
    assert shortfalls(Replay(tmp_path / "out", "luxo").verdict()) == {}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("advance =", "advnce =", 'no key "advnce" in table 2'),
        ('duration = "${flight}"', "duration = -1", '"duration" in table 2 is -1'),
        ("base = [0, 0, 0]", "bass = [0, 0, 0]", 'phase "take-off": "luxo" has no patch "bass". Did you mean "base"?'),
        ("advance =", 'keep = ["base"], bar = { base = [0, 1, 0] }, advance =', "one patch in two places"),
        ('duration = "${flight}"', "duration = [0.5, 0.2]", "its least duration, 0.5 s, is more"),
        ("advance =", "ground = { base = [0, 0, 0] }, advance =", '"base" is held elsewhere just before'),
        ("pitch = 0", "pich = 0", 'Did you mean "pitch"?'),
        ("at = 0 }", 'phase = "flihgt" }', 'Did you mean "flight"?'),
    ],
)
def test_a_mistake_is_named(run, tmp_path, old, new, words):
    (tmp_path / "mine.toml").write_text((ROOT / "pipelines" / "luxo.toml").read_text().replace(old, new, 1))
    try:
        error = run(tmp_path / "mine.toml").error
    except PipelineError as fault:
        error = str(fault)
    assert words in error


def test_the_manuals_plugin_adds_a_constraint_and_its_edits_take_effect(run, tmp_path):
    plugin, own_quantity = (block.text for block in blocks_of(ROOT / "docs" / "terms.md") if block.language == "python")
    (tmp_path / "ceiling.py").write_text(plugin)
    (tmp_path / "low.toml").write_text(example("terms", "low.toml"))
    assert run("luxo")["measures"].series["com"][:, 1].max() > 0.36
    assert run(tmp_path / "low.toml")["measures"].series["com"][:, 1].max() == pytest.approx(0.35, abs=0.003)

    def highest(source):
        (tmp_path / "ceiling.py").write_text(source)
        return run(tmp_path / "low.toml")["measures"].series["com"][:, 1].max()

    own = f"{plugin.replace('PointPath(), np.eye(9)[1]', 'Height(), [[1]]')}\n{own_quantity}"
    assert highest(own) == pytest.approx(0.35, abs=0.003)
    assert highest(own.replace(".com[:, 1:2]", ".com[:, 1:2] + 0.01")) == pytest.approx(0.34, abs=0.003)


def test_the_page_has_its_pictures(run, tmp_path):
    clip = run("luxo", pictures=True)
    if clip.warnings:
        pytest.skip(clip.warnings[0])
    assert (tmp_path / "out" / "luxo.png").stat().st_size > 20_000
    assert "take-off" in (tmp_path / "out" / "luxo.html").read_text(encoding="utf-8")


def test_the_manuals_jump_runs_from_rest_to_rest_and_can_turn(run, tmp_path):
    least = example("synthesis", "jump.toml")
    (tmp_path / "jump.toml").write_text(least)
    poses = run(tmp_path / "jump.toml")["motion"].poses
    assert np.abs([poses[1] - poses[0], poses[-1] - poses[-2]]).max() * 240 < 0.5

    feet = "left_foot = [0.085, 0, 0], right_foot = [-0.085, 0, 0]"
    turning = (
        least.replace("gymnast", "human").replace("feet = [0, 0, 0]", feet).replace("advance = 1.0", "advance = 0.2")
    )
    (tmp_path / "turn.toml").write_text(turning.replace('"landing",', '"landing", heading = 45,'))
    assert np.degrees(run(tmp_path / "turn.toml")["motion"].poses[-1, 5]) == pytest.approx(45, abs=1)
