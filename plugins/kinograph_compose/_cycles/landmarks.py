"""The points of a figure by which its poses are compared."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import bone_lengths, joint_positions, point_positions
from kinograph.model import Body, Floats, Motion, Skeleton

_LONGEST_TIP = 0.35  # Metres, for an adult. Some files have stray offsets.
_ADULT_RADIUS = 0.53  # The RMS distance of an adult's joints from their middle.


class Landmarks(NamedTuple):
    """Points fixed to joints. `scale` is the figure's size relative to an adult."""

    skeleton: Skeleton
    joints: list[int]
    local: Floats
    scale: float

    @property
    def time_scale(self) -> float:
        """An adult's second, for this figure."""
        return float(np.sqrt(self.scale))

    def positions(self, poses: Floats) -> Floats:
        return point_positions(self.skeleton, poses, self.joints, self.local)


def landmarks_of(motion: Motion, body: Body | None) -> Landmarks:
    """A body's links and their far ends, or else the ends of the longer bones. Helpers are left out."""
    skeleton = motion.skeleton
    positions = joint_positions(skeleton, motion.sample_poses(100))
    lengths = bone_lengths(skeleton, positions)
    if body is not None:
        links = np.flatnonzero(body.masses).tolist()
        links += _tips(skeleton, links, lengths, _LONGEST_TIP * body.scale)
        ends = [point for point in body.points if np.any(point.position)]
        local = np.array([(0.0, 0.0, 0.0)] * len(links) + [point.position for point in ends])
        return Landmarks(skeleton, links + [point.joint for point in ends], local, body.scale)
    lengths[np.ptp(positions, axis=0).max(axis=1) < 1e-6] = 0  # Cameras and the like.
    bones = np.flatnonzero(lengths > 0.12 * lengths.max())
    joints = np.union1d(bones, skeleton.parents[bones]) if len(bones) else np.arange(skeleton.joint_count)
    radius = np.sqrt(positions[:, joints].var(axis=1).sum(axis=1).mean())
    return Landmarks(skeleton, joints.tolist(), np.zeros((len(joints), 3)), float(radius / _ADULT_RADIUS) or 1.0)


def _tips(skeleton: Skeleton, links: list[int], lengths: Floats, longest: float) -> list[int]:
    """Beyond each link that ends a limb, the joint that is farthest along the bones: a fingertip, or a toe's."""
    tips = []
    for link in links:
        below, reaches = skeleton.subtree(link)[1:], {link: 0.0}
        if below and not set(below) & set(links):
            for joint in below:
                reaches[joint] = reaches[int(skeleton.parents[joint])] + lengths[joint]
            tips.append(max(reaches, key=lambda joint: reaches[joint] * (reaches[joint] < longest)))
    return tips
