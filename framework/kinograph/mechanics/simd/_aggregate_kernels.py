"""Whole-body sums in linear time: Fang and Pollard's sections 4.2 and 4.3, in the world frame and on any tree.

For a DOF with spatial axis s, let v and a be the velocity and acceleration of the frame that it moves from, v' the
velocity of the frame that it moves, and I, dI, p and f the sums over its subtree of inertia, its rate, momentum and
force. With ds = v x s and dds = a x s + v x ds:

    df/dqdd = I s
    df/dqd  = I (ds + v' x s) + dI s + s x* p
    df/dq   = I dds + dI ds + ds x* p + s x* f

For a slide or a hinge v' x s = ds. The three DOFs of a ball joint act at once, so they share v, a and v'.
"""

from __future__ import annotations

from kinograph.mechanics.simd._frames import FRAME_COLUMNS, load_frame, store_frame
from kinograph.mechanics.simd._spatial import (
    Inertia,
    Spatial,
    add_cross_force,
    add_inertia_rate,
    add_pair,
    add_scaled_pair,
    apply_inertia,
    cross_motion,
    link_inertia,
    load_pair,
    rotational_inertia_rate,
    scatter_pair,
    store_pair,
)
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH, gather, load, splat, store
from kinograph.mechanics.simd.vectors import (
    add,
    add_scaled,
    constant,
    cross,
    load_vec,
    rotate,
    scatter_vec,
    store_vec,
    turned,
)
from kinograph.model import Bools, Floats, Ints

# Columns of the joint table. Those from MASS on are summed over subtrees.
VELOCITY = FRAME_COLUMNS
ACCELERATION = VELOCITY + 6
MASS = ACCELERATION + 6
MOMENT = MASS + 1
ROTATIONAL = MOMENT + 3
MOMENTUM = ROTATIONAL + 6
FORCE = MOMENTUM + 6
ROTATIONAL_RATE = FORCE + 6
JOINT_COLUMNS = ROTATIONAL_RATE + 6

# Columns of the DOF table: s, ds, dds and ds + v' x s.
AXIS, AXIS_RATE, AXIS_ACCELERATION, BOTH_RATES, DOF_COLUMNS = 0, 6, 12, 18, 24

Tree = tuple[Ints, Ints, Floats, Floats, Bools, Floats]
"""Parents, DOF ranges, offsets, axes, which joints are balls, and links as (mass, centre, symmetric inertia)."""


@helper
def move_joint(tree: Tree, joint: int, q: Floats, qd: Floats, first: int, joints: Floats, dofs: Floats) -> None:
    """Forward pass: the joint's frame and velocity, its DOFs' spatial axes, and its link's inertia and momentum."""
    parents, ranges, offsets, axes, balls, links = tree
    row, zero = joint + 1, splat(0.0)
    rotation, position = load_frame(joints, parents[joint] + 1)
    velocity = load_pair(joints, parents[joint] + 1, VELOCITY)
    position = add(position, rotate(rotation, constant(offsets, joint, 0)))
    for dof in range(ranges[joint, 0], ranges[joint, 2]):
        local_axis = constant(axes, dof, 0)
        direction = rotate(rotation, local_axis)
        if dof < ranges[joint, 1]:
            position = add_scaled(position, direction, gather(q, first, dof))
            store_pair(dofs, dof, AXIS, (direction, (zero, zero, zero)))
        else:
            rotation = turned(rotation, local_axis, gather(q, first, dof))
            store_pair(dofs, dof, AXIS, (cross(position, direction), direction))
    store_frame(joints, row, rotation, position)
    if balls[joint]:
        for k in range(3):
            direction = load_vec(joints, row, 3 * k)
            store_pair(dofs, ranges[joint, 1] + k, AXIS, (cross(position, direction), direction))
    for dof in range(ranges[joint, 0], ranges[joint, 2]):
        velocity = add_scaled_pair(velocity, load_pair(dofs, dof, AXIS), gather(qd, first, dof))
    store_pair(joints, row, VELOCITY, velocity)

    inertia = link_inertia(links, joint, rotation, position)
    store(joints, row, MASS, inertia[0])
    store_vec(joints, row, MOMENT, inertia[1])
    store_pair(joints, row, ROTATIONAL, inertia[2])
    store_pair(joints, row, MOMENTUM, apply_inertia(inertia, velocity))


@helper
def load_inertia(joints: Floats, row: int) -> Inertia:
    return load(joints, row, MASS), load_vec(joints, row, MOMENT), load_pair(joints, row, ROTATIONAL)


@helper
def accelerate_joint(tree: Tree, joint: int, qd: Floats, qdd: Floats, first: int, joints: Floats, dofs: Floats) -> None:
    """Forward pass: the rates of the joint's axes, its acceleration, and its link's force."""
    parents, ranges, _, _, balls, _ = tree
    row = joint + 1
    moved = load_pair(joints, row, VELOCITY)
    v, a = load_pair(joints, parents[joint] + 1, VELOCITY), load_pair(joints, parents[joint] + 1, ACCELERATION)
    acceleration = a
    for dof in range(ranges[joint, 0], ranges[joint, 2]):
        axis, speed = load_pair(dofs, dof, AXIS), gather(qd, first, dof)
        rate = cross_motion(v, axis)
        store_pair(dofs, dof, AXIS_RATE, rate)
        store_pair(dofs, dof, AXIS_ACCELERATION, add_pair(cross_motion(a, axis), cross_motion(v, rate)))
        acceleration = add_scaled_pair(add_scaled_pair(acceleration, rate, speed), axis, gather(qdd, first, dof))
        if balls[joint] and dof >= ranges[joint, 1]:
            store_pair(dofs, dof, BOTH_RATES, add_pair(rate, cross_motion(moved, axis)))
        else:
            store_pair(dofs, dof, BOTH_RATES, add_pair(rate, rate))
            v, a = add_scaled_pair(v, axis, speed), acceleration
    store_pair(joints, row, ACCELERATION, acceleration)

    inertia, momentum = load_inertia(joints, row), load_pair(joints, row, MOMENTUM)
    store_pair(joints, row, FORCE, add_cross_force(apply_inertia(inertia, acceleration), moved, momentum))
    store_pair(joints, row, ROTATIONAL_RATE, rotational_inertia_rate(inertia, moved))


@helper
def _sum_subtrees(parents: Ints, joints: Floats, end: int) -> None:
    """Backward pass: columns MASS to `end` become sums over subtrees, and row 0 the sum over all."""
    for column in range(MASS, end):
        store(joints, 0, column, splat(0.0))
    for joint in range(len(parents) - 1, -1, -1):
        above = parents[joint] + 1
        for column in range(MASS, end):
            store(joints, above, column, load(joints, above, column) + load(joints, joint + 1, column))


@helper
def fill_tables(tree: Tree, q: Floats, qd: Floats, qdd: Floats, first: int, joints: Floats, dofs: Floats) -> None:
    """Both passes, for eight samples from `first`."""
    for joint in range(len(tree[0])):
        move_joint(tree, joint, q, qd, first, joints, dofs)
        accelerate_joint(tree, joint, qd, qdd, first, joints, dofs)
    _sum_subtrees(tree[0], joints, JOINT_COLUMNS)


@helper
def jacobian_columns(joints: Floats, row: int, dofs: Floats, dof: int) -> tuple[Spatial, Spatial, Spatial]:
    inertia, inertia_rate = load_inertia(joints, row), load_pair(joints, row, ROTATIONAL_RATE)
    p, f = load_pair(joints, row, MOMENTUM), load_pair(joints, row, FORCE)
    s, ds = load_pair(dofs, dof, AXIS), load_pair(dofs, dof, AXIS_RATE)
    by_pose = add_inertia_rate(apply_inertia(inertia, load_pair(dofs, dof, AXIS_ACCELERATION)), p[0], inertia_rate, ds)
    by_velocity = add_inertia_rate(apply_inertia(inertia, load_pair(dofs, dof, BOTH_RATES)), p[0], inertia_rate, s)
    by_pose = add_cross_force(add_cross_force(by_pose, ds, p), s, f)
    return by_pose, add_cross_force(by_velocity, s, p), apply_inertia(inertia, s)


@kernel("momentum")
def sum_momentum(tree: Tree, q: Floats, qd: Floats, joints: Floats, dofs: Floats, sums: Floats) -> None:
    """Fills (N, 15) `sums` with the first moment, rotational inertia and momentum, all about the origin."""
    parents = tree[0]
    for first in range(0, len(q), WIDTH):
        for joint in range(len(parents)):
            move_joint(tree, joint, q, qd, first, joints, dofs)
        _sum_subtrees(parents, joints, FORCE)
        for column in range(0, 15, 3):
            scatter_vec(sums, first, column, load_vec(joints, 0, MOMENT + column))


@kernel("force")
def sum_force(
    tree: Tree, q: Floats, qd: Floats, qdd: Floats, joints: Floats, dofs: Floats, force: Floats, jacobians: Floats
) -> None:
    """Fills (N, 6) `force`, and (N, D * 3 * 6) `jacobians` unless it has no columns."""
    parents, ranges = tree[0], tree[1]
    for first in range(0, len(q), WIDTH):
        fill_tables(tree, q, qd, qdd, first, joints, dofs)
        scatter_pair(force, first, 0, load_pair(joints, 0, FORCE))
        if jacobians.shape[1]:
            for joint in range(len(parents)):
                for dof in range(ranges[joint, 0], ranges[joint, 2]):
                    by_pose, by_velocity, by_acceleration = jacobian_columns(joints, joint + 1, dofs, dof)
                    scatter_pair(jacobians, first, 18 * dof, by_pose)
                    scatter_pair(jacobians, first, 18 * dof + 6, by_velocity)
                    scatter_pair(jacobians, first, 18 * dof + 12, by_acceleration)
