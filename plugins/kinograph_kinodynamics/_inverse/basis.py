"""The edits that are worth trying for a group of goals."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kinograph.model import Floats, Ints
from kinograph_kinodynamics._inverse.bells import interpolating
from kinograph_kinodynamics._inverse.goals import VELOCITY_SECONDS, Goal, PointGoal, PoseGoal
from kinograph_kinodynamics._inverse.trials import Columns

_MOST_SINGLES = 200
"""More controls than this are never tried one by one."""
_NARROWEST = 0.3
"""Seconds: no bell is added that is narrower."""


class Basis:
    """Curves run over the frames from `first` that the goals' bells cover, within the clip."""

    def __init__(self, goals: Sequence[Goal]) -> None:
        self.goals, self.system = goals, goals[0].system
        self.first = max(min(goal.bell.frames[0] for goal in goals), self.system.lead_in)
        self.frames = np.arange(self.first, min(max(goal.bell.frames[1] for goal in goals), self.system.frame_count))

    def for_point(self, goal: PointGoal, state: Floats, weights: Floats, *, singly: bool) -> Columns:
        """The directions of weighted IK (Eq. 4.1 and 4.11), or else each control that moves the point, by itself."""
        rates = self.system.point_rates(state, goal.point) * np.sqrt(weights)
        movers = np.flatnonzero(np.abs(rates).max(axis=0) > 1e-9 * np.abs(rates).max())
        if singly and len(movers) <= _MOST_SINGLES:
            directions = _singles(movers, len(weights))
        else:
            _, gains, axes = np.linalg.svd(rates, full_matrices=False)
            directions = axes[gains > 1e-9 * gains[0]] * np.sqrt(weights)
        return _every_pair(self._curves_of(goal), _unit(directions))

    def for_poses(self, errors: Floats, weights: Floats, *, singly: bool) -> Columns:
        """Each of `pose_curves` with its own row of errors (Eq. 3.2), or else with each control by itself."""
        directions = errors * (weights > 0)
        astray = np.flatnonzero(np.abs(directions).max(axis=0) > 1e-9)
        if singly and len(astray) <= _MOST_SINGLES:
            return _every_pair(self.pose_curves, _singles(astray, len(weights)))
        useful = directions.any(axis=1)
        return Columns(self.pose_curves[useful], _unit(directions[useful]))

    def _curves_of(self, goal: Goal) -> Floats:
        """Its bell, and a wiggle if it sets a velocity.

        Wide bells that nearly coincide can tell their targets apart only by huge amounts that cancel at the targets
        and nowhere else. So a goal with a near neighbour also gets a narrower bell.
        """
        bells, own = [goal.bell], goal.bell
        gaps = [abs(other.bell.peak - own.peak) for other in self.goals if other.bell.peak != own.peak]
        narrow = max(3 * min(gaps, default=own.width), _NARROWEST * self.system.fps, 4)
        if narrow < 0.8 * own.width:
            bells.append(own._replace(width=narrow))
        heights = [bell.height(self.frames) for bell in bells if goal.sets_position]
        return np.array(heights + [bell.wiggle(self.frames) for bell in bells if goal.sets_velocity])

    @cached_property
    def pose_curves(self) -> Floats:
        """For each part of the poses' residuals, the curve that would change it alone if the system were rigid."""
        poses = [goal for goal in self.goals if isinstance(goal, PoseGoal)]
        conditions = []
        for goal in poses:
            now, before = (1.0 * (self.frames == goal.bell.peak - back) for back in (0, 1))
            rate = (now - before) * self.system.fps * VELOCITY_SECONDS
            conditions.append(np.array([now] * goal.sets_position + [rate] * goal.sets_velocity))
        curves = np.vstack([self._curves_of(goal) for goal in poses])
        return interpolating(curves, np.vstack(conditions), self.system.fps)


def _singles(controls: Ints, count: int) -> Floats:
    return 1.0 * (controls[:, None] == np.arange(count))


def _unit(directions: Floats) -> Floats:
    return directions / np.abs(directions).max(axis=1, keepdims=True)


def _every_pair(curves: Floats, directions: Floats) -> Columns:
    return Columns(np.repeat(curves, len(directions), axis=0), np.tile(directions, (len(curves), 1)))
