"""What an optimiser needs beyond the force's Jacobians: moving points, joint torques and second derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics._dynamics.dynamics import Dynamics
from kinograph.mechanics._kinematics.forward import as_samples
from kinograph.model import Bools, Floats, Ints

PAIR_ORDERS = np.array([(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2)])
"""The six second derivatives of a pair of DOFs that can differ from zero: 0 is by pose, 1 velocity, 2 acceleration."""


class Derivatives:
    """Methods take (N, 3, DOFs) states: poses, velocities and accelerations.

    Args:
        free: The D DOFs that derivatives are by, in rising order, and by default all. None may be a ball joint's.
            Methods number DOFs by their place among these.
    """

    def __init__(self, dynamics: Dynamics, free: Ints | None = None) -> None:
        self.dynamics, self._skeleton = dynamics, dynamics.skeleton
        self.free = np.arange(self._skeleton.dof_count) if free is None else np.array(free, dtype=np.int64)
        # The last DOF at or above each joint, with the world's at index -1, and the DOF before each DOF.
        self._ends = np.full(self._skeleton.joint_count + 1, -1)
        self._above = np.arange(len(self.free)) - 1
        for joint, (start, _, end) in enumerate(np.searchsorted(self.free, self._skeleton.dof_ranges).tolist()):
            self._ends[joint] = self._ends[self._skeleton.parents[joint]]
            if end > start:
                self._above[start], self._ends[joint] = self._ends[joint], end - 1

    @cached_property
    def carries(self) -> Bools:
        """(D, D): whether DOF i is DOF j, or lies between it and the world."""
        return self.dynamics._carries[np.ix_(self.free, self.free)]

    @cached_property
    def pairs(self) -> Ints:
        """(pairs, 2): each DOF i with each DOF j that it carries. Other pairs have no second derivative."""
        return np.ascontiguousarray(np.argwhere(self.carries.T)[:, ::-1])

    def moves(self, joint: int) -> Bools:
        """(D,): whether each DOF moves this joint's link."""
        return self.carries[:, self._ends[joint]] & (self._ends[joint] >= 0)

    def axes(self, poses: ArrayLike) -> Floats:
        """(N, D, 6): the velocity at the world's origin, then the angular one, that each DOF gives at unit speed."""
        from kinograph.mechanics._dynamics.point_kernels import place_axes

        q = as_samples(self._skeleton, poses, "poses")
        axes = np.empty((len(q), 6 * len(self.free)))
        place_axes(self.dynamics._tree, q, self.free, *self.dynamics._tables(), axes)
        return axes.reshape(len(q), -1, 6)

    def point_rates(self, axes: Floats, joints: ArrayLike, points: Floats, along: Floats, group: int = 1) -> Floats:
        """(N, P, D): how fast each DOF moves (N, P, 3) world points, fixed to `joints`, along (N, P, 3) directions.

        With a `group`, the rates of that many points in a row are summed into one.
        """
        from kinograph.mechanics._dynamics.point_kernels import project_points

        ends, points, along = self._on_links(axes, joints, points, along)
        rates = np.zeros((len(axes), len(ends) // group, len(self._above)))
        project_points(axes, self._above, ends, points, along, rates)
        return rates

    def point_curvature(self, axes: Floats, joints: ArrayLike, points: Floats, pulls: Floats) -> Floats:
        """(N, pairs): second derivatives by pose of the sum over points of pull . position."""
        from kinograph.mechanics._dynamics.point_kernels import curve_points

        curvature, sums = np.empty((len(axes), len(self.pairs))), np.empty((len(self._above), 3))
        curve_points(axes, self._above, *self._on_links(axes, joints, points, pulls), self.pairs, sums, curvature)
        return curvature

    def force_curvature(self, states: Floats, weights: Floats) -> Floats:
        """(N, pairs, 6): second derivatives of (N, 6) weights . aggregate force, as `PAIR_ORDERS` lists them."""
        from kinograph.mechanics._dynamics.derivative_kernels import sum_curvature

        weights = np.array(np.broadcast_to(weights, (len(states), 6)), dtype=np.float64, order="C")
        curvature = np.empty((len(states), 6 * len(self.pairs)))
        tree, tables, pairs = self.dynamics._tree, self.dynamics._tables(), self.free[self.pairs]
        sum_curvature(tree, *self._split(states), weights, self._skeleton.dof_joints, pairs, *tables, curvature)
        return curvature.reshape(len(states), -1, 6)

    def force_rates(self, states: Floats, rows: int = 6) -> Floats:
        """(N, rows, 3 D): the aggregate force's Jacobians, side by side. Three rows leave out the torque."""
        from kinograph.mechanics._dynamics.derivative_kernels import sum_force_rates

        rates, tables = np.empty((len(states), rows * 3 * len(self.free))), self.dynamics._tables()
        sum_force_rates(self.dynamics._tree, *self._split(states), self.free, self._skeleton.dof_joints, *tables, rates)
        return rates.reshape(len(states), rows, -1)

    def torques(self, states: Floats, dofs: Sequence[int], *, jacobians: bool = True) -> tuple[Floats, Floats]:
        """Inverse dynamics at K DOFs, with all contact at the root: (N, K) torques and (N, K, 3 D) Jacobians.

        The cost is O(K D).
        """
        chosen = np.arange(len(self.free))[list(dofs)]
        return self.dynamics._torques(*self._split(states), chosen, self.free, jacobians=jacobians)

    def _split(self, states: Floats) -> tuple[Floats, Floats, Floats]:
        q, qd, qdd = (as_samples(self._skeleton, states[:, order], "states") for order in range(3))
        return q, qd, qdd

    def _on_links(
        self, axes: Floats, joints: ArrayLike, points: Floats, vectors: Floats
    ) -> tuple[Ints, Floats, Floats]:
        ends = self._ends[np.asarray(joints, dtype=np.int64)]
        shape = len(axes), len(ends), 3
        both = np.empty((2, *shape))
        both[0], both[1] = points, vectors
        return ends, both[0], both[1]
