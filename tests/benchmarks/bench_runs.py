"""Whole commands: a second run against the first, and the memory of a long take."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.timing import at_most, command, detail, peak_megabytes
from kinograph_formats import bvh_bytes, read_bvh
from support import data, puppet


def _ten_minutes(source):
    """The clip played forwards and backwards, at 120 frames a second."""
    poses = source.poses[source.lead_in :]
    there_and_back = np.vstack([poses, poses[::-1]])
    poses = np.resize(there_and_back, (72_000, poses.shape[1]))
    return bvh_bytes(replace(source, poses=poses, fps=120.0, lead_in=0))


def figures():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command("run", "repair", "pictures=false", "--out", folder / "out", "--cache", folder / "compiling")
        for pipeline in "audit", "repair":
            words = "run", pipeline, "--out", folder / pipeline, "--cache", folder / f"{pipeline}-cache"
            first, second = command(*words), np.median([command(*words) for _ in range(5)])
            yield at_most(f"Second {pipeline} of the sample: share of the first, kernels compiled", second / first, 0.1)
            yield detail("  first, seconds", first)
            yield detail("  second", second)

        clips = ["cmu_01_01_forward_jumps.bvh", "cmu_02_04_jump_iclone.bvh"]
        for source in [read_bvh(data.FOLDER / "bvh" / clip) for clip in clips] if data.PRESENT else [puppet.hop()]:
            (folder / "long.bvh").write_bytes(_ten_minutes(source))
            peak = peak_megabytes(
                "run", "audit", folder / "long.bvh", "--out", folder / "long", "--cache", folder / "cache"
            )
            channels = source.skeleton.dof_count
            yield at_most(f"Audit of ten minutes at 120 Hz, {channels} channels: MB, with the renderer", peak, 1000)
