"""Making nearly periodic poses periodic. Joints are treated as rotations, so wraps and gimbal lock do no harm."""

from __future__ import annotations

import math

import numpy as np

from kinograph.mechanics import continuous_angles, is_ball, nearest_angles, nearest_rotations, wrap_angles
from kinograph.model import Floats, Skeleton
from kinograph_compose._cycles.periodic import fit_periodic, periodic_basis, seam_bend
from kinograph_compose._local import local_frames

_KNOT_RATE = 60.0  # A second, and never more than one a frame. Fewer would round off a heel's strike.
_EASING = 3.0  # Hertz. A mismatch of velocity is made up within about a tenth of a second of the seam.


class Channels:
    """Poses as numbers that may be added up: a matrix for a ball joint, a point on a circle for a hinge, and slides.

    What does not move in `poses` is left out, and comes back exactly as it was.
    """

    def __init__(self, skeleton: Skeleton, poses: Floats) -> None:
        self.skeleton = skeleton
        moving = np.ptp(poses, axis=0) > 1e-9
        joints = range(skeleton.joint_count)
        self.balls = [j for j in joints if moving[skeleton.turns(j)].sum() > 1 and is_ball(skeleton, j)]
        self.slides = np.flatnonzero(moving & skeleton.dof_slides)
        self.hinges = np.flatnonzero(moving & ~skeleton.dof_slides & ~np.isin(skeleton.dof_joints, self.balls))

    def rotations(self, poses: Floats) -> Floats:
        return local_frames(self.skeleton, poses, self.balls).rotations

    def pack(self, poses: Floats, rotations: Floats) -> Floats:
        angles = poses[:, self.hinges]
        return np.hstack([rotations.reshape(len(poses), -1), np.cos(angles), np.sin(angles), poses[:, self.slides]])

    def unpack(self, values: Floats, near: Floats) -> Floats:
        skeleton, poses = self.skeleton, near.copy()
        edges = np.cumsum([9 * len(self.balls), len(self.hinges), len(self.hinges)])
        matrices, cosines, sines, poses[:, self.slides] = np.split(values, edges, axis=1)
        poses[:, self.hinges] += wrap_angles(np.arctan2(sines, cosines) - near[:, self.hinges])
        balls = nearest_rotations(matrices.reshape(len(poses), len(self.balls), 3, 3))
        for turns, rotations in zip(map(skeleton.turns, self.balls), balls.swapaxes(0, 1), strict=True):
            poses[:, turns] = nearest_angles(skeleton.dof_axes[turns], rotations, near[:, turns])
        return continuous_angles(skeleton, poses)


def closed(skeleton: Skeleton, poses: Floats, has_margins: tuple[bool, bool], fps: float) -> Floats:
    """P poses that lead smoothly back to the first, from the P + 3 of a `Cut` with its travel taken out."""
    channels = Channels(skeleton, poses)
    values = _spread(channels, poses)
    bends = np.diff(values, 2, axis=0)  # At frames 0 to P.
    # The seam should accelerate as the source does there. Where the clip ends, the frames next to it must tell.
    known = [frame for frame, is_known in zip((0, -1), has_margins, strict=True) if is_known]
    wanted = bends[known or [1, -2]].mean(axis=0, keepdims=True)
    cycle = values[1:-2]
    kink = wanted - (cycle[-1] - 2 * cycle[0] + cycle[1])
    return channels.unpack(cycle + seam_bend(len(cycle), _EASING / fps)[:, None] * kink, poses[1:-2])


def on_spline(skeleton: Skeleton, poses: Floats, fps: float) -> Floats:
    """The P poses of a cycle, on the periodic B-splines that fit them best."""
    channels, period = Channels(skeleton, poses), len(poses)
    spans = min(max(math.ceil(_KNOT_RATE * period / fps), 8), period)
    points = fit_periodic(channels.pack(poses, channels.rotations(poses)), spans)
    return channels.unpack(periodic_basis(spans, np.arange(period) / period) @ points, poses)


def rounded_seam(skeleton: Skeleton, poses: Floats, fps: float) -> Floats:
    """The P poses of a cycle, a little smoother around the seam."""
    channels, frames = Channels(skeleton, poses), np.arange(len(poses))
    values, width = channels.pack(poses, channels.rotations(poses)), max(1.0, fps / _KNOT_RATE)
    nearness = np.exp(-0.5 * (np.minimum(frames, len(poses) - frames) / (1.2 * width)) ** 2)
    bends = np.roll(values, 1, axis=0) - 2 * values + np.roll(values, -1, axis=0)
    return channels.unpack(values + min(0.04 * width**2, 0.25) * nearness[:, None] * bends, poses)


def _spread(channels: Channels, poses: Floats) -> Floats:
    """The paper's linear offset. Each end takes half of the error, which halves the farthest that a joint is moved."""
    from scipy.spatial.transform import Rotation

    shares = 0.5 - np.arange(-1, len(poses) - 1) / (len(poses) - 3)
    errors = poses[-2] - poses[1]
    errors[channels.hinges] = wrap_angles(errors[channels.hinges])
    rotations = channels.rotations(poses)
    if channels.balls:
        turns = Rotation.from_matrix(rotations[1].mT @ rotations[-2]).as_rotvec()
        offsets = Rotation.from_rotvec((shares[:, None, None] * turns).reshape(-1, 3)).as_matrix()
        rotations = rotations @ offsets.reshape(rotations.shape)
    return channels.pack(poses + np.outer(shares, errors), rotations)
