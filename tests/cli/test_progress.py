"""How the console shows what nodes report."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from kinograph.cli import _console

SOLVE = """
@node
def solve(numbers: Numbers) -> Summary:
    import time
    from kinograph import progress
    progress("starting")
    progress("error [bold]\\n0.5")
    deadline = time.monotonic() + 120
    while not os.path.exists("seen") and time.monotonic() < deadline:
        time.sleep(0.01)
    return Summary({})
"""


@pytest.fixture
def solving(shop):
    shop.hide_built_in_plugins()
    shop.plugin(SOLVE)
    shop.pipeline('[nodes.solve]\ntype = "toy.solve"')
    return shop


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("in_workers", [False, True])
def test_a_terminal_shows_the_latest_text_beside_the_node(solving, in_workers):
    if in_workers:
        solving.write("clips/b.num", "7")
    else:
        solving.edit("p.toml", '"${clips}"', '"clips/a.num"')  # A pipeline with no clips.
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "kinograph", "run", "p.toml", "--jobs", "2"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("TTY_", "FORCE_COLOR"))}
    environment |= {"TERM": "xterm", "COLUMNS": "120"}
    wanted, shown = b": solve: error [bold] 0.5", b""
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment) as run:
        os.close(terminal)
        with contextlib.suppress(OSError), os.fdopen(screen, "rb", buffering=0) as reader:  # Linux ends with an error.
            while more := reader.read(4096):
                if wanted in (shown := shown + more):
                    Path("seen").touch()
    assert run.returncode == 0
    assert wanted in shown


def test_a_log_gets_plain_lines(solving):
    Path("seen").touch()
    done = solving.process("run", "p.toml")
    assert done.stderr.startswith("a: solve: starting\n")
    assert "starting" not in done.stdout


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(_console, "monotonic", lambda: now[0])
    return now


def test_a_log_gets_a_line_a_second_however_many_clips_report(clock, capsys):
    console = _console.Console()
    for tick in range(20):
        clock[0] = tick / 8
        for clip in "ab":
            console.node_started(clip, "solve")
            console.node_progressed(clip, "solve", f"step\n{tick}\x1b")
    assert capsys.readouterr().err.splitlines() == [f"a: solve: step {tick}?" for tick in (0, 8, 16)]


def test_a_reporting_node_keeps_the_line_until_it_ends_or_falls_silent(clock, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with _console.Console() as console:

        def line():
            return console._progress.tasks[0].description

        console.node_started("a", "solve")
        console.node_progressed("a", "solve", "1")
        console.node_started("b", "solve")
        console.node_progressed("b", "solve", "2")
        assert line() == "a: solve: 1"
        clock[0] += 1
        console.node_progressed("b", "solve", "3")
        assert line() == "b: solve: 3"
        console.node_started("b", "write")
        assert line() == "b: write"
