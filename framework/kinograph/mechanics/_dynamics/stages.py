"""A skeleton as the tracking kernel sees it: a tree of stages, each of them one translation or one rotation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics._kinematics.rotations import is_ball
from kinograph.model import Bools, Floats, Ints, Skeleton


class Stages(NamedTuple):
    """A ball joint is one stage, and so are slides at right angles. Any other DOF is a stage of its own.

    Attributes:
        ranges: Each stage's first DOF, twice, and the end of its DOFs, as in `Skeleton.dof_ranges`.
        ends: For each joint of the skeleton, the stage that carries its link, or -1 if it was left out.
    """

    parents: Ints
    ranges: Ints
    joints: Ints
    slides: Bools
    offsets: Floats
    ends: Ints


def split_joints(skeleton: Skeleton, needed: list[int]) -> Stages:
    """The stages of the `needed` joints and of all that carry them."""
    rows, offsets = [], []
    ends = np.full(skeleton.joint_count + 1, -1)  # The extra one is the world's.
    for joint in sorted({above for end in needed for above in skeleton.lineage(end)}):
        first, turn, end = skeleton.dof_ranges[joint].tolist()
        axes = skeleton.dof_axes[first:turn]
        square = turn > first and np.abs(axes @ axes.T - np.eye(len(axes))).max() < 1e-9
        groups = [(first, turn)] if square else [(dof, dof + 1) for dof in range(first, turn)]
        groups += [(turn, end)] if is_ball(skeleton, joint) else [(dof, dof + 1) for dof in range(turn, end)]
        parent, offset = ends[skeleton.parents[joint]], skeleton.offsets[joint]
        for start, stop in groups or [(end, end)]:
            rows.append((parent, start, start, stop, joint, start < turn or start == stop))
            offsets.append(offset)
            parent, offset = len(rows) - 1, np.zeros(3)
        ends[joint] = parent
    table = np.array(rows, dtype=np.int64)
    parents, ranges, joints = table[:, 0].copy(), table[:, 1:4].copy(), table[:, 4].copy()
    return Stages(parents, ranges, joints, table[:, 5] == 1, np.array(offsets), ends[:-1])
