"""Hybrid dynamics in linear time (Kim and Pollard's Table 3), as helpers that a kernel calls from its own step loop.

    move_links(dynamics.tree, q, qd, qdd, first, joints, dofs)
    add_force(...), add_resistance(...), drive(...)
    solve(parents, ranges, free, joints, dofs)
    acceleration_change(dofs, dof), link_acceleration(joints, joint), joint_torque(joints, joint, dofs, dof)
    vary(parents, ranges, free, joints, dofs, rates, links)

`qdd` holds the accelerations of the prescribed DOFs, and any guess for the free ones. The first pass finds the force
that each link would need for those, so the other two solve for a change of acceleration, with no velocity terms. For a
free DOF with spatial axis s, under a subtree of articulated inertia I and needed force f:

    U = I s    D = s . U + armature    u = torque - s . f          on the way in:  I -= U U' / D,  f += U u / D
    change = (u - U . a) / D           a += s change               on the way out

Spatial vectors are (linear, angular) in world axes, about the world's origin, so nothing is transformed between links.
Taking a joint's DOFs in turn is Gaussian elimination of the paper's S' J S, and lets each be free or prescribed.
"""

from __future__ import annotations

from kinograph.mechanics.simd._aggregate_kernels import (
    ACCELERATION,
    AXIS,
    DOF_COLUMNS,
    FORCE,
    JOINT_COLUMNS,
    MOMENTUM,
    VELOCITY,
    Tree,
    accelerate_joint,
    load_inertia,
    move_joint,
)
from kinograph.mechanics.simd._articulated import (
    add_articulated,
    add_outer,
    apply_articulated,
    as_articulated,
    load_articulated,
    store_articulated,
)
from kinograph.mechanics.simd._frames import frame_table, load_frame
from kinograph.mechanics.simd._spatial import Inertia, Spatial, add_pair, add_scaled_pair, load_pair, power, store_pair
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH, Lanes, gather, load, scatter, scratch, splat, store
from kinograph.mechanics.simd.vectors import Rotation, Vec, add, gather_vec, scale
from kinograph.model import GRAVITY, Bools, Floats, Ints

# Further columns of the joint table: articulated inertia, and the change of the link's acceleration.
_INERTIA = JOINT_COLUMNS
_LINK_CHANGE = _INERTIA + 21
# And of the DOF table. The last holds u / D on the way in.
_TORQUE, _ARMATURE, _RESPONSE, _EASE, _CHANGE = (DOF_COLUMNS + column for column in (0, 1, 2, 8, 9))


def hybrid_tables(joint_count: int, dof_count: int, gravity: float) -> tuple[Floats, Floats]:
    """The `joints` and `dofs` tables that the helpers work in, under `gravity` in g."""
    joints = frame_table(joint_count, _LINK_CHANGE + 6)
    joints[0, ACCELERATION + 1] = gravity * GRAVITY
    return joints, scratch(dof_count, _CHANGE + 1)


@helper
def move_links(tree: Tree, q: Floats, qd: Floats, qdd: Floats, first: int, joints: Floats, dofs: Floats) -> None:
    """The first pass, for eight samples from row `first`. It clears all torques and whatever was added to links."""
    for joint in range(len(tree[0])):
        move_joint(tree, joint, q, qd, first, joints, dofs)
        accelerate_joint(tree, joint, qd, qdd, first, joints, dofs)
        set_inertia(joints, joint, load_inertia(joints, joint + 1))
    for dof in range(len(dofs)):
        drive(dofs, dof, splat(0.0), splat(0.0))


@helper
def link_frame(joints: Floats, joint: int) -> tuple[Rotation, Vec]:
    return load_frame(joints, joint + 1)


@helper
def link_velocity(joints: Floats, joint: int) -> Spatial:
    return load_pair(joints, joint + 1, VELOCITY)


@helper
def dof_axis(dofs: Floats, dof: int) -> Spatial:
    return load_pair(dofs, dof, AXIS)


@helper
def own_inertia(joints: Floats, joint: int) -> Inertia:
    """After `move_links`: that of one link, as mass, first moment and rotational inertia about the origin."""
    return load_inertia(joints, joint + 1)


@helper
def whole_body(joints: Floats) -> tuple[Inertia, Spatial]:
    """After `move_links`: the inertia of all the links together, and their momentum."""
    (mass, moment, rotational), momentum = load_inertia(joints, 1), load_pair(joints, 1, MOMENTUM)
    for row in range(2, len(joints)):
        own = load_inertia(joints, row)
        mass, moment, rotational = mass + own[0], add(moment, own[1]), add_pair(rotational, own[2])
        momentum = add_pair(momentum, load_pair(joints, row, MOMENTUM))
    return (mass, moment, rotational), momentum


@helper
def set_inertia(joints: Floats, joint: int, inertia: Inertia) -> None:
    store_articulated(joints, joint + 1, _INERTIA, as_articulated(inertia))


@helper
def drive(dofs: Floats, dof: int, torque: Lanes, armature: Lanes) -> None:
    """A free DOF gets `torque`, less `armature` times its change of acceleration.

    A spring k and a damper c are implicit in a step of h with an armature of c h + k h^2.
    """
    store(dofs, dof, _TORQUE, torque)
    store(dofs, dof, _ARMATURE, armature)


@helper
def add_force(joints: Floats, joint: int, force: Spatial) -> None:
    """An outside force on a link, with its torque about the world's origin."""
    store_pair(joints, joint + 1, FORCE, add_scaled_pair(load_pair(joints, joint + 1, FORCE), force, splat(-1.0)))


@helper
def add_resistance(joints: Floats, joint: int, line: Spatial, mass: Lanes) -> None:
    """Resist a link's change of acceleration along one line: (n, p x n) for the direction n at the point p."""
    inertia = load_articulated(joints, joint + 1, _INERTIA)
    store_articulated(joints, joint + 1, _INERTIA, add_outer(inertia, line, mass))


@helper
def solve(parents: Ints, ranges: Ints, free: Bools, joints: Floats, dofs: Floats) -> None:
    """The second and third passes. `parents` and `ranges` are the first two items of the tree."""
    for joint in range(len(parents) - 1, -1, -1):
        inertia, force = load_articulated(joints, joint + 1, _INERTIA), load_pair(joints, joint + 1, FORCE)
        for dof in range(ranges[joint, 2] - 1, ranges[joint, 0] - 1, -1):
            if free[dof]:
                axis = load_pair(dofs, dof, AXIS)
                response = apply_articulated(inertia, axis)
                ease = 1.0 / (power(axis, response) + load(dofs, dof, _ARMATURE))
                change = (load(dofs, dof, _TORQUE) - power(axis, force)) * ease
                store_pair(dofs, dof, _RESPONSE, (scale(response[0], ease), scale(response[1], ease)))
                store(dofs, dof, _EASE, ease)
                store(dofs, dof, _CHANGE, change)
                inertia, force = add_outer(inertia, response, -ease), add_scaled_pair(force, response, change)
        above = parents[joint] + 1
        if above:
            inertia = add_articulated(inertia, load_articulated(joints, above, _INERTIA))
            store_articulated(joints, above, _INERTIA, inertia)
            store_pair(joints, above, FORCE, add_pair(force, load_pair(joints, above, FORCE)))
    for joint in range(len(parents)):
        link_change = load_pair(joints, parents[joint] + 1, _LINK_CHANGE)
        for dof in range(ranges[joint, 0], ranges[joint, 2]):
            change = splat(0.0)
            if free[dof]:
                change = load(dofs, dof, _CHANGE) - power(link_change, load_pair(dofs, dof, _RESPONSE))
                link_change = add_scaled_pair(link_change, load_pair(dofs, dof, AXIS), change)
            store(dofs, dof, _CHANGE, change)
        store_pair(joints, joint + 1, _LINK_CHANGE, link_change)


@helper
def acceleration_change(dofs: Floats, dof: int) -> Lanes:
    """After `solve`: what to add to the DOF's `qdd`. It is zero if the DOF is prescribed."""
    return load(dofs, dof, _CHANGE)


@helper
def link_acceleration(joints: Floats, joint: int) -> Spatial:
    """After `solve`: the rate of `link_velocity`, with gravity as an upward acceleration of everything."""
    return add_pair(load_pair(joints, joint + 1, ACCELERATION), load_pair(joints, joint + 1, _LINK_CHANGE))


@helper
def joint_torque(joints: Floats, joint: int, dofs: Floats, dof: int) -> Lanes:
    """After `solve`: the torque at one of a joint's DOFs."""
    row = joint + 1
    force = apply_articulated(load_articulated(joints, row, _INERTIA), load_pair(joints, row, _LINK_CHANGE))
    return power(load_pair(dofs, dof, AXIS), add_pair(force, load_pair(joints, row, FORCE)))


@helper
def vary(parents: Ints, ranges: Ints, free: Bools, joints: Floats, dofs: Floats, rates: Floats, links: Floats) -> None:
    """After `solve`: the derivatives of its results along one direction of the inputs in each lane (Table 6).

    `rates` is a (D, 2) table of accelerations and torques. It comes with the direction, as the accelerations of the
    prescribed DOFs and the torques of the free ones, and gets both for all. Row j + 1 of the (J + 1, 12) table
    `links` begins with the derivative of link j's acceleration. The articulated inertias are those that `solve` left.
    """
    none = (splat(0.0), splat(0.0), splat(0.0)), (splat(0.0), splat(0.0), splat(0.0))
    store_pair(links, 0, 0, none)
    for row in range(len(links)):
        store_pair(links, row, 6, none)
    for joint in range(len(parents) - 1, -1, -1):
        inertia, force = load_articulated(joints, joint + 1, _INERTIA), load_pair(links, joint + 1, 6)
        driven = none
        for dof in range(ranges[joint, 0], ranges[joint, 2]):
            if not free[dof]:
                driven = add_scaled_pair(driven, load_pair(dofs, dof, AXIS), load(rates, dof, 0))
        pushed = add_pair(force, apply_articulated(inertia, driven))
        store_pair(links, joint + 1, 0, driven)
        for dof in range(ranges[joint, 2] - 1, ranges[joint, 0] - 1, -1):
            if free[dof]:
                spare = load(rates, dof, 1) - power(load_pair(dofs, dof, AXIS), pushed)
                store(rates, dof, 0, spare * load(dofs, dof, _EASE))
                pushed = add_scaled_pair(pushed, load_pair(dofs, dof, _RESPONSE), spare)
        store_pair(links, parents[joint] + 1, 6, add_pair(load_pair(links, parents[joint] + 1, 6), pushed))
    for joint in range(len(parents)):
        change = load_pair(links, parents[joint] + 1, 0)
        for dof in range(ranges[joint, 0], ranges[joint, 2]):
            if free[dof]:
                rate = load(rates, dof, 0) - power(change, load_pair(dofs, dof, _RESPONSE))
                store(rates, dof, 0, rate)
                change = add_scaled_pair(change, load_pair(dofs, dof, AXIS), rate)
        change = add_pair(change, load_pair(links, joint + 1, 0))
        store_pair(links, joint + 1, 0, change)
        force = apply_articulated(load_articulated(joints, joint + 1, _INERTIA), change)
        force = add_pair(force, load_pair(links, joint + 1, 6))
        for dof in range(ranges[joint, 0], ranges[joint, 2]):
            store(rates, dof, 1, power(load_pair(dofs, dof, AXIS), force))


@kernel("hybrid dynamics")
def solve_samples(
    tree: Tree,
    free: Bools,
    q: Floats,
    qd: Floats,
    qdd: Floats,
    tau: Floats,
    forces: Floats,
    joints: Floats,
    dofs: Floats,
) -> None:
    """Fills in the free columns of `qdd`, which come as zeros, and the others of `tau`. `forces` may be empty."""
    parents, ranges = tree[0], tree[1]
    for first in range(0, len(q), WIDTH):
        move_links(tree, q, qd, qdd, first, joints, dofs)
        for dof in range(len(free)):
            drive(dofs, dof, gather(tau, first, dof), splat(0.0))
        for joint in range(forces.shape[1] // 6):
            add_force(joints, joint, (gather_vec(forces, first, 6 * joint), gather_vec(forces, first, 6 * joint + 3)))
        solve(parents, ranges, free, joints, dofs)
        for joint in range(len(parents)):
            for dof in range(ranges[joint, 0], ranges[joint, 2]):
                if free[dof]:
                    scatter(qdd, first, dof, acceleration_change(dofs, dof))
                else:
                    scatter(tau, first, dof, joint_torque(joints, joint, dofs, dof))
