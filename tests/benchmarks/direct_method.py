"""Fang and Pollard's "direct method": the Newton-Euler recursion, differentiated by one DOF after another.

Each DOF's change is carried through every link below it, so a chain costs O(D^2). It has the lanes, the kinematics
and the output of the linear-time kernel, and it skips the links that a DOF does not move.
"""

import numpy as np

from kinograph.mechanics import ForceJacobians
from kinograph.mechanics.simd._aggregate_kernels import (
    ACCELERATION,
    AXIS,
    AXIS_RATE,
    FORCE,
    MOMENTUM,
    VELOCITY,
    load_inertia,
    move_joint,
)
from kinograph.mechanics.simd._spatial import (
    add_cross_force,
    add_pair,
    add_scaled_pair,
    apply_inertia,
    cross_motion,
    load_pair,
    scatter_pair,
    store_pair,
)
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH, gather, scratch, splat


@helper
def _nothing():
    zero = splat(0.0)
    return (zero, zero, zero), (zero, zero, zero)


@helper
def _newton_euler(tree, q, qd, qdd, first, joints, dofs):
    """The aggregate force. Each link's I a is left in its FORCE columns."""
    parents, ranges, total = tree[0], tree[1], _nothing()
    for joint in range(len(parents)):
        move_joint(tree, joint, q, qd, first, joints, dofs)
        v, a = load_pair(joints, parents[joint] + 1, VELOCITY), load_pair(joints, parents[joint] + 1, ACCELERATION)
        for dof in range(ranges[joint, 0], ranges[joint, 2]):
            s, speed = load_pair(dofs, dof, AXIS), gather(qd, first, dof)
            rate = cross_motion(v, s)
            store_pair(dofs, dof, AXIS_RATE, rate)
            a = add_scaled_pair(add_scaled_pair(a, rate, speed), s, gather(qdd, first, dof))
            v = add_scaled_pair(v, s, speed)
        inertial = apply_inertia(load_inertia(joints, joint + 1), a)
        store_pair(joints, joint + 1, ACCELERATION, a)
        store_pair(joints, joint + 1, FORCE, inertial)
        total = add_cross_force(add_pair(total, inertial), v, load_pair(joints, joint + 1, MOMENTUM))
    return total


@helper
def _differentiate(tree, below, own, dof, qd, qdd, first, joints, dofs, changes):
    """Three columns of the Jacobian. dv and da are the changes in a link's velocity and acceleration by the pose."""
    parents, ranges = tree[0], tree[1]
    s, rate = load_pair(dofs, dof, AXIS), load_pair(dofs, dof, AXIS_RATE)
    by_pose, by_velocity, by_acceleration = _nothing(), _nothing(), _nothing()
    for joint in range(own, len(parents)):
        if not below[own, joint]:
            continue
        dv, da = _nothing(), _nothing()
        if joint != own:
            dv, da = load_pair(changes, parents[joint], 0), load_pair(changes, parents[joint], 6)
        for later in range(max(dof + 1, ranges[joint, 0]), ranges[joint, 2]):
            axis, speed = load_pair(dofs, later, AXIS), gather(qd, first, later)
            turned = cross_motion(s, axis)
            # The change in v x axis, by Jacobi's identity, from the rates that are stored.
            swung = add_pair(cross_motion(s, load_pair(dofs, later, AXIS_RATE)), cross_motion(rate, axis))
            da = add_scaled_pair(add_scaled_pair(da, swung, speed), turned, gather(qdd, first, later))
            dv = add_scaled_pair(dv, turned, speed)
        store_pair(changes, joint, 0, dv)
        store_pair(changes, joint, 6, da)

        # The link's force is I a + v x* I v, and a change of pose changes I by s x* I - I s x.
        row = joint + 1
        inertia, p = load_inertia(joints, row), load_pair(joints, row, MOMENTUM)
        v, a = load_pair(joints, row, VELOCITY), load_pair(joints, row, ACCELERATION)
        dp = add_cross_force(apply_inertia(inertia, add_pair(dv, cross_motion(v, s))), s, p)
        by_pose = add_pair(by_pose, apply_inertia(inertia, add_pair(da, cross_motion(a, s))))
        by_pose = add_cross_force(by_pose, s, load_pair(joints, row, FORCE))
        by_pose = add_cross_force(add_cross_force(by_pose, dv, p), v, dp)
        pushed = apply_inertia(inertia, s)
        by_velocity = add_pair(by_velocity, apply_inertia(inertia, add_pair(rate, dv)))
        by_velocity = add_cross_force(add_cross_force(by_velocity, s, p), v, pushed)
        by_acceleration = add_pair(by_acceleration, pushed)
    return by_pose, by_velocity, by_acceleration


@kernel("direct method")
def _sum_directly(tree, below, q, qd, qdd, joints, dofs, changes, force, jacobians):
    ranges = tree[1]
    for first in range(0, len(q), WIDTH):
        scatter_pair(force, first, 0, _newton_euler(tree, q, qd, qdd, first, joints, dofs))
        for joint in range(len(ranges)):
            for dof in range(ranges[joint, 0], ranges[joint, 2]):
                columns = _differentiate(tree, below, joint, dof, qd, qdd, first, joints, dofs, changes)
                scatter_pair(jacobians, first, 18 * dof, columns[0])
                scatter_pair(jacobians, first, 18 * dof + 6, columns[1])
                scatter_pair(jacobians, first, 18 * dof + 12, columns[2])


class DirectMethod:
    """For slides and hinges."""

    def __init__(self, dynamics):
        self._dynamics, joints = dynamics, np.arange(dynamics.skeleton.joint_count)
        self._below = np.array([np.isin(joints, dynamics.skeleton.subtree(joint)) for joint in joints])

    def force_jacobians(self, q, qd, qdd):
        count, dofs = q.shape
        force, jacobians = np.empty((count, 6)), np.empty((count, 18 * dofs))
        tables = *self._dynamics._tables(), scratch(len(self._below), 12)
        _sum_directly(self._dynamics._tree, self._below, q, qd, qdd, *tables, force, jacobians)
        return ForceJacobians(force, *jacobians.reshape(count, dofs, 3, 6).transpose(2, 0, 3, 1))
