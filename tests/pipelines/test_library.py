"""The built-in pipelines over a library, and from Python."""

import csv
import hashlib
import itertools
import json
import re
from dataclasses import dataclass, replace
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
import xarray
import zarr

import kinograph
import kinograph_physics as physics
from kinograph import PipelineError, Summary, node
from kinograph.graph import Run
from kinograph.graph._plugins.loading import expose_files
from kinograph.model import Motion
from kinograph.testing import run_node, sample, through_cache
from kinograph_formats import bvh_bytes
from kinograph_physics._audit.records import summary_row
from support import puppet
from support.clips import audited


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KINOGRAPH_CACHE", str(tmp_path / "cache"))
    Path("clips").mkdir()
    clips = {"<script>": puppet.hop(30, gravity=0.5, flight=0.7), "=1+1": puppet.hop(30), "walk": puppet.walk(30)}
    for name, motion in clips.items():
        Path(f"clips/{name}.bvh").write_bytes(bvh_bytes(motion))
    yield lambda pipeline="audit", **options: kinograph.run(
        pipeline, **{"clips": "clips", "pictures": False, "jobs": 0} | options
    )
    expose_files({})


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.scripts, self.links, self.text = 0, [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.scripts += tag == "script"
        self.links += [unquote(dict(attributes)["href"])] if tag == "a" else []

    def handle_data(self, data):
        self.text += data


def test_the_index_charts_the_library_and_names_stay_text(library):
    assert library(out="out").ok
    index = Page("out/index.html")
    assert (index.scripts, Page("out/<script>.html").scripts) == (1, Page("out/walk.html").scripts)
    assert next(link for link in index.links if link.endswith(".html")) == "<script>.html"
    assert all(Path("out", link).is_file() for link in index.links)
    assert "within 10% of 1 g in 1 of 2 clips" in index.text
    assert "Furthest off: <script> (0.50 g)" in index.text
    assert re.search(r"Path from a straight line100% of \d+ frames", index.text)
    with Path("out/summary.csv").open() as file:
        assert [row["clip"] for row in csv.DictReader(file)] == ["<script>", "'=1+1", "walk"]


def test_histograms_count_the_papers_errors():
    hop = puppet.hop(speed=2)
    poses = hop.poses.copy()
    poses[121:180, 0] += 0.2 * np.sin(np.linspace(0, np.pi, 59))
    histograms = physics.summarise_audit(*audited(hop.with_poses(poses), flights=[(121, 180)])).histograms
    expected = np.histogram(0.2 * np.sin(np.linspace(0, np.pi, 59)) / (2 * 58 / 120), 20, (0, 0.5))[0]
    assert histograms["straightness"].counts == tuple(expected)
    walking = audited(puppet.walk())
    histograms, distances = (
        physics.summarise_audit(*walking).histograms,
        walking.measures.series["cop_distance_normalised"],
    )
    assert sum(histograms["cop_walking"].counts[:4]) == (distances <= 0).sum() > 0
    assert not any(histograms["cop_running"].counts)


def test_touching_moving_or_renaming_repeats_no_numerical_work(library):
    library()
    Path("clips/walk.bvh").touch()
    Path("clips").rename("moved")
    assert library(clips="moved").counts["computed"] == 0
    Path("moved/walk.bvh").rename("moved/stroll.bvh")
    runs = [run for part in library(clips="moved").parts for run in part.runs]
    assert [run.step for run in runs if run.status == "computed"] == ["overview", "report/page"]


def test_selecting_by_audit_result(library):
    scores = {clip.name: clip["audit"].score for clip in library().clips}
    result = library("select", out="good", min_score=scores["<script>"] + 1, without_faults=["swerve"])
    assert result.ok
    assert sorted(path.stem for path in Path("good").glob("*.bvh")) == ["=1+1", "walk"]
    result = library("repair", out="mended", max_score=scores["<script>"])
    assert [clip.status for clip in result.clips] == ["ok", "filtered", "filtered"]
    assert [path.name for path in Path("mended").glob("*.bvh")] == ["<script>.bvh"]


def test_a_misspelt_kind_of_fault_is_named():
    with pytest.raises(kinograph.PipelineError, match='"popp" is no kind of fault'):
        Run("select", ["without_faults=skate,popp"])


def test_a_repair_that_lowers_the_score_says_so():
    audit = sample()["audit"]
    assert summary_row(replace(audit, score=70), replace(audit, score=80)).notes[0].startswith("Worse than")
    assert summary_row(replace(audit, score=80), replace(audit, score=70)).notes[0].startswith("Score 70 before")


def test_run_returns_messages(library):
    result = library("repair", clips=[Path("clips/<script>.bvh")], gravity=0.8, belt=np.zeros(2), touches={}, mass=None)
    assert result["after_audit"].flights[0].gravity == pytest.approx(0.8, abs=0.01)
    assert not Path("out").exists()
    with pytest.raises(KeyError, match='Did you mean "audit"'):
        result["adit"]
    swept = library("repair", clips="clips/<script>.bvh", sweep={"strength": [0, 1]})
    assert [round(clip["after_audit"].flights[0].gravity, 1) for clip in swept.clips] == [0.5, 1]
    with pytest.raises(KeyError, match="2 clips"):
        swept["audit"]


def test_call_checks_inputs_and_settings(library):
    motion = kinograph.call("formats.read", file="clips/walk.bvh", unit="CM").motion
    assert kinograph.call("rig.body", motion, mass=60).mass == pytest.approx(60)
    for inputs, settings, cause in [
        ([motion], {"mass": -1}, "float > 0"),
        ([], {}, "takes Motion"),
        ([motion], {"mas": 1}, '"mass"'),
    ]:
        with pytest.raises(PipelineError, match=cause):
            kinograph.call("rig.body", *inputs, **settings)
    with pytest.raises(PipelineError, match="furlong"):
        library(unit="furlong")


@pytest.mark.filterwarnings("error")
def test_zarr_and_xarray_open_everything_in_a_cache(library):
    assert library().ok
    assert library("convert", to="glb", clips="builtin:characters/pudge.glb").ok
    count = 0
    for entry in Path("cache").rglob("*.zarr"):
        group, dataset = zarr.open_group(entry, mode="r"), xarray.open_zarr(entry, consolidated=False)
        messages = group.attrs["messages"]
        assert dataset.attrs["recipe"] == group.attrs["recipe"]
        assert set(dataset) == {f"{port}.{name}" for port in messages for name in messages[port]["arrays"]}
        for name in dataset:
            port, _, array = name.partition(".")
            for values in group[name][...], dataset[name].values:
                assert hashlib.sha256(values.tobytes()).hexdigest() == messages[port]["arrays"][array]["digest"]
            count += 1
    assert count > 20


def test_entries_open_in_plain_zarr(library):
    runs = {run.step: run.key for run in library(clips="clips/walk.bvh", fps=60).clips[0].runs}
    read, measure = (
        zarr.open_group(next(Path("cache").rglob(f"{runs[step]}.zarr")), mode="r") for step in ("load/read", "measure")
    )
    poses = read["motion.poses"]
    assert (poses.metadata.dimension_names, poses.attrs["unit"], poses.shape) == (
        ("frame", "dof"),
        "m or rad",
        (120, 66),
    )
    assert read.attrs["recipe"]["settings"]["fps"] == "60.0"
    table = measure["measures.series"]
    column = table.attrs["columns"].index("com[1]")
    assert (table.metadata.dimension_names[0], table.attrs["units"][column]) == ("frame", "m")
    assert table[:, column].mean() == pytest.approx(0.93, abs=0.05)


FORMAT = """
import json
from dataclasses import replace
from kinograph import hookimpl
from kinograph.formats import Format
from kinograph_formats import read_bvh

def read(file, hints):
    link = json.loads(file.path.read_text())
    motion = read_bvh(file.beside(link["clip"])[0])
    return replace(motion, fps=hints.fps or 2 * motion.fps, origin=replace(motion.origin, format="link"))

@hookimpl
def kinograph_formats():
    return [Format("link", (".link",), read, lambda content: b"%d" % content.motion.fps)]
"""


def test_a_plugins_format_serves_the_built_in_nodes_and_is_keyed(library):
    Path("links.py").write_text(FORMAT)
    Path("p.toml").write_text('plugins = ["links.py"]\n[[include]]\npipeline = "select"\ninherit_args = true')
    Path("clips/fast.link").write_text(json.dumps({"clip": "walk.bvh"}))
    assert library("p.toml", out="out", min_score=0).ok
    assert Path("out/fast.link").read_text() == "60"
    Path("links.py").write_text(FORMAT.replace("2 * motion", "0.5 * motion"))
    result = library("p.toml", out="out", min_score=0)
    assert Path("out/fast.link").read_text() == "15"
    assert [run.step for run in result.clips[-1].runs if run.status == "computed"] == [
        "select/audit/load/read",
        "select/save",
    ]


COUNTER = itertools.count()


@dataclass(frozen=True)
class Bag:
    content: object


@node
def varying(motion: Motion) -> Summary:
    return Summary({"count": next(COUNTER)})


@node
def meddling(motion: Motion) -> Summary:
    motion.origin.details["seen"] = True
    return Summary({})


@node
def bagging(motion: Motion, *, as_set: bool) -> Bag:
    return Bag({1} if as_set else motion.poses * 2)


def test_run_node_catches_what_a_cache_would_hide():
    motion = puppet.standing()
    assert np.array_equal(run_node(bagging, motion, as_set=False).content, 2 * motion.poses)
    assert through_cache(replace(motion, fps=12.5)).fps == 12.5
    for function, settings, cause in (
        (varying, {}, "differ"),
        (meddling, {}, "changed its input"),
        (bagging, {"as_set": True}, "cannot be cached"),
    ):
        with pytest.raises(AssertionError, match=cause):
            run_node(function, motion, **settings)
