"""The built-in pipelines, run as a user runs them."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kinograph.mechanics import joint_positions
from kinograph_formats import bvh_bytes, read_bvh
from support import puppet, strolling
from support.clips import REAL
from support.commands import in_process

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "characters" / "keyframed_jump.bvh"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KINOGRAPH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("COLUMNS", "300")


@pytest.fixture
def kinograph(folder):
    return lambda *words, status=0: said_by(in_process(*words), status)


@pytest.fixture
def process(folder):
    def run(*words, python=(), **environment):
        command = [sys.executable, *python, "-m", "kinograph", *words]
        return said_by(subprocess.run(command, env=os.environ | environment, capture_output=True, text=True), 0)

    return run


def said_by(done, status):
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout + done.stderr


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_the_sample_is_what_its_script_makes():
    assert np.allclose(read_bvh(SAMPLE).poses, puppet.keyframed_jump().poses, atol=1e-6)
    assert np.allclose(read_bvh(SAMPLE.with_name("walk.bvh")).poses, strolling.stroll().poses, atol=1e-6)


def test_audit_writes_what_scripts_rely_on(kinograph, tmp_path):
    said = kinograph("run", "audit", "pictures=false", "mass=60")
    audit = load(tmp_path / "out" / "keyframed_jump.json")
    assert (audit["unit"], audit["up"], audit["fps"], audit["body"]["mass"]) == (0.01, "y", 30, 60)
    assert audit["faults"][0].keys() >= {"kind", "start", "end", "size"}
    assert audit["flights"][0]["gravity"] == audit["faults"][0]["size"] < 0.6
    assert "Inferred: unit cm" in said
    assert audit["faults"][0]["text"] in said
    with (tmp_path / "out" / "keyframed_jump.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 90
    assert float(rows[0]["force_y"]) == pytest.approx(1, abs=0.05)
    assert float(rows[0]["cop_x"]) == pytest.approx(float(rows[0]["com_x"]), abs=0.01)
    assert (rows[45]["time"], rows[45]["support"], rows[45]["cop_z"]) == ("1.500000", "flight", "")
    assert {"index.html", "summary.csv", "run.json"} <= {path.name for path in (tmp_path / "out").iterdir()}


@pytest.mark.parametrize("retime", ["false", "true"])
def test_a_repairs_after_is_what_a_fresh_audit_finds(kinograph, tmp_path, retime):
    kinograph("run", "repair", "pictures=false", f"retime={retime}")
    kinograph("run", "audit", "pictures=false", "clips=out/keyframed_jump.bvh", "--out", "again")
    record, fresh = load(tmp_path / "out" / "keyframed_jump.json"), load(tmp_path / "again" / "keyframed_jump.json")
    assert record["after"]["score"] == pytest.approx(fresh["score"], abs=0.1)
    assert fresh["score"] > record["before"]["score"] + 40
    assert fresh["flights"][0]["gravity"] == pytest.approx(1, abs=0.02)
    assert (fresh["frames"] < 90) == (retime == "true")


def test_a_second_run_computes_nothing_and_imports_nothing_heavy(process, tmp_path):
    process("run", "repair")
    said = process("run", "repair", python=["-X", "importtime"])
    assert load(tmp_path / "out" / "run.json")["computed"] == 0
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in said.splitlines() if "|" in line}
    assert "kinograph" in imported
    assert not imported & {"numba", "llvmlite", "vtk", "vtkmodules", "pyvista", "matplotlib", "zarr"}


def test_loading_the_plugins_imports_nothing_heavy(process):
    said = process("nodes", python=["-X", "importtime"])
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in said.splitlines() if "|" in line}
    assert "kinograph_flesh" in imported
    assert not imported & {"scipy", "numba", "pyvista", "matplotlib", "trimesh", "viser", "zarr"}


def test_the_first_run_says_that_it_compiles_and_compiles_only_what_it_uses(process, tmp_path):
    kernels = {"KINOGRAPH_KERNEL_CACHE": str(tmp_path / "kernels")}
    said = process("run", "audit", "pictures=false", **kernels)
    assert [line.split()[2] for line in said.splitlines() if "Compiling" in line] == [
        "number",
        "kinematics",
        "momentum",
    ]
    assert len(list((tmp_path / "kernels").rglob("*.nbc"))) == 3
    assert "Compiling" not in process("run", "audit", "pictures=false", "mass=50", **kernels)


@pytest.mark.parametrize(
    "spoil",
    [lambda row: row[:200], lambda row: row.replace(" ", " NaN ", 1) + "\n", lambda row: row.partition(" ")[2] + "\n"],
)
def test_a_bad_clip_is_named_with_its_line_and_leaves_nothing(kinograph, tmp_path, spoil):
    lines = SAMPLE.read_text().splitlines()[:-20]
    (tmp_path / "bad.bvh").write_text("\n".join([*lines[:-1], spoil(lines[-1])]))
    assert f"bad.bvh:{len(lines)}: " in kinograph("run", "repair", "clips=bad.bvh", "pictures=false", status=1)
    assert not list((tmp_path / "out").glob("bad*"))


def test_overrides_reach_their_nodes(kinograph, tmp_path):
    (tmp_path / "hero.toml").write_text("mass = 99")
    overrides = "floor=0.01", "flights=[[35,50]]", "touches={left_hand=[[0,5]]}", "belt=[0,0.1]", "character=hero.toml"
    # These contacts are nonsense, so no repair is a gain.
    kinograph(
        "run",
        "repair-flights",
        "always=true",
        "pictures=false",
        "unit=0.011",
        "up=Y",
        "fps=24",
        "lead_in=0",
        "gravity=0.5",
        *overrides,
    )
    for audit in load(tmp_path / "out" / "keyframed_jump.json").values():
        assert (audit["unit"], audit["fps"], audit["body"]["mass"], audit["inferred"]) == (0.011, 24, 99, {})
        assert (audit["flights"][0]["end"], audit["touches"]["left_hand"]) == (50, [[0, 5]])
    assert audit["flights"][0]["gravity"] == pytest.approx(0.5, abs=0.001)


def test_a_pipeline_of_ones_own_builds_on_load(kinograph, tmp_path):
    (tmp_path / "jump.toml").write_text("""
        [args]
        clips = { type = "files" }
        [[include]]
        pipeline = "load"
        args = { clips = "${clips}" }
        [nodes.ballistic]
        type = "physics.ballistic_flight"
        settings = { blend = 0.15 }
        publish = { motion = "fixed" }
        [nodes.save]
        type = "formats.write"
        subscribe = { motion = "fixed" }
    """)
    kinograph("run", "jump.toml", f"clips={SAMPLE}")
    assert read_bvh(tmp_path / "out" / SAMPLE.name).poses[:, 1].max() > read_bvh(SAMPLE).poses[:, 1].max() + 0.2


def test_odd_clips_get_through(kinograph, tmp_path):
    (tmp_path / "odd").mkdir()
    hop = puppet.hop()
    clips = {f"frames{count}": puppet.standing(count) for count in (1, 2, 3)}
    clips |= {"airborne": hop.with_poses(hop.poses[125:175]), "slow": puppet.hop(10), "fast": puppet.hop(1000)}
    for name, motion in clips.items():
        (tmp_path / "odd" / f"{name}.bvh").write_bytes(bvh_bytes(motion))
    kinograph("run", "repair-flights", "clips=odd", "pictures=false", "--jobs", "0")
    for name, motion in clips.items():
        written = read_bvh(tmp_path / "out" / f"{name}.bvh")
        before, after = (joint_positions(clip.skeleton, clip.poses) for clip in (motion, written))
        in_the_air = before[:, :, 1].min(axis=1) > 0.05
        assert np.abs(after - before)[in_the_air if in_the_air.any() else slice(None)].max() < 0.005


@pytest.mark.parametrize("pipeline", ["audit", "repair-flights"])
def test_every_real_clip(data, kinograph, tmp_path, pipeline):
    kinograph("run", pipeline, f"clips={data / 'bvh'}", "pictures=false")
    assert {path.stem for path in (tmp_path / "out").glob("*.json")} == {*REAL, "run"}
