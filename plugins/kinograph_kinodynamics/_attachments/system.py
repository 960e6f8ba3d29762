"""The attachment system: a skeleton with joints that nothing drives, and that no edit can reach."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from kinograph.model import Bools, Floats, Ints
from kinograph.systems import ControlLimits, Edits
from kinograph_kinodynamics._skeletons.system import SkeletonSystem

_ROOT_SHIFT, _ROOT_TURN = 0.2, 0.7  # The largest edits of a root: a share of the body's size, and radians.


@dataclass(frozen=True, eq=False)
class AttachmentSystem(SkeletonSystem):
    """The `passive` joints spring back to one fixed pose. Its controls are the other joints' DOFs."""

    passive: tuple[int, ...] = ()

    @cached_property
    def _driven(self) -> Ints:
        return np.flatnonzero(~np.isin(self.motion.skeleton.dof_joints, self.passive))

    @property
    def control_names(self) -> tuple[str, ...]:
        names = super().control_names
        return tuple(names[dof] for dof in self._driven)

    def simulate(self, frames: Ints, window: float, edits: Edits | None = None) -> Floats:
        return super().simulate(frames, window, edits and Edits(edits.first, self._of_all_dofs(edits.offsets)))

    def edited(self, first: int, offsets: Floats) -> Self:
        return super().edited(first, self._of_all_dofs(offsets))

    def point_rates(self, state: Floats, point: int) -> Floats:
        rates = super().point_rates(state, point)
        if point not in self.passive or self._has_mover(point):
            rates[:, self._root_dofs] = 0.0  # Moving the root slides the feet, so it is a last resort.
        return rates[:, self._driven]

    def pose_error(self, states: Floats, wanted: Floats) -> Floats:
        return super().pose_error(states, wanted)[:, self._driven]

    def leeway(self) -> ControlLimits:
        weights, limits = map(np.copy, self._leeway)
        dofs = self._root_dofs
        weights[dofs] = 1.0
        limits[dofs] = np.where(self.motion.skeleton.dof_slides[dofs], _ROOT_SHIFT * self.body.size, _ROOT_TURN)
        return ControlLimits(weights[self._driven], limits[self._driven])

    @cached_property
    def _root_dofs(self) -> Ints:
        """A tail hangs straight from the root, so only the nearest slides and turns above it can meet its targets."""
        skeleton = self.motion.skeleton
        found = np.zeros(skeleton.dof_count, bool)
        for joint in (joint for joint in self.passive if not self._has_mover(joint)):
            for kind in skeleton.dof_slides, ~skeleton.dof_slides:
                nearest = skeleton.dof_joints[self._above(joint) & kind].max(initial=-1)
                found |= kind & (skeleton.dof_joints == nearest)
        return np.flatnonzero(found)

    def _has_mover(self, joint: int) -> bool:
        return bool((self._leeway.weights[self._above(joint)] > 0).any())

    def _above(self, joint: int) -> Bools:
        """The driven DOFs that carry a joint."""
        skeleton = self.motion.skeleton
        return np.isin(skeleton.dof_joints, [each for each in skeleton.lineage(joint) if each not in self.passive])

    def _of_all_dofs(self, offsets: Floats) -> Floats:
        whole = np.zeros((*offsets.shape[:-1], self.motion.skeleton.dof_count))
        whole[..., self._driven] = offsets
        return whole
