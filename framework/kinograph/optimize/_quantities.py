"""What terms are about: values that depend on the state of one instant, with their derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics import Derivatives, EffectiveRoot, point_positions
from kinograph.model import GRAVITY, Floats, Vector


class Loads(NamedTuple):
    """A weighted sum of values that curves like `on_force` . aggregate force + the sum of `pulls` . `points`."""

    on_force: Floats | None = None
    joints: ArrayLike = ()
    points: Floats | None = None
    pulls: Floats | None = None


@dataclass(frozen=True)
class Quantity:
    """K values for each of N states, given as (N, 3, D) poses, velocities and accelerations.

    A subclass defines `values` and `rates`. Terms on equal quantities share the work, so its fields must be hashable.
    """

    def values(self, model: Derivatives, states: Floats) -> Floats:
        """(N, K)."""
        raise NotImplementedError

    def rates(self, model: Derivatives, states: Floats) -> Floats:
        """(N, K, D) derivatives by pose, or (N, K, 3 D) by pose, velocity and acceleration."""
        raise NotImplementedError

    def loads(self, model: Derivatives, states: Floats, weights: Floats) -> Loads | None:
        """What gives the second derivatives of (N, K) weights . values. Without it a solver takes more steps."""
        return None


@dataclass(frozen=True)
class Coordinates(Quantity):
    """The state itself: D poses, then D velocities, then D accelerations."""

    def values(self, model: Derivatives, states: Floats) -> Floats:
        return states[:, :, model.free].reshape(len(states), -1)

    def rates(self, model: Derivatives, states: Floats) -> Floats:
        return np.tile(np.eye(3 * len(model.free)), (len(states), 1, 1))


@dataclass(frozen=True)
class AggregateForce(Quantity):
    """The force, then the torque about the world's origin, that contacts must supply. The unit is a body weight."""

    def values(self, model: Derivatives, states: Floats) -> Floats:
        return model.dynamics.aggregate_force(*states.swapaxes(0, 1)) / _weight(model)

    def rates(self, model: Derivatives, states: Floats) -> Floats:
        return model.force_rates(states) / _weight(model)

    def loads(self, model: Derivatives, states: Floats, weights: Floats) -> Loads:
        return Loads(weights / _weight(model))


@dataclass(frozen=True)
class Points(Quantity):
    """Where each of some points is along each of some world `axes`. Points are given in the frames of their joints."""

    joints: tuple[int, ...]
    positions: tuple[Vector, ...]
    axes: tuple[Vector, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

    def values(self, model: Derivatives, states: Floats) -> Floats:
        return (self._place(model, states).reshape(-1, 3) @ np.transpose(self.axes)).reshape(len(states), -1)

    def rates(self, model: Derivatives, states: Floats) -> Floats:
        points = np.repeat(self._place(model, states), len(self.axes), axis=1)
        joints, along = np.repeat(self.joints, len(self.axes)), np.array(self.axes * len(self.joints))
        return model.point_rates(model.axes(states[:, 0]), joints, points, along)

    def loads(self, model: Derivatives, states: Floats, weights: Floats) -> Loads:
        pulls = weights.reshape(-1, len(self.axes)) @ np.array(self.axes)
        return Loads(None, self.joints, self._place(model, states), pulls.reshape(len(states), -1, 3))

    def _place(self, model: Derivatives, states: Floats) -> Floats:
        return point_positions(model.dynamics.skeleton, states[:, 0], self.joints, self.positions)


@dataclass(frozen=True)
class PointPath(Quantity):
    """Nine values: the position, velocity and acceleration of a point on a joint, or by default the centre of mass."""

    point: tuple[int, Vector] | None = None

    def values(self, model: Derivatives, states: Floats) -> Floats:
        return EffectiveRoot(model, self.point).path(states).reshape(len(states), 9)

    def rates(self, model: Derivatives, states: Floats) -> Floats:
        return EffectiveRoot(model, self.point).path_rates(states).reshape(len(states), 9, -1)


@dataclass(frozen=True)
class Torques(Quantity):
    """The torque at each of K DOFs, in body weights x metres, at a cost of O(K D).

    Attributes:
        supports: The joint and world position of each contact. They take equal parts of the aggregate force, and of
            its torque about their middle: how several contacts really share it cannot be told from the motion.
    """

    dofs: tuple[int, ...]
    supports: tuple[tuple[int, Vector], ...] = ()

    def values(self, model: Derivatives, states: Floats) -> Floats:
        torques = model.torques(states, self.dofs, jacobians=False)[0] / _weight(model)
        if self.supports:
            axes, force = model.axes(states[:, 0])[:, self.dofs], AggregateForce().values(model, states)
            torques -= (axes * (self._shares(model) @ force.T).transpose(2, 0, 1)).sum(axis=2)
        return torques

    def rates(self, model: Derivatives, states: Floats) -> Floats:
        rates = model.torques(states, self.dofs)[1] / _weight(model)
        if self.supports:
            axes, shares = model.axes(states[:, 0]), self._shares(model)
            own, borne = axes[:, self.dofs], (shares @ AggregateForce().values(model, states).T).transpose(2, 0, 1)
            rates -= (own[:, :, None] @ shares)[:, :, 0] @ AggregateForce().rates(model, states)
            # A DOF above turns the axis s under the contact's force f: (u x s) . f = u . (s x* f).
            linear = _cross(own[..., 3:], borne[..., :3])
            angular = _cross(own[..., 3:], borne[..., 3:]) + _cross(own[..., :3], borne[..., :3])
            turning = np.concatenate([linear, angular], axis=2) @ axes.swapaxes(1, 2)
            rates[..., : len(model.free)] -= turning * model.carries[:, self.dofs].T
        return rates

    def _shares(self, model: Derivatives) -> Floats:
        """(K, 6, 6): from the aggregate force to the part of it that acts below each DOF."""
        below = np.array([model.moves(joint)[list(self.dofs)] for joint, _ in self.supports], dtype=np.float64)
        return (below.T @ self._parts).reshape(-1, 6, 6)

    @cached_property
    def _parts(self) -> Floats:
        """(supports, 36): likewise, to the part that each contact takes."""
        places = np.array([place for _, place in self.supports])
        parts = np.tile(np.eye(6), (len(places), 1, 1))
        parts[:, 3:, :3] = np.cross(np.eye(3), (places - places.mean(axis=0))[:, None])
        return parts.reshape(-1, 36) / len(places)


def _cross(a: Floats, b: Floats) -> Floats:
    """NumPy's own spends 60 microseconds on its arguments."""
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]


def _weight(model: Derivatives) -> float:
    return model.dynamics.body.mass * GRAVITY
