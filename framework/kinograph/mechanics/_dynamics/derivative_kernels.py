"""Second derivatives of the aggregate force, and joint torques, on the tables of `_aggregate_kernels`.

A change in the pose, velocity or acceleration of DOF i gives all below it a displacement, velocity and acceleration
(u0, u1, u2) of (s, ds, dds), (0, s, 2 ds) or (0, 0, s). For a DOF j at or below i, with a column F of the force's
Jacobian, and for weights w on the force, w . F then changes by u0 . A0 + u1 . A1 + u2 . A2. With

    K(a) = a x* I w - w x* I a + I (w x a)

A0 is -w x* F for every column, and the others are

    by velocity:  A1 = K(s)
    by pose:      A1 = K(ds) + s x* (dI w - w x* p) + dI (w x s) - (w x s) x* p      A2 = s x* I w + I (w x s)

So a second derivative costs at most three dot products. None of this holds for the DOFs of a ball joint.

The torque of DOF k is s . f. A DOF below k changes it by s . F. One at or above k turns s and f alike, which leaves
u2 . I s + u1 . (dI s - s x* p). The three DOFs of a ball are each above the others, and their 2 ds is ds + v' x s.
"""

from __future__ import annotations

from kinograph.mechanics.simd._aggregate_kernels import (
    AXIS,
    AXIS_ACCELERATION,
    AXIS_RATE,
    BOTH_RATES,
    DOF_COLUMNS,
    FORCE,
    MOMENTUM,
    ROTATIONAL_RATE,
    Tree,
    fill_tables,
    jacobian_columns,
    load_inertia,
)
from kinograph.mechanics.simd._spatial import (
    Inertia,
    Spatial,
    add_cross_force,
    add_inertia_rate,
    add_scaled_pair,
    apply_inertia,
    cross_motion,
    load_pair,
    power,
    store_pair,
)
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH, scatter, splat
from kinograph.mechanics.simd.vectors import gather_vec
from kinograph.model import Bools, Floats, Ints

# More columns of the DOF table: the DOF's three columns of the force's Jacobian.
BY_POSE, BY_VELOCITY, BY_ACCELERATION, WIDE_DOF_COLUMNS = range(DOF_COLUMNS, DOF_COLUMNS + 24, 6)


@helper
def _scaled(a: Spatial, factor: float) -> Spatial:
    zero = splat(0.0)
    return add_scaled_pair(((zero, zero, zero), (zero, zero, zero)), a, splat(factor))


@helper
def _coupling(inertia: Inertia, w: Spatial, against: Spatial, a: Spatial) -> Spatial:
    """K(a). `against` is -w."""
    total = add_cross_force(apply_inertia(inertia, cross_motion(w, a)), a, apply_inertia(inertia, w))
    return add_cross_force(total, against, apply_inertia(inertia, a))


@kernel("force rates")
def sum_force_rates(
    tree: Tree,
    q: Floats,
    qd: Floats,
    qdd: Floats,
    chosen: Ints,
    dof_joints: Ints,
    joints: Floats,
    dofs: Floats,
    rates: Floats,
) -> None:
    """Fills (N, rows * 3 * chosen) `rates`, for the first three rows of the force or all six."""
    count = len(chosen)
    for first in range(0, len(q), WIDTH):
        fill_tables(tree, q, qd, qdd, first, joints, dofs)
        for place in range(count):
            columns = jacobian_columns(joints, dof_joints[chosen[place]] + 1, dofs, chosen[place])
            for order in range(3):
                for half in range(rates.shape[1] // (9 * count)):
                    for k in range(3):
                        scatter(rates, first, (9 * half + 3 * k + order) * count + place, columns[order][half][k])


@kernel("force curvature")
def sum_curvature(
    tree: Tree,
    q: Floats,
    qd: Floats,
    qdd: Floats,
    weights: Floats,
    dof_joints: Ints,
    pairs: Ints,
    joints: Floats,
    dofs: Floats,
    curvature: Floats,
) -> None:
    """Fills (N, pairs * 6) `curvature`. Pairs that share their second DOF are consecutive."""
    for first in range(0, len(q), WIDTH):
        fill_tables(tree, q, qd, qdd, first, joints, dofs)
        w = gather_vec(weights, first, 0), gather_vec(weights, first, 3)
        against, none, pair = _scaled(w, -1.0), _scaled(w, 0.0), 0
        while pair < len(pairs):
            j = pairs[pair, 1]
            row = dof_joints[j] + 1
            inertia, rate = load_inertia(joints, row), load_pair(joints, row, ROTATIONAL_RATE)
            p, s, ds = load_pair(joints, row, MOMENTUM), load_pair(dofs, j, AXIS), load_pair(dofs, j, AXIS_RATE)
            by_pose, by_velocity, by_acceleration = jacobian_columns(joints, row, dofs, j)
            turned = cross_motion(w, s)

            inner = add_inertia_rate(add_cross_force(none, against, p), p[0], rate, w)
            pose_1 = add_inertia_rate(add_cross_force(_coupling(inertia, w, against, ds), s, inner), p[0], rate, turned)
            pose_0, pose_1 = add_cross_force(none, against, by_pose), add_cross_force(pose_1, cross_motion(s, w), p)
            pose_2 = add_cross_force(apply_inertia(inertia, turned), s, apply_inertia(inertia, w))
            velocity_0, velocity_1 = add_cross_force(none, against, by_velocity), _coupling(inertia, w, against, s)
            acceleration_0 = add_cross_force(none, against, by_acceleration)

            while pair < len(pairs) and pairs[pair, 1] == j:
                i, column = pairs[pair, 0], 6 * pair
                u0, u1 = load_pair(dofs, i, AXIS), load_pair(dofs, i, AXIS_RATE)
                u2 = load_pair(dofs, i, AXIS_ACCELERATION)
                scatter(curvature, first, column, power(u0, pose_0) + power(u1, pose_1) + power(u2, pose_2))
                scatter(curvature, first, column + 1, power(u0, pose_1) + 2.0 * power(u1, pose_2))
                scatter(curvature, first, column + 2, power(u0, pose_2))
                scatter(curvature, first, column + 3, power(u0, velocity_0) + power(u1, velocity_1))
                scatter(curvature, first, column + 4, power(u0, velocity_1))
                scatter(curvature, first, column + 5, power(u0, acceleration_0))
                pair += 1


@kernel("torque")
def sum_torques(
    tree: Tree,
    q: Floats,
    qd: Floats,
    qdd: Floats,
    chosen: Ints,
    free: Ints,
    dof_joints: Ints,
    carries: Bools,
    joints: Floats,
    dofs: Floats,
    torques: Floats,
    jacobians: Floats,
) -> None:
    """Fills (N, K) `torques`, and the cells of (N, K * 3 * D) `jacobians` that can differ from zero, if it has any."""
    count, ranges, balls = len(free), tree[1], tree[4]
    for first in range(0, len(q), WIDTH):
        fill_tables(tree, q, qd, qdd, first, joints, dofs)
        for place in range(count if jacobians.shape[1] else 0):
            j = free[place]
            by_pose, by_velocity, by_acceleration = jacobian_columns(joints, dof_joints[j] + 1, dofs, j)
            store_pair(dofs, j, BY_POSE, by_pose)
            store_pair(dofs, j, BY_VELOCITY, by_velocity)
            store_pair(dofs, j, BY_ACCELERATION, by_acceleration)
        for place in range(len(chosen)):
            k = free[chosen[place]]
            joint, s = dof_joints[k], load_pair(dofs, k, AXIS)
            scatter(torques, first, place, power(s, load_pair(joints, joint + 1, FORCE)))
            if not jacobians.shape[1]:
                continue
            p, by_u2 = load_pair(joints, joint + 1, MOMENTUM), load_pair(dofs, k, BY_ACCELERATION)
            by_u1 = add_cross_force(_scaled(s, 0.0), _scaled(s, -1.0), p)
            by_u1 = add_inertia_rate(by_u1, p[0], load_pair(joints, joint + 1, ROTATIONAL_RATE), s)
            last = ranges[joint, 2] - 1 if balls[joint] and k >= ranges[joint, 1] else k
            for other in range(count):
                j, column = free[other], 3 * count * place + other
                if carries[j, last]:
                    u0, u1 = load_pair(dofs, j, AXIS), load_pair(dofs, j, AXIS_RATE)
                    u2, both = load_pair(dofs, j, AXIS_ACCELERATION), load_pair(dofs, j, BOTH_RATES)
                    scatter(jacobians, first, column, power(u1, by_u1) + power(u2, by_u2))
                    scatter(jacobians, first, column + count, power(u0, by_u1) + power(both, by_u2))
                    scatter(jacobians, first, column + 2 * count, power(u0, by_u2))
                elif carries[k, j]:
                    for order in range(3):
                        below = load_pair(dofs, j, BY_POSE + 6 * order)
                        scatter(jacobians, first, column + order * count, power(s, below))
