"""A folder with a toy plugin, pipelines, clips and a cache, in which tests act as a user would."""

import importlib
import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from kinograph.errors import PipelineError
from kinograph.graph import Run
from kinograph.graph._plugins.loading import expose_files
from support.commands import in_process

HEADER = """
from __future__ import annotations
import logging, os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple
from annotated_types import Gt
from kinograph import Clip, Filtered, Panel, InputError, InputFile, Output, Summary, Unavailable, hookimpl, node
"""

NODES = '''
@dataclass(frozen=True)
class Numbers:
    values: tuple[float, ...]

@dataclass(frozen=True)
class GrandTotal:
    value: float

class Report(NamedTuple):
    output: Output
    summary: Summary

@node
def read(*, file: InputFile) -> Numbers:
    """Read a number from each line."""
    lines = file.path.read_text().split()
    if "bad" in lines:
        raise InputError("expected a number.", file.path, lines.index("bad") + 1)
    return Numbers(tuple(map(float, lines)))

@node
def scale(numbers: Numbers, *, factor: Annotated[float, Gt(0)] = 1.0) -> Numbers:
    """Multiply each number.

    Args:
        factor: What to multiply
            them by.
    """
    return Numbers(tuple(value * factor for value in numbers.values))

@node
def total(numbers: Numbers) -> GrandTotal:
    return GrandTotal(sum(numbers.values))

@node
def report(grand_total: GrandTotal, extra: Numbers | None = None, *, name: str = "{stem}.txt") -> Report:
    text = f"{grand_total.value} {extra and extra.values}"
    return Report(Output({name: text.encode()}), Summary({"score": grand_total.value}, (f"total {grand_total.value}",)))
'''

PIPELINE = """\
description = "Add numbers up"

[args]
clips = { type = "files", default = "clips", suffixes = [".num"], help = "Files of numbers" }
factor = { type = "float" }

[nodes.read]
type = "toy.read"
settings = { file = "${clips}" }

[nodes.scale]
type = "toy.scale"
settings = { factor = "${factor}" }
publish = { numbers = "scaled" }

[nodes.total]
type = "toy.total"
subscribe = { numbers = "scaled" }

[nodes.report]
type = "toy.report"
"""

HOOK = """
@hookimpl
def kinograph_nodes():
    return [{}]
"""


class Workshop:
    def __init__(self, folder):
        self.folder = folder
        self.write("site/toy/__init__.py", "")
        self.write("site/toy-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: toy\nVersion: 1.0\n")
        self.write("site/toy-1.0.dist-info/entry_points.txt", "[kinograph]\ntoy = toy.plugin\n")
        self.plugin()
        self.pipeline()
        self.write("clips/a.num", "1\n2\n")

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    def edit(self, name, old, new):
        text = self.read(name)
        assert old in text
        self.write(name, text.replace(old, new))

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def plugin(self, more=""):
        """The toy plugin, with ``more`` nodes."""
        source = HEADER + NODES + textwrap.dedent(more)
        names = [part.partition("(")[0] for part in source.split("@node\ndef ")[1:]]
        self.write("site/toy/plugin.py", source + HOOK.format(", ".join(names)))

    def pipeline(self, more=""):
        """The pipeline p.toml, with ``more`` nodes."""
        self.write("p.toml", PIPELINE + textwrap.dedent(more))

    def prepare(self, *words, pipeline="p.toml", out="out", cache="cache", **options):
        forget_toy_modules()
        return Run(pipeline, words, out=Path(out), cache=Path(cache), plugins={"toy": "toy.plugin"}, **options)

    def run(self, *words, jobs=0, scheduler=None, **options):
        return self.prepare(*words, **options).execute(jobs=jobs, scheduler=scheduler)

    def computed(self, *words, **options):
        """Run, and return the names of the nodes that were computed."""
        result = self.run(*words, **options)
        assert result.ok, [clip.traceback or clip.error for clip in result.parts]
        return [run.step for part in result.parts for run in part.runs if run.status == "computed"]

    def refusal(self, *words, **options):
        with pytest.raises(PipelineError) as caught:
            self.run(*words, **options)
        assert not (self.folder / "out").exists()
        assert not (self.folder / "cache").exists()
        return str(caught.value).replace(os.sep, "/")

    def outputs(self, out="out"):
        """What the clips wrote, by name."""
        files = {path.relative_to(out).as_posix(): path for path in Path(out).rglob("*") if path.is_file()}
        own = ("index.html", "summary.csv", "run.json")
        return {name: path.read_text() for name, path in sorted(files.items()) if name not in own}

    def library(self, count):
        """That many clips beside the first, each with other numbers."""
        for number in range(count):
            self.write(f"clips/c{number:03}.num", f"{number}\n10")

    def record(self):
        return json.loads(self.read("out/run.json"))

    def hide_built_in_plugins(self):
        """Each new process would import them all. Of two distributions with one name, the first on the path counts."""
        self.write("site/kinograph-0.dist-info/METADATA", "Metadata-Version: 2.1\nName: kinograph\nVersion: 0\n")

    def command(self, *words):
        forget_toy_modules()
        return in_process(*words)

    def process(self, *words, python=("-m", "kinograph")):
        return subprocess.run([sys.executable, *python, *words], capture_output=True, text=True, check=False)


def forget_toy_modules():
    for name in [name for name in sys.modules if name.startswith("toy")]:
        del sys.modules[name]
    importlib.invalidate_caches()


@pytest.fixture
def shop(tmp_path, monkeypatch):
    workshop = Workshop(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    monkeypatch.setenv("KINOGRAPH_CACHE", str(tmp_path / "cache"))
    # Python's own bytecode cache misses an edit that keeps the size and falls within the same second.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield workshop
    expose_files({})
    forget_toy_modules()
