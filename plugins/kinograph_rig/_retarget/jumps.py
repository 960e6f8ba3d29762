"""Where a subject crosses a range that a model's joint lacks, the fitted joint jumps. It is led across instead."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import IKTargets, smoothstep, solve_ik, step_velocities
from kinograph.model import Bools, Floats, Skeleton

_SUDDEN, _FASTEST = 10.0, 40.0  # Radians a second: beyond twice the subject's own speed, and beyond anyone's.
_SLIGHT, _CROSSING = 0.15, 0.2  # Radians that are never a jump, and the seconds that one is spread over.


def spread_jumps(
    skeleton: Skeleton, poses: Floats, copied: Floats, fps: float, targets: IKTargets, limits: Floats, stiffness: Floats
) -> Floats:
    """`copied` holds the subject's own turns.

    Near a jump, the subject's orientations are out of reach or wrong. So the limb aims at those of the gradual crossing
    instead, and is fitted to the subject's positions again. What jumps even then is led across by force.
    """
    true_steps = step_velocities(skeleton, copied, 1.0)
    joints = np.unique(skeleton.dof_joints[np.isfinite(limits).any(axis=1)]).tolist()
    detours = np.zeros(poses.shape)
    for turns in map(skeleton.turns, joints):
        detours[:, turns] = _detour(poses[:, turns], true_steps[:, turns], fps)
    if not detours.any():
        return poses
    poses, reach = np.clip(poses + detours, *limits.T), _reach(fps)
    carries = np.array([np.isin(skeleton.dof_joints, skeleton.lineage(joint)) for joint in targets.joints.tolist()])
    share = _near((detours != 0) @ carries.T & ~targets.is_point, reach)
    frames = np.flatnonzero(share.any(axis=1))
    goals = targets.goals.copy()
    goals[frames] -= share[frames, :, None] * targets.at(frames).misses(skeleton, poses[frames])
    targets = targets._replace(goals=goals)
    rest = np.zeros(skeleton.dof_count)
    poses[frames] = solve_ik(skeleton, targets.at(frames), poses[frames], limits=limits, rest=rest, stiffness=stiffness)

    for joint in joints:
        turns = skeleton.turns(joint)
        detour = _detour(poses[:, turns], true_steps[:, turns], fps)
        if (frames := np.flatnonzero(detour.any(axis=1))).size:
            poses[:, turns] = np.clip(poses[:, turns] + detour, *limits[turns].T)
            below = np.where(np.isin(skeleton.dof_joints, skeleton.subtree(joint)[1:]), stiffness, np.inf)
            poses[frames] = solve_ik(
                skeleton, targets.at(frames), poses[frames], limits=limits, rest=rest, stiffness=below
            )
    return poses


def _reach(fps: float) -> int:
    return max(round(_CROSSING * fps / 2), 1)


def _near(marked: Bools, reach: int) -> Floats:
    """1 in the marked frames of each column, easing to 0 over 2 x `reach` frames on each side."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    widened = maximum_filter1d(marked.astype(float), 2 * reach + 1, axis=0)
    return smoothstep(uniform_filter1d(widened, 2 * reach + 1, axis=0).round(9))


def _detour(angles: Floats, true_steps: Floats, fps: float) -> Floats:
    """What to add to a joint's angles so that the excess of each long step is spread over its neighbours."""
    steps, reach = np.diff(angles, axis=0), _reach(fps)
    allowed = np.minimum(2 * np.linalg.norm(true_steps, axis=1, keepdims=True) + _SUDDEN / fps, _FASTEST / fps)
    allowed = np.maximum(allowed, _SLIGHT)
    excess, detour = steps - np.clip(steps, -allowed / 2, allowed / 2), np.zeros(angles.shape)
    for step in np.flatnonzero((np.abs(steps) > allowed).any(axis=1)).tolist():
        frames = np.arange(max(step - reach, 0), min(step + reach + 2, len(angles)))
        ramp = smoothstep((frames - step + reach) / (2 * reach + 1))
        detour[frames] += np.outer(ramp - (frames > step), excess[step])
    return detour
