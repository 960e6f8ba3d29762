"""The commands around a run: cache, graph, schema and new."""

import json
import os
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import pytest

from kinograph.graph.catalog import Registry, pipeline_schema

ROOT = Path(__file__).parents[2]


def entries():
    return {
        json.loads(path.read_text())["attributes"]["recipe"]["node"]: path
        for path in Path("cache").glob("v1/entries/*/*/zarr.json")
    }


def test_ls_and_info(shop):
    shop.run("factor=2")
    listed = shop.command("cache", "ls").stdout.splitlines()
    assert sorted(line.split()[1] for line in listed) == ["toy.read", "toy.report", "toy.scale", "toy.total"]
    assert "4 entries" in shop.command("cache", "info").stdout
    key = next(line.split()[0] for line in listed if "toy.scale" in line)
    assert "factor  2.0" in shop.command("cache", "info", key).stdout


def test_verify_removes_what_is_damaged(shop):
    shop.run()
    assert shop.command("cache", "verify").returncode == 0
    shop.edit(entries()["toy.scale"], "[1.0,2.0]", "[1.0,3.0]")
    entries()["toy.total"].write_text("")
    done = shop.command("cache", "verify")
    assert (done.returncode, done.stderr.count("Damaged")) == (1, 2)
    assert shop.computed() == ["scale", "total"]


def test_prune_goes_by_last_use(shop):
    shop.run()

    def age(**days):
        for node, path in entries().items():
            os.utime(path, (0, time.time() - 86400 * days.get(node.removeprefix("toy."), 0)))

    age(read=40, scale=40)
    shop.run()
    assert "Removed 0 entries" in shop.command("cache", "prune", "--older-than", "30d").stdout
    age(read=40, scale=20, total=10)
    assert "Would remove 1 entry" in shop.command("cache", "prune", "--older-than", "30d", "--dry-run").stdout
    shop.command("cache", "prune", "--older-than", "2w")
    assert sorted(entries()) == ["toy.report", "toy.total"]
    newest = sum(path.stat().st_blocks * 512 for path in entries()["toy.report"].parent.rglob("*"))
    assert "a number and a unit" in shop.command("cache", "prune", "--max-size", "50").stderr
    shop.command("cache", "prune", "--max-size", f"{newest + 1000}B")
    assert sorted(entries()) == ["toy.report"]
    assert (
        shop.command("cache", "prune").returncode == shop.command("cache", "prune", "--max-size", "big").returncode == 2
    )


def test_the_graph_marks_cached_nodes_in_each_format(shop):
    shop.run()
    mermaid = shop.command("graph", "p.toml", "factor=2").stdout
    assert 'n0["read<br>toy.read<br>cached"]:::cached' in mermaid
    assert 'n1 -->|"scaled"| n2' in mermaid
    assert '"scale" -> "total" [label="scaled"]' in shop.command("graph", "p.toml", "--format", "dot").stdout
    shop.command("graph", "p.toml", "factor=2", "--out", "g.svg")
    boxes = ElementTree.parse("g.svg").iterfind("{*}g")
    assert [(box[1].text, box.get("class")) for box in boxes] == [("read", "cached")] + [
        (name, "to_run") for name in ("scale", "total", "report")
    ]


@pytest.fixture(scope="module")
def validator():
    schema = pipeline_schema(Registry())
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("pipelines/*.toml"), *ROOT.glob("pipelines/parts/*.toml")]), ids=lambda path: path.stem
)
def test_the_schema_accepts_the_built_in_pipelines(validator, path):
    validator.validate(tomllib.loads(path.read_text()))


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        ('settings = { landing = [0, 1, "${z}"], duration = [0.2, 0.4] }', True),
        ("settings = { landing = [0, 1] }", False),
        ("settings = { gravity = -1 }", False),
        ("settings = { gravty = 1 }", False),
        ('subscribe = { moton = "x" }', False),
        ('publsh = { motion = "x" }', False),
    ],
)
def test_the_schema_knows_each_nodes_settings_and_ports(validator, text, valid):
    assert validator.is_valid(tomllib.loads(f'[nodes.x]\ntype = "physics.paths_between"\n{text}')) == valid


def test_the_node_reference_is_current():
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-m", "kinograph", "nodes", "--markdown"], capture_output=True, check=True
    )
    assert done.stdout.decode().splitlines() == (ROOT / "docs" / "nodes.md").read_text("utf-8").splitlines()


def test_a_copied_pipeline_is_valid_and_is_never_overwritten(shop):
    assert shop.command("new", "pipeline", "repair", "work/mine.toml").returncode == 0
    assert "is valid" in shop.command("check", "work/mine.toml").stdout
    assert shop.command("new", "pipeline", "audit", "work/mine.toml").returncode == 2
    assert 'Did you mean "audit"' in shop.command("new", "pipeline", "audti").stderr


def test_the_template_plugin_installs_runs_and_reruns_only_after_a_real_edit(shop, monkeypatch):
    assert shop.command("new", "plugin", "My Jumps").returncode == 0
    install = [
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        "installed",
        "./My Jumps",
    ]
    done = shop.process(*install, python=("-m", "pip"))
    assert done.returncode == 0, done.stderr
    monkeypatch.setenv("PYTHONPATH", str(shop.folder / "installed"))
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")  # The template needs none of this suite's plugins.
    done = shop.process("-p", "no:cacheprovider", "My Jumps", python=("-m", "pytest"))
    assert "1 passed" in done.stdout, done.stdout

    def run():
        done = shop.process("run", "My Jumps/example.toml")
        assert done.returncode == 0, done.stderr
        nodes = shop.record()["clips"][0]["nodes"]
        return [name for name, node in nodes.items() if node["status"] == "computed"], shop.record()["clips"][0][
            "notes"
        ][-1]

    computed, note = run()
    assert "jump_height" in computed
    shop.edit("installed/my_jumps/heights.py", "# Each flight", "# Every flight")
    shop.edit("installed/my_jumps/plugin.py", "Say how far", "Tell how far")
    assert run() == ([], note)
    shop.edit("installed/my_jumps/heights.py", "- heights[start]", "- 0")
    computed, new_note = run()
    assert computed == ["jump_height"]
    assert new_note != note
