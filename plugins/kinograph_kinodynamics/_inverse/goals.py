"""A target as the solver sees it: a residual of the kinodynamic states at one or two frames."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from kinograph.model import Floats, Ints, Miss, PointTarget, PoseTarget, Target, as_vector
from kinograph.systems import System
from kinograph_kinodynamics._inverse.bells import Bell

VELOCITY_SECONDS = 0.05
"""In a residual, a velocity counts as the distance that it covers in this time."""


@dataclass(frozen=True, eq=False)
class Goal(ABC):
    system: System
    bell: Bell

    @property
    @abstractmethod
    def sets_position(self) -> bool: ...

    @property
    @abstractmethod
    def sets_velocity(self) -> bool: ...

    @abstractmethod
    def errors(self, states: Floats) -> tuple[Floats, Floats]:
        """(N, X) wanted less actual positions, and the same of velocities, for (N, frames, S) states."""

    @abstractmethod
    def miss(self, states: Floats) -> Miss:
        """For (frames, S) states."""

    @abstractmethod
    def settled_for(self, states: Floats, *, keep_position: bool) -> Goal:
        """A goal that asks only for what these states have: their velocity, or else their position alone."""

    @property
    def frames(self) -> Ints:
        """A velocity is measured between two kinodynamic frames (Eq. 4.9), and is not the simulation's own."""
        return np.arange(self.bell.peak - self.sets_velocity, self.bell.peak + 1)

    def residuals(self, states: Floats) -> Floats:
        position, velocity = self.errors(states)
        return np.hstack([position] * self.sets_position + [velocity * VELOCITY_SECONDS] * self.sets_velocity)


@dataclass(frozen=True, eq=False)
class PointGoal(Goal):
    target: PointTarget
    point: int

    @property
    def sets_position(self) -> bool:
        return self.target.position is not None

    @property
    def sets_velocity(self) -> bool:
        return self.target.velocity is not None

    def errors(self, states: Floats) -> tuple[Floats, Floats]:
        position, velocity = self._motion(states)
        return np.subtract(self.target.position or 0, position), np.subtract(self.target.velocity or 0, velocity)

    def miss(self, states: Floats) -> Miss:
        distance, speed = (float(np.linalg.norm(error)) for error in self.errors(states[None]))
        return Miss(distance if self.sets_position else None, speed if self.sets_velocity else None)

    def settled_for(self, states: Floats, *, keep_position: bool) -> Goal:
        position, velocity = (as_vector(values[0]) for values in self._motion(states[None]))
        if keep_position or not self.sets_position:
            return replace(self, target=replace(self.target, velocity=velocity))
        return replace(self, target=replace(self.target, position=position, velocity=None))

    def _motion(self, states: Floats) -> tuple[Floats, Floats]:
        points = self.system.points(states.reshape(-1, states.shape[2]))[:, self.point].reshape(len(states), -1, 3)
        return points[:, -1], (points[:, -1] - points[:, 0]) * self.system.fps


@dataclass(frozen=True, eq=False)
class PoseGoal(Goal):
    target: PoseTarget

    @property
    def sets_position(self) -> bool:
        return not self.target.velocity_only

    @property
    def sets_velocity(self) -> bool:
        return self.target.previous is not None

    def errors(self, states: Floats) -> tuple[Floats, Floats]:
        wanted = np.tile(self._wanted, (len(states), 1))
        errors = self.system.pose_error(states.reshape(wanted.shape), wanted).reshape(*states.shape[:2], -1)
        return errors[:, -1], (errors[:, -1] - errors[:, 0]) * self.system.fps

    def miss(self, states: Floats) -> Miss:
        if not self.sets_position:  # In another pose, the same rates of the controls move the points differently.
            return Miss(None, float(np.abs(self.errors(states[None])[1]).max()))
        gaps = self.system.points(self._wanted) - self.system.points(states)
        speed = float(np.linalg.norm(gaps[-1] - gaps[0], axis=1).max()) * self.system.fps
        return Miss(float(np.linalg.norm(gaps[-1], axis=1).max()), speed if self.sets_velocity else None)

    def settled_for(self, states: Floats, *, keep_position: bool) -> Goal:
        if not self.sets_position:
            return replace(self, target=replace(self.target, pose=states[-1], previous=states[0]))
        pose = self.target.pose if keep_position else states[-1]
        return replace(self, target=replace(self.target, pose=pose, previous=None))

    @property
    def _wanted(self) -> Floats:
        return np.array([pose for pose in (self.target.previous, self.target.pose) if pose is not None])


def goal_of(system: System, target: Target, bell: Bell) -> Goal:
    if isinstance(target, PoseTarget):
        return PoseGoal(system, bell, target)
    return PointGoal(system, bell, target, system.point(target.point))


def shortfall(miss: Miss, tolerance: Miss) -> float:
    """The miss as a multiple of the tolerance: 1 or less is met. A simulation that gave no number misses by inf."""
    pairs = (miss.distance, tolerance.distance), (miss.speed, tolerance.speed)
    shares = [size / most for size, most in pairs if size is not None and most]
    return max(shares) if np.isfinite(shares).all() else np.inf
