import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kinograph_render as render
from kinograph import Clip, Summary, Unavailable
from kinograph_formats import bvh_bytes
from kinograph_render._plots.sheet import decimate
from kinograph_render._raster import renderer as _renderer
from support import puppet

LIST_MODULES = (
    "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from kinograph.cli import main; main()"
)
linux = pytest.mark.skipif(sys.platform != "linux", reason="it relies on how Linux loads libraries and lists processes")


def page(state, name="hop.bvh", **more):
    output = render.report(Clip("hop", name), state.motion, state.body, state.contacts, state.audit, **more)
    return output.files["{stem}.html"].decode()


def run(folder, *arguments, **environment):
    command = [sys.executable, "-c", LIST_MODULES, "run", *arguments, "--out", "out", "--cache", "cache"]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done, set(done.stdout.splitlines()[-1].split())


def renderers_in(folder):
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (process / "cwd").readlink() == folder and b"kinograph_render" in (process / "cmdline").read_bytes():
                yield process


def test_the_page_gives_scores_faults_and_notes_and_escapes_them(floaty, fixed):
    notes = Summary({}, ("left <b>alone</b>",))
    html = page(floaty, "<script>.bvh", after_contacts=fixed.contacts, after_audit=fixed.audit, path_notes=notes)
    assert f">{floaty.audit.score:g}<" in html
    assert f">{fixed.audit.score:g}<" in html
    assert "The jump falls at 0.50 g" in html
    assert "Left &lt;b&gt;alone" in html
    assert "<script>" not in html


def test_thousands_of_faults_make_a_small_page(floaty):
    html = page(floaty._replace(audit=replace(floaty.audit, faults=floaty.audit.faults[:1] * 5000)))
    assert "4994 more" in html
    assert len(html) < 100_000


def test_decimation_keeps_spikes_and_gaps():
    values = np.zeros(100_000)
    values[[50_001, 70_003]], values[80_000:90_000] = (9, -4), np.nan
    frames, kept = decimate(values, 5)
    assert len(kept) <= 1200
    assert (np.nanmax(kept), np.nanmin(kept), frames[0]) == (9, -4, 5)
    assert np.isnan(kept[(frames > 80_500) & (frames < 89_500)]).all()


def test_without_pictures_no_drawing_library_is_imported(tmp_path):
    _, modules = run(tmp_path, "repair", "pictures=false")
    assert not {"matplotlib", "vtkmodules", "pyvista", "PIL", "kinograph_render._raster.renderer"} & modules
    html = (tmp_path / "out" / "keyframed_jump.html").read_text("utf-8")
    assert 'class="timeline"' in html
    assert "<img" not in html


@linux
def test_workers_draw_leave_no_process_and_a_renamed_clip_is_not_drawn_again(tmp_path):
    (tmp_path / "in").mkdir()
    for name, gravity in ("a", 0.5), ("b", 2.0):
        (tmp_path / "in" / f"{name}.bvh").write_bytes(bvh_bytes(puppet.hop(30.0, gravity=gravity)))
    done, _ = run(tmp_path, "repair", "clips=in", "retime=true", "--jobs", "2")
    if "OpenGL did not start" in done.stderr and not os.environ.get("CI"):
        pytest.skip("there is no OpenGL")
    assert not list(renderers_in(tmp_path))
    html = (tmp_path / "out" / "a.html").read_text("utf-8")
    assert html.count("data:image/webp") >= 3
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href)="(.{5})', html))

    shutil.move(tmp_path / "in" / "a.bvh", tmp_path / "in" / "c.bvh")
    run(tmp_path, "repair", "clips=in", "retime=true", "--jobs", "1")
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    nodes = [item for part in record["clips"] + record["shared"] for item in part["nodes"].items()]
    # Only these depend on the clip's name.
    assert [name for name, node in nodes if node["status"] == "computed"] == [
        "change_report/report/page",
        "change_report/save_whole_files",
        "change_report/overview",
    ]
    assert (tmp_path / "out" / "c.png").read_bytes() == (tmp_path / "out" / "a.png").read_bytes()


@linux
def test_without_opengl_the_rest_finishes_and_the_packages_are_named(tmp_path):
    for library in "EGL.so.1", "EGL.so", "GL.so.1", "GL.so", "OSMesa.so.8", "OSMesa.so.6", "OSMesa.so":
        (tmp_path / f"lib{library}").touch()
    done, modules = run(tmp_path, "audit", "video=true", LD_LIBRARY_PATH=str(tmp_path), DISPLAY="")
    assert done.stderr.count("libegl1") == 1
    assert "mesa-libEGL" in done.stderr
    assert not {"vtkmodules", "pyvista"} & modules
    assert "data:image/svg+xml" in (tmp_path / "out" / "keyframed_jump.html").read_text("utf-8")
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".html", ".json", ".csv"}


@pytest.mark.parametrize(
    ("script", "words"), [("exit(3)", "crashed"), ("import time; time.sleep(600)", "did not answer")]
)
def test_a_child_that_cannot_start_is_given_up_on(monkeypatch, script, words):
    monkeypatch.setattr(_renderer, "_COMMAND", ["-c", script])
    monkeypatch.setattr(_renderer, "_PATIENCE", 60 if words == "crashed" else 0.2)
    renderer = _renderer.Renderer()
    for _ in range(2):
        with pytest.raises(Unavailable, match=words):
            renderer.draw(None)
        monkeypatch.setattr(_renderer, "_COMMAND", None)  # A second start would now be a TypeError.
