"""Reading a BVH file and placing its joints, against pybvh. Ours also infers unit, up axis and lead-in."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pybvh

from benchmarks.timing import at_least, detail, side_by_side
from kinograph.mechanics import joint_positions
from kinograph_formats import read_bvh
from support import data


def _ours(path):
    motion = read_bvh(path)
    return joint_positions(motion.skeleton, motion.poses)


def _theirs(path):
    with warnings.catch_warnings(action="ignore"):
        return pybvh.read_bvh_file(path).node_positions()


def figures():
    sample = Path(__file__).parents[2] / "characters" / "keyframed_jump.bvh"
    seconds = []
    for path in sorted((data.FOLDER / "bvh").glob("*.bvh")) if data.PRESENT else [sample]:
        try:
            _theirs(path)
        except ValueError:
            continue
        seconds.append(side_by_side(partial(_theirs, path), partial(_ours, path)))
    theirs, ours = np.transpose(seconds)
    yield at_least(
        f"Reading BVH with kinematics, {len(ours)} files: times as fast as pybvh", theirs.sum() / ours.sum(), 2
    )
    for name, pick in ("worst", np.min), ("median", np.median), ("best", np.max):
        yield detail(f"  {name} file", pick(theirs / ours))
