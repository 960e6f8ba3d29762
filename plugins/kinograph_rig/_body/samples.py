"""A skeleton seen in a spread of its poses. The zero pose is never used: on many rigs it is a tangle."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import bone_lengths, forward_kinematics
from kinograph.model import Floats, Motion

UP = np.array([0.0, 1.0, 0.0])


class Samples:
    def __init__(self, motion: Motion) -> None:
        self.skeleton, self.poses = motion.skeleton, motion.sample_poses(400)
        self.positions, self.rotations = forward_kinematics(self.skeleton, self.poses)
        self.bones = bone_lengths(self.skeleton, self.positions)

    def at(self, *joints: int) -> Floats:
        """(N, 3) positions of a joint, or of the middle of several."""
        return self.positions[:, joints].mean(axis=1)

    def distance(self, a: int, b: int) -> float:
        return length(self.at(a) - self.at(b))

    def point_in(self, joint: int, positions: Floats) -> Floats:
        """Where (N, 3) world positions typically are in a joint's frame."""
        return self.vector_in(joint, positions - self.at(joint))

    def vector_in(self, joint: int, vectors: Floats, frames: slice | np.ndarray = slice(None)) -> Floats:
        local = np.einsum("nji,nj->ni", self.rotations[:, joint], np.broadcast_to(vectors, (len(self.poses), 3)))
        return np.median(local[frames], axis=0)

    def moves(self, joint: int) -> bool:
        """Whether the joint's own DOFs ever change."""
        return bool((np.ptp(self.poses[:, self.skeleton.dof_joints == joint], axis=0) > 1e-4).any())


def square_to(vector: Floats, axis: Floats) -> Floats:
    return vector - axis * (axis @ vector)


def length(vectors: Floats) -> float:
    """The typical length of (N, 3) vectors."""
    return float(np.median(np.linalg.norm(vectors, axis=-1)))
