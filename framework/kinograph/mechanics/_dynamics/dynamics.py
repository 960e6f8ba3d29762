"""Centre of mass, composite inertia, momentum, aggregate force and joint torques, for many samples at once."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics._kinematics.forward import as_samples
from kinograph.model import GRAVITY, Body, Bools, Floats, Ints, Skeleton


class Centroidal(NamedTuple):
    """The body as a whole, in world axes: (N, 3) vectors and an (N, 3, 3) inertia, about the centre of mass."""

    com: Floats
    inertia: Floats
    linear_momentum: Floats
    angular_momentum: Floats


class ForceJacobians(NamedTuple):
    """The (N, 6) aggregate force, and its (N, 6, D) derivatives. `by_acceleration` also maps velocity to momentum."""

    force: Floats
    by_pose: Floats
    by_velocity: Floats
    by_acceleration: Floats


class TorqueJacobians(NamedTuple):
    """(N, D) joint torques, and their (N, D, D) derivatives, a row for each. `by_acceleration` is the mass matrix."""

    torque: Floats
    by_pose: Floats
    by_velocity: Floats
    by_acceleration: Floats


class Hybrid(NamedTuple):
    """The (N, D) accelerations and torques of all DOFs: those that were given, and those that were found."""

    accelerations: Floats
    torques: Floats


class Dynamics:
    """The constant model of a skeleton with a body. Methods take (N, D) arrays, and most are linear in N and D.

    Args:
        ball_joints: Treat each joint that has three turns as a ball, which has no gimbal lock. Its pose is still its
            three angles, but its velocity and acceleration are angular ones about its own x, y and z, and derivatives
            by its pose are by small turns about those axes. It may be given for each joint.
        gravity: In g, along -Y.
    """

    def __init__(
        self, skeleton: Skeleton, body: Body, *, ball_joints: bool | Bools = False, gravity: float = 1.0
    ) -> None:
        if len(body.masses) != skeleton.joint_count:
            raise ValueError(f"the body has {len(body.masses)} links, but the skeleton {skeleton.joint_count} joints")
        self.skeleton, self.body, self.gravity = skeleton, body, gravity
        ranges = skeleton.dof_ranges
        balls = (ranges[:, 2] - ranges[:, 1] == 3) & ball_joints
        symmetric = body.inertias[:, [0, 1, 2, 1, 2, 0], [0, 1, 2, 2, 0, 1]]
        links = np.ascontiguousarray(np.column_stack([body.masses, body.centres, symmetric]))
        self._tree = skeleton.parents, ranges, skeleton.offsets, skeleton.dof_axes, balls, links

    def centroidal(self, poses: ArrayLike, velocities: ArrayLike | None = None) -> Centroidal:
        """Centre of mass, composite inertia and momentum. Without velocities the momentum is zero."""
        sums = self._sums(poses, velocities)
        moment, linear, angular = sums[:, :3], sums[:, 9:12], sums[:, 12:]
        com = moment / self.body.mass
        shift = np.einsum("ni,ni,jk->njk", moment, com, np.eye(3)) - moment[:, :, None] * com[:, None, :]
        inertia = sums[:, [[3, 8, 7], [8, 4, 6], [7, 6, 5]]] - shift
        return Centroidal(com, inertia, linear.copy(), angular - np.cross(com, linear))

    def aggregate_force(self, poses: ArrayLike, velocities: ArrayLike, accelerations: ArrayLike) -> Floats:
        """(N, 6): the force, then the torque about the world's origin, that contacts must supply. Zero in flight."""
        return self._force(poses, velocities, accelerations, 0)[0]

    def force_jacobians(self, poses: ArrayLike, velocities: ArrayLike, accelerations: ArrayLike) -> ForceJacobians:
        """The aggregate force with its derivatives by pose, velocity and acceleration."""
        dofs = self.skeleton.dof_count
        force, jacobians = self._force(poses, velocities, accelerations, 18 * dofs)
        return ForceJacobians(force, *jacobians.reshape(len(force), dofs, 3, 6).transpose(2, 0, 3, 1))

    def joint_torques(self, poses: ArrayLike, velocities: ArrayLike, accelerations: ArrayLike) -> Floats:
        """(N, D) inverse dynamics: each turn's torque and each slide's force, with all contact at the roots."""
        every = np.arange(self.skeleton.dof_count)
        return self._torques(poses, velocities, accelerations, every, every, jacobians=False)[0]

    def torque_jacobians(self, poses: ArrayLike, velocities: ArrayLike, accelerations: ArrayLike) -> TorqueJacobians:
        """The joint torques with their derivatives by pose, velocity and acceleration, in constant time for a cell."""
        every = np.arange(self.skeleton.dof_count)
        torques, jacobians = self._torques(poses, velocities, accelerations, every, every, jacobians=True)
        return TorqueJacobians(torques, *jacobians.reshape(*torques.shape, 3, len(every)).transpose(2, 0, 1, 3))

    def forward(self, poses: ArrayLike, velocities: ArrayLike, torques: ArrayLike) -> Floats:
        """(N, D) accelerations under these torques, with every DOF free."""
        free = np.ones(self.skeleton.dof_count, dtype=bool)
        return self.hybrid(poses, velocities, np.zeros(np.shape(torques)), torques, free).accelerations

    def hybrid(
        self,
        poses: ArrayLike,
        velocities: ArrayLike,
        accelerations: ArrayLike,
        torques: ArrayLike,
        free: ArrayLike,
        forces: ArrayLike | None = None,
    ) -> Hybrid:
        """Hybrid dynamics: the DOFs in the (D,) mask `free` obey their torques, and the rest their accelerations.

        `forces` act on the links: (N, J, 6), each a force and then its torque about the world's origin.
        """
        from kinograph.mechanics.simd.hybrid import hybrid_tables, solve_samples

        skeleton, mask = self.skeleton, np.array(free, dtype=bool)
        if mask.shape != (skeleton.dof_count,):
            raise ValueError(f"free must have the shape ({skeleton.dof_count},), but has {mask.shape}")
        q, qd, qdd = self._states(poses, velocities, accelerations)
        qdd = np.where(mask, 0.0, qdd)
        tau = np.where(mask, as_samples(skeleton, torques, "torques", len(q)), 0.0)
        shape = len(q), skeleton.joint_count, 6
        if forces is not None and np.shape(forces) != shape:
            raise ValueError(f"forces must have the shape {shape}, but has {np.shape(forces)}")
        pushes = np.empty((len(q), 0)) if forces is None else np.array(forces, float).reshape(len(q), 6 * shape[1])
        tables = hybrid_tables(skeleton.joint_count, skeleton.dof_count, self.gravity)
        solve_samples(self.tree, mask, q, qd, qdd, tau, pushes, *tables)
        if not np.isfinite(qdd).all():
            raise ValueError("the accelerations are undefined: an input is not finite, or a free DOF moves no mass")
        return Hybrid(qdd, tau)

    @property
    def tree(self) -> tuple[Ints, Ints, Floats, Floats, Bools, Floats]:
        """The model as the helpers in `kinograph.mechanics.simd.hybrid` take it."""
        return self._tree

    @cached_property
    def _carries(self) -> Bools:
        """(D, D): whether DOF i is DOF j, or lies between it and the world."""
        skeleton = self.skeleton
        holds = np.eye(skeleton.joint_count, dtype=bool)
        for joint in np.flatnonzero(skeleton.parents >= 0):
            holds[:, joint] |= holds[:, skeleton.parents[joint]]
        return np.triu(holds[np.ix_(skeleton.dof_joints, skeleton.dof_joints)])

    def _states(self, q: ArrayLike, qd: ArrayLike, qdd: ArrayLike) -> tuple[Floats, Floats, Floats]:
        poses = as_samples(self.skeleton, q, "poses")
        velocities = as_samples(self.skeleton, qd, "velocities", len(poses))
        return poses, velocities, as_samples(self.skeleton, qdd, "accelerations", len(poses))

    def _sums(self, poses: ArrayLike, velocities: ArrayLike | None) -> Floats:
        from kinograph.mechanics.simd._aggregate_kernels import sum_momentum

        q = as_samples(self.skeleton, poses, "poses")
        qd = as_samples(self.skeleton, np.zeros(q.shape) if velocities is None else velocities, "velocities", len(q))
        sums = np.empty((len(q), 15))
        sum_momentum(self._tree, q, qd, *self._tables(), sums)
        return sums

    def _force(
        self, poses: ArrayLike, velocities: ArrayLike, accelerations: ArrayLike, columns: int
    ) -> tuple[Floats, Floats]:
        from kinograph.mechanics.simd._aggregate_kernels import sum_force

        q, qd, qdd = self._states(poses, velocities, accelerations)
        force, jacobians = np.empty((len(q), 6)), np.empty((len(q), columns))
        sum_force(self._tree, q, qd, qdd, *self._tables(), force, jacobians)
        return force, jacobians

    def _torques(
        self,
        poses: ArrayLike,
        velocities: ArrayLike,
        accelerations: ArrayLike,
        chosen: Ints,
        free: Ints,
        *,
        jacobians: bool,
    ) -> tuple[Floats, Floats]:
        """(N, K) torques of the DOFs `free[chosen]`, and their (N, K, 3 * free) Jacobians, or none of those columns."""
        from kinograph.mechanics._dynamics.derivative_kernels import WIDE_DOF_COLUMNS, sum_torques
        from kinograph.mechanics.simd.lanes import scratch

        q, qd, qdd = self._states(poses, velocities, accelerations)
        width, carries = (3 * len(free), self._carries) if jacobians else (0, np.empty((0, 0), dtype=bool))
        torques, rates = np.empty((len(q), len(chosen))), np.zeros((len(q), len(chosen) * width))
        tables = self._tables()[0], scratch(self.skeleton.dof_count, WIDE_DOF_COLUMNS)
        sum_torques(self._tree, q, qd, qdd, chosen, free, self.skeleton.dof_joints, carries, *tables, torques, rates)
        return torques, rates.reshape(*torques.shape, width)

    def _tables(self) -> tuple[Floats, Floats]:
        from kinograph.mechanics.simd._aggregate_kernels import ACCELERATION, DOF_COLUMNS, JOINT_COLUMNS
        from kinograph.mechanics.simd._frames import frame_table
        from kinograph.mechanics.simd.lanes import scratch

        joints = frame_table(self.skeleton.joint_count, JOINT_COLUMNS)
        joints[0, ACCELERATION + 1] = self.gravity * GRAVITY  # Gravity is an upward acceleration of the world.
        return joints, scratch(self.skeleton.dof_count, DOF_COLUMNS)
