"""Low-pass filtering of poses, with no delay and no sag at the ends."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import continuous_angles, is_ball, low_pass, nearest_angles, same_signs
from kinograph.model import Floats, Skeleton
from kinograph_compose._local import local_frames


def smoothed_poses(skeleton: Skeleton, poses: Floats, fps: float, cutoff: float, order: int = 2) -> Floats:
    """Ball joints are filtered as quaternions. That is linear, so one that turns about a single axis keeps to it."""
    from scipy.spatial.transform import Rotation

    poses = continuous_angles(skeleton, poses)
    result, moving = poses.copy(), np.ptp(poses, axis=0) > 0
    if len(poses) < 3 or not moving.any():
        return result
    result[:, moving] = _smoothed(poses[:, moving], fps, cutoff, order)
    for joint in range(skeleton.joint_count):
        if moving[turns := skeleton.turns(joint)].sum() > 1 and is_ball(skeleton, joint):
            quaternions = Rotation.from_matrix(local_frames(skeleton, poses, [joint]).rotations[:, 0]).as_quat()
            rotations = Rotation.from_quat(_smoothed(same_signs(quaternions), fps, cutoff, order)).as_matrix()
            result[:, turns] = nearest_angles(skeleton.dof_axes[turns], rotations, poses[:, turns])
    return continuous_angles(skeleton, result)


def _smoothed(values: Floats, fps: float, cutoff: float, order: int) -> Floats:
    """`low_pass` mirrors the ends, which is right only where the slope is zero.

    So a parabola with the ends' slopes is taken out first, and put back after: the filter would pass it unchanged.
    """
    count = len(values)
    reach = int(np.clip(round(0.8 * fps / cutoff) + 1, min(4, count), count))
    times = np.arange(count)[:, None] + 0.5  # From the first mirror.
    slope_of = np.linalg.pinv((times[:reach] / reach) ** np.arange(3))[1] / reach
    first, last = slope_of @ values[:reach], -slope_of @ values[::-1][:reach]
    trend = first * times + (last - first) * times**2 / (2 * count)
    return np.asarray(trend + low_pass(values - trend, fps, cutoff, order))
