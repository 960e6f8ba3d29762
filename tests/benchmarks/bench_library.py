"""Whole libraries: reruns against Snakemake and against their size, two workers against one, and overhead."""

import json
import os
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import at_least, at_most, command, detail, peak_megabytes
from kinograph.graph import Run
from kinograph_formats import bvh_bytes, read_bvh
from support import data, puppet


def _write_library(folder, motion, count):
    """Each clip stands elsewhere, so that no two share a result. A hundred go in each subfolder."""
    for number in range(count):
        poses = motion.poses.copy()
        poses[:, 0] += 1e-4 * (number + 1)
        path = folder / f"{number // 100:03}" / f"clip{number:05}.bvh"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(bvh_bytes(motion.with_poses(poses)))


def _audit(folder, clips, *options):
    return (
        "run",
        "audit",
        folder / clips,
        "pictures=false",
        "--out",
        folder / f"{clips}-out",
        "--cache",
        folder / "cache",
        *options,
    )


def _record(folder, clips):
    return json.loads((folder / f"{clips}-out" / "run.json").read_text())


def _prepare_snakemake(folder, clips):
    """A rule for each of the audit's nodes, with the same edges, and every output up to date.

    The outputs are touched into place, which spares Snakemake its comparison of code and parameters.
    """
    run = Run("audit", [str(clips), "pictures=false"])
    rules, wanted, moment = [], [], time.time() + 1
    names = [task.clip.name for task in run.tasks]

    def product(step):
        return f"{step.name.replace('/', '_')}/{'{clip}' if step.per_clip else 'all'}.done"

    steps = {step.name: step for step in run.plan.steps}
    for step in steps.values():
        inputs = [repr(product(steps[name])) for name in {s.step for s in step.inputs.values() if s and s.step}]
        inputs += [repr(f"{clips}/{{clip}}.bvh")] * bool(step.files)
        inputs = [f"expand({path}, clip=CLIPS)" for path in inputs] if step.gathers else inputs
        name = step.name.replace("/", "_")
        rules.append(f"rule {name}_rule:\n    input: {', '.join(inputs)}\n    output: touch({product(step)!r})")
        wanted += [f"expand({product(step)!r}, clip=CLIPS)" if step.per_clip else repr(product(step))] * bool(
            step.collected
        )
        moment += 1
        for path in {folder / product(step).format(clip=name) for name in names}:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            os.utime(path, (moment, moment))
    head = f"CLIPS, = glob_wildcards({f'{clips}/{{clip}}.bvh'!r})\nrule all:\n    input: {', '.join(wanted)}"
    (folder / "Snakefile").write_text("\n".join([head, *rules, ""]))
    time.sleep(max(moment - time.time(), 0))


def _rerun_seconds(folder, clips):
    seconds = np.median([command(*_audit(folder, clips)) for _ in range(3)])
    assert _record(folder, clips)["computed"] == 0
    return seconds


def _small_clips(folder):
    hop = puppet.hop(24, gravity=0.7)
    hop = hop.with_poses(hop.poses[18:42])
    _write_library(folder / "few", hop, 2500)
    cold = command(*_audit(folder, "few", "--jobs", 2))
    (snake := folder / "snakemake").mkdir()
    _prepare_snakemake(snake, folder / "few")
    ours = _rerun_seconds(folder, "few")
    stamps = [path.stat().st_mtime for path in snake.glob("*/000/*")]
    theirs = np.median([command("--cores", 2, module="snakemake", cwd=snake) for _ in range(3)])
    assert stamps == [path.stat().st_mtime for path in snake.glob("*/000/*")]
    yield at_least("No-change rerun of 2,500 clips: times as fast as Snakemake", theirs / ours, 5)
    yield detail("  ours, seconds", ours)
    yield detail("  Snakemake", theirs)

    poses = hop.poses.copy()
    poses[:, 2] += 0.5
    _write_library(folder / "many", hop.with_poses(poses), 25_000)
    started = time.perf_counter()
    peak = peak_megabytes(*_audit(folder, "many", "--jobs", 2), with_children=False)
    yield at_most("Cold run of 25,000 clips: times that of 2,500", (time.perf_counter() - started) / cold, 12)
    yield detail("  2,500, seconds", cold)
    peak = max(peak, peak_megabytes(*_audit(folder, "many"), with_children=False))
    many, few = _rerun_seconds(folder, "many"), _rerun_seconds(folder, "few")
    yield at_most("No-change rerun of 25,000 clips: times that of 2,500", many / few, 12)
    yield detail("  25,000, seconds", many)
    yield at_most("The parent's memory at 25,000 clips, cold or not: MB", peak, 1000)


def _ten_second_clips(folder, count=500):
    source = (
        read_bvh(data.FOLDER / "bvh" / "cmu_01_01_forward_jumps.bvh") if data.PRESENT else puppet.walk(120, seconds=10)
    )
    _write_library(folder / "long", source.with_poses(source.poses[:1200]), count)
    seconds, shares = {1: [], 2: []}, []
    for jobs in 1, 2, 2, 1:
        with tempfile.TemporaryDirectory(dir=folder) as fresh:
            words = (
                "run",
                "audit",
                folder / "long",
                "pictures=false",
                "--out",
                f"{fresh}/out",
                "--cache",
                f"{fresh}/cache",
            )
            seconds[jobs].append(command(*words, "--jobs", jobs))
            record = json.loads(Path(fresh, "out", "run.json").read_text())
            inside = sum(
                node["seconds"] for part in record["clips"] + record["shared"] for node in part["nodes"].values()
            )
            shares += [1 - inside / seconds[1][-1]] if jobs == 1 else []
            stored = sum(path.stat().st_blocks * 512 for path in Path(fresh, "cache").rglob("*"))
            files = sum(1 for _ in Path(fresh, "cache").rglob("*"))
    yield at_least(
        f"Cold audit of {count} ten-second clips: two workers over one", sum(seconds[1]) / sum(seconds[2]), 1.7
    )
    yield at_most("Cold audit of ten-second clips: share spent outside the nodes", np.mean(shares), 0.15)
    yield detail("  one worker, milliseconds a clip", np.mean(seconds[1]) / count * 1e3)
    yield detail("  cache, MB a clip", stored / count / 1e6)
    yield detail("  cache, files and folders a clip", files / count)


def figures():
    for part in _ten_second_clips, _small_clips:
        with tempfile.TemporaryDirectory() as name:
            command("run", "audit", "pictures=false", "--out", f"{name}/warm", "--cache", f"{name}/warm-cache")
            yield from part(Path(name))
