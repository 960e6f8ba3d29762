"""The least change of some joints that brings points to their targets, in many poses at once.

It is for small edits to a clip that is written back on its own channels. `solve_ik` makes whole poses, and steps in
rotations: near gimbal lock its angles leave the clip's, and it cannot stop a knee with three turns bending backwards.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics import forward_kinematics, point_positions
from kinograph.model import Floats, Skeleton

_LOCK = 0.2  # Within about this many radians of gimbal lock, a joint gives up the turn that would spin its angles.
# Radians. A limb that cannot reach would swing to and fro through straight, so the longest step keeps shrinking.
_FIRST_STEP, _LAST_STEP = 0.25, 0.02
_SLIGHT_BEND = 0.3


def reach_targets(
    skeleton: Skeleton,
    poses: Floats,
    freedoms: Mapping[int, Floats],
    joints: Sequence[int],
    local_points: ArrayLike,
    targets: Floats,
    *,
    weights: Floats | None = None,
    hinges: Mapping[int, tuple[Floats, Floats]] | None = None,
    iterations: int = 10,
) -> Floats:
    """Poses that bring K points, fixed to `joints`, near to (N, K, 3) targets with (N, K) weights.

    Each joint in `freedoms` turns by a rotation vector F u in its own frame, for its 3 x 3 matrix F, as far as its
    angles can follow smoothly. Gauss-Newton minimises |weight x miss|^2 + |u|^2. So F is in radians for each metre of
    miss, and a target out of reach does not make a limb snap straight. `hinges` gives a knee its axis and its (N,)
    present bend, so that it bends the right way even from straight, and is never turned backwards.
    """
    free, count = list(freedoms), len(poses)
    pull = np.ones(targets.shape[:2]) if weights is None else weights
    carried = np.array([[joint in skeleton.lineage(end) for joint in free] for end in joints]) * pull[:, :, None]
    gears, changes = [], np.zeros((count, len(free), 3))
    for joint in free:
        rates = _rates(skeleton, poses, joint)
        damped = rates.transpose(0, 2, 1) @ rates + _LOCK**2 * np.eye(rates.shape[2])
        gears.append(np.linalg.solve(damped, rates.transpose(0, 2, 1)) @ freedoms[joint])  # From u to angles.

    def bend_at_least(least: float) -> None:
        for joint, (axis, bends) in (hinges or {}).items():
            if joint in freedoms:
                change, along = changes[:, free.index(joint)], freedoms[joint].T @ axis
                change += np.outer(
                    np.maximum(least - np.maximum(bends, 0) - change @ along, 0), along / (along @ along)
                )

    def changed() -> Floats:
        result = poses.copy()
        for n, joint in enumerate(free):
            result[:, skeleton.turns(joint)] += np.einsum("nak,nk->na", gears[n], changes[:, n])
        return result

    bend_at_least(_SLIGHT_BEND)
    for longest in np.geomspace(_FIRST_STEP, _LAST_STEP, iterations):
        result = changed()
        points = point_positions(skeleton, result, joints, local_points)
        frames = forward_kinematics(skeleton, result, free)
        turns = [frames.rotations[:, n] @ _rates(skeleton, result, joint) @ gears[n] for n, joint in enumerate(free)]
        axes = np.stack(turns, axis=1).transpose(0, 1, 3, 2)  # A world axis for each joint and each part of its u.
        levers = (points[:, :, None] - frames.positions[:, None]) * carried[..., None]
        jacobian = np.cross(axes[:, None], levers[:, :, :, None]).transpose(0, 1, 4, 2, 3)
        jacobian = jacobian.reshape(count, -1, 3 * len(free))
        transposed, misses = jacobian.transpose(0, 2, 1), (targets - points) * pull[..., None]
        descent = transposed @ misses.reshape(count, -1, 1) - changes.reshape(count, -1, 1)
        steps = np.linalg.solve(transposed @ jacobian + np.eye(3 * len(free)), descent).reshape(changes.shape)
        largest = np.linalg.norm(np.einsum("nfk,nfki->nfi", steps, axes), axis=2).max(axis=1)
        changes += steps / np.maximum(largest / longest, 1)[:, None, None]
        bend_at_least(0.0)
    return changed()


def _rates(skeleton: Skeleton, poses: Floats, joint: int) -> Floats:
    """(N, 3, turns): the axis of each of the joint's turns, in its own frame."""
    turns = skeleton.turns(joint)
    axes = np.tile(skeleton.dof_axes[turns], (len(poses), 1, 1))
    for k, (axis, angles) in enumerate(zip(skeleton.dof_axes[turns], poses[:, turns].T[:, :, None, None], strict=True)):
        along = (axes[:, :k] @ axis)[..., None] * axis
        axes[:, :k] = along + (axes[:, :k] - along) * np.cos(angles) - np.cross(axis, axes[:, :k]) * np.sin(angles)
    return axes.transpose(0, 2, 1)
