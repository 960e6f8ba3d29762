"""Where a subject crosses a range that a model's joint lacks, the fitted joint jumps. It is led across instead."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import Targets, fit_poses, smoothstep, step_velocities
from kinograph.model import Floats, Skeleton

_SUDDEN, _FASTEST = 6.0, 40.0  # Radians a second: beyond twice the subject's own speed, and beyond anyone's.
_CROSSING = 0.2  # Seconds.


def spread_jumps(
    skeleton: Skeleton, poses: Floats, copied: Floats, fps: float, targets: Targets, limits: Floats, stiffness: Floats
) -> Floats:
    """`copied` holds the subject's own turns. The joints below one that is changed are fitted again."""
    poses, true_steps = poses.copy(), step_velocities(skeleton, copied, 1.0)
    for joint in np.unique(skeleton.dof_joints[np.isfinite(limits).any(axis=1)]).tolist():
        turns = skeleton.turns(joint)
        detour = _detour(poses[:, turns], true_steps[:, turns], fps)
        if (frames := np.flatnonzero(detour.any(axis=1))).size:
            poses[:, turns] = np.clip(poses[:, turns] + detour, *limits[turns].T)
            below = np.where(np.isin(skeleton.dof_joints, skeleton.subtree(joint)[1:]), stiffness, np.inf)
            poses[frames] = fit_poses(skeleton, targets.at(frames), poses[frames], limits=limits, stiffness=below)
    return poses


def _detour(angles: Floats, true_steps: Floats, fps: float) -> Floats:
    """What to add to a joint's angles so that the excess of each long step is spread over its neighbours."""
    steps, reach = np.diff(angles, axis=0), max(round(_CROSSING * fps / 2), 1)
    allowed = np.minimum(2 * np.linalg.norm(true_steps, axis=1, keepdims=True) + _SUDDEN / fps, _FASTEST / fps)
    excess, detour = steps - np.clip(steps, -allowed / 2, allowed / 2), np.zeros(angles.shape)
    for step in np.flatnonzero((np.abs(steps) > allowed).any(axis=1)).tolist():
        frames = np.arange(max(step - reach, 0), min(step + reach + 2, len(angles)))
        ramp = smoothstep((frames - step + reach) / (2 * reach + 1))
        detour[frames] += np.outer(ramp - (frames > step), excess[step])
    return detour
