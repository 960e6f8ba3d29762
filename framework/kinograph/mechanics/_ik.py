"""Inverse kinematics: the least change of some joints that brings points to their targets, in many poses at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics._kinematics import forward_kinematics, point_positions
from kinograph.mechanics._rotations import is_ball, nearest_angles
from kinograph.model import Floats, Skeleton


def reach_targets(
    skeleton: Skeleton,
    poses: Floats,
    freedoms: Mapping[int, Floats],
    joints: Sequence[int],
    local_points: ArrayLike,
    targets: Floats,
    *,
    weights: Floats | None = None,
    iterations: int = 8,
) -> Floats:
    """Poses that bring K points, fixed to `joints`, near to (N, K, 3) targets with (N, K) weights.

    Each joint in `freedoms` turns by a rotation vector F u in its own frame, for its 3 x 3 matrix F, and Gauss-Newton
    minimises |weight x miss|^2 + |u|^2. So F is in radians for each metre of miss, and a target out of reach does
    not make a limb snap straight. A joint with fewer than three turns keeps to them, with the size of F as freedom.
    """
    from scipy.spatial.transform import Rotation

    free, count = list(freedoms), len(poses)
    result, changes = poses.copy(), np.zeros((count, len(free), 3))
    carried = np.array([[joint in skeleton.lineage(end) for joint in free] for end in joints])
    pull = np.ones(targets.shape[:2]) if weights is None else weights
    parents = [int(skeleton.parents[joint]) for joint in free]
    for _ in range(iterations):
        points = point_positions(skeleton, result, joints, local_points)
        frames, above = forward_kinematics(skeleton, result, free), forward_kinematics(skeleton, result, parents)
        axes = np.zeros((count, len(free), 3, 3))  # World axes, one row for each part of u.
        for n, joint in enumerate(free):
            if is_ball(skeleton, joint):
                axes[:, n] = (frames.rotations[:, n] @ freedoms[joint]).transpose(0, 2, 1)
                continue
            frame = above.rotations[:, n]
            for k, dof in enumerate(range(skeleton.dof_count)[skeleton.turns(joint)][:3]):
                axes[:, n, k] = frame @ skeleton.dof_axes[dof] * np.linalg.norm(freedoms[joint], 2)
                frame = frame @ Rotation.from_rotvec(result[:, dof, None] * skeleton.dof_axes[dof]).as_matrix()
        levers = (points[:, :, None] - frames.positions[:, None]) * (pull[:, :, None] * carried)[..., None]
        jacobian = (
            np.cross(axes[:, None], levers[:, :, :, None]).transpose(0, 1, 4, 2, 3).reshape(count, -1, 3 * len(free))
        )
        transposed = jacobian.transpose(0, 2, 1)
        descent = transposed @ ((targets - points) * pull[..., None]).reshape(count, -1, 1) - changes.reshape(
            count, -1, 1
        )
        steps = np.linalg.solve(transposed @ jacobian + np.eye(3 * len(free)), descent).reshape(changes.shape)
        # Near a straight limb the linear model holds only for small turns.
        largest = np.linalg.norm(np.einsum("nfk,nfki->nfi", steps, axes), axis=2).max(axis=1)
        steps /= np.maximum(largest / 0.15, 1)[:, None, None]
        changes += steps
        for n, joint in enumerate(free):
            turns = skeleton.turns(joint)
            if is_ball(skeleton, joint):
                local = above.rotations[:, n].transpose(0, 2, 1) @ frames.rotations[:, n]
                local = local @ Rotation.from_rotvec(steps[:, n] @ freedoms[joint].T).as_matrix()
                result[:, turns] = nearest_angles(skeleton.dof_axes[turns], local, result[:, turns])
            else:
                angles = result[:, turns][:, :3]
                angles += steps[:, n, : angles.shape[1]] * np.linalg.norm(freedoms[joint], 2)
    return result
