"""How fast `repair` is: against the clip's duration, against IPOPT, and against length."""

import tempfile
import time
from pathlib import Path

import numpy as np

import kinograph
from benchmarks.timing import at_least, at_most, command, detail, peak_megabytes
from kinograph_formats import bvh_bytes, read_bvh
from support.clips import audited
from support.data import FOLDER
from support.validity import distance, whole_repair

JUMPS = FOLDER / "bvh" / "cmu_01_01_forward_jumps.bvh"
OTHERS = ("cmu_02_01_walk", "cmu_05_20_dance", "cmu_49_07_cartwheel_daz", "cmu_85_02_jump_twist_daz")


def _seconds(path, folder):
    """All of the pipeline's nodes: reading, the audits, the repair and writing."""
    (clip,) = kinograph.run("repair", clips=path, cache=tempfile.mkdtemp(dir=folder), pictures=False, jobs=1).clips
    return sum(run.seconds for run in clip.runs)


def _take(folder, seconds):
    """The jumps, played forwards and backwards."""
    motion = read_bvh(JUMPS)
    poses = np.resize(
        np.r_[motion.poses[1:], motion.poses[-2:1:-1]], (round(seconds * motion.fps), motion.poses.shape[1])
    )
    path = folder / f"take{seconds}.bvh"
    path.write_bytes(bvh_bytes(type(motion)(motion.skeleton, poses, motion.fps, 0, motion.origin)))
    return path


def figures():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _seconds(JUMPS, folder)  # Loads the kernels.
        shares = {}
        for path in JUMPS, *(FOLDER / "bvh" / f"{clip}.bvh" for clip in OTHERS):
            shares[path.stem] = _seconds(path, folder) / read_bvh(path).times[-1]
        yield at_most("Repair at 120 Hz: seconds for a second of clip, the worst of five", max(shares.values()), 1 / 3)
        for clip, share in shares.items():
            yield detail(f"  {clip}", share)
        words = "run", "repair", "pictures=false", "--out", folder / "out", "--jobs", "1", "--cache"
        whole = command(*words, folder / "whole", f"clips={JUMPS}")
        yield detail("  the first as a whole command", whole / read_bvh(JUMPS).times[-1])

        short, long = (_take(folder, seconds) for seconds in (60, 600))
        yield at_most("Repair: ten minutes over one", _seconds(long, folder) / _seconds(short, folder), 12)
        yield at_most("Repair: MB for ten minutes", peak_megabytes(*words, folder / "long", f"clips={long}"), 2000)

    motion = read_bvh(JUMPS)
    clip, seconds, results = audited(type(motion)(motion.skeleton, motion.poses[130:370], motion.fps)), [], []
    for solver in "banded", "ipopt":
        started = time.process_time()
        results.append(whole_repair(clip, solver=solver)[0])
        seconds.append(time.process_time() - started)
    yield at_least("Repair of two seconds: times as fast as with the IPOPT plugin", seconds[1] / seconds[0], 10)
    yield detail("  seconds", seconds[0])
    yield detail("  mm between the two results", 1000 * distance(clip, *results))
