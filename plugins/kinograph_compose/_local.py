"""Each joint's motion in its parent's frame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph.mechanics import Frames, forward_kinematics
from kinograph.model import Floats, Skeleton


def local_frames(skeleton: Skeleton, poses: Floats, joints: list[int] | None = None) -> Frames:
    """Places and rotations in the parents' frames, which are those in the world once every joint is a root."""
    return forward_kinematics(replace(skeleton, parents=np.full(skeleton.joint_count, -1)), poses, joints)
