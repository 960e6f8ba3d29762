import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

LIST_MODULES = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from kinograph.cli import main
main()
"""
HEAVY = {"numba", "vtk", "vtkmodules", "zarr", "scipy", "matplotlib", "numpy", "networkx", "pydantic", "rich", "toy"}
HEAVY |= {"filelock", "pluggy"}


def test_a_second_run_prints_the_notes_and_imports_nothing_heavy(shop):
    first = shop.process("run", "p.toml", "factor=2")
    assert first.returncode == 0, first.stderr
    assert first.stdout.startswith("a\n  total 6.0\n")
    assert "4 nodes computed, 0 cached" in first.stdout
    second = shop.process("run", "p.toml", "--jobs", "2", "factor=2", python=("-c", LIST_MODULES))
    assert second.stdout.startswith("a\n  total 6.0\n")
    assert "0 nodes computed, 4 cached" in second.stdout
    assert not HEAVY & set(second.stdout.splitlines()[-1].split())


def test_a_failed_clip_exits_with_1_and_logs_of_workers_are_printed_once(shop):
    shop.hide_built_in_plugins()
    shop.edit(
        "site/toy/plugin.py", "    lines = ", "    logging.getLogger('kinograph').info('Compiling')\n    lines = "
    )
    shop.write("clips/b.num", "bad")
    done = shop.process("run", "p.toml", "--jobs", "2")
    assert done.returncode == 1
    assert done.stderr.splitlines() == ["Compiling", f"{Path('clips/b.num')}:1: expected a number."]
    assert list(shop.outputs()) == ["a.txt"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "p.toml", "--force", "scal"], 'Did you mean "scale"?'),
        (["run", "p.toml", "--out", "p.toml"], "--out must be a folder"),
        (["run", "p.toml", "--jobs", "two"], "jobs"),
        (["rnu", "p.toml"], 'Did you mean "run"?'),
        (["run", "nonesuch"], 'there is no built-in pipeline "nonesuch"'),
        (["check", "p.toml", "factor=-1"], 'argument "factor"'),
        (["nodes", "toy.scal"], 'Did you mean "toy.scale"?'),
    ],
)
def test_wrong_usage_exits_with_2_and_writes_nothing(shop, words, message):
    done = shop.command(*words)
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert sorted(path.name for path in shop.folder.iterdir()) == ["clips", "p.toml", "site"]


def test_check_and_dry_run_write_nothing(shop):
    assert shop.command("check", "p.toml").stdout == "p.toml is valid: 4 nodes, 1 clip.\n"
    assert "4 nodes would run" in shop.command("run", "p.toml", "--dry-run").stdout
    assert sorted(path.name for path in shop.folder.iterdir()) == ["clips", "p.toml", "site"]


def test_nodes_and_pipelines_describe_themselves(shop):
    assert "Read a number from each line." in shop.command("nodes").stdout
    assert "factor  What to multiply them by. (float > 0; default 1.0)" in shop.command("nodes", "toy.scale").stdout
    lines = [" ".join(line.split()) for line in shop.command("inspect", "p.toml").stdout.splitlines()]
    assert 'clips Files of numbers (files; default "clips")' in lines
    assert "scaled Numbers scale -> total" in lines


def test_the_version_is_that_of_the_project(shop):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert shop.process("--version").stdout == f"kinograph {project['version']}\n"


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_an_interrupt_stops_the_workers_and_keeps_finished_nodes(shop):
    shop.hide_built_in_plugins()
    shop.plugin("""
        @node
        def wait(grand_total: GrandTotal) -> Summary:
            import signal
            logging.getLogger("kinograph").info("%s", os.getpid())
            signal.pause()
    """)
    shop.pipeline('[nodes.wait]\ntype = "toy.wait"')
    shop.write("clips/b.num", "5")
    command = [sys.executable, "-m", "kinograph", "run", "p.toml", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            workers = [int(process.stderr.readline()) for _ in range(2)]
        finally:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    for worker in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)
    assert shop.outputs() == {}
    shop.pipeline()
    assert shop.computed() == []


def test_built_in_pipelines_and_inspecting_a_clip(shop):
    shop.hide_built_in_plugins()
    shipped_here = "import pathlib, kinograph.graph._pipeline.builtin as b; b._SHIPPED = pathlib.Path('shipped')\n"
    python = ("-c", shipped_here + "from kinograph.cli import main; main()")
    shop.write("shipped/characters/sample.num", "8")
    shop.write("shipped/pipelines/sum.toml", shop.read("p.toml").replace('"clips"', '"builtin:characters/sample.num"'))
    shop.write("shipped/pipelines/inspect.toml", '[[include]]\npipeline = "sum"\ninherit_args = true')
    assert "sum      Add numbers up" in shop.process("pipelines", python=python).stdout
    inspected = shop.process("inspect", "clips/a.num", "factor=2", python=python)
    assert inspected.stdout == f"{Path('clips/a.num')}\n  score  6\n\n  total 6.0\n"
    assert not Path("out").exists()
    assert shop.process("run", "sum", python=python).returncode == 0
    assert shop.outputs() == {"sample.txt": "8.0 None"}
