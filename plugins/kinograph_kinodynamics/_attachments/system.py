"""The attachment system: a skeleton with joints that nothing drives, and that no edit can reach."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from kinograph.model import Floats, Ints
from kinograph.systems import Edits, Leeway
from kinograph_kinodynamics._skeletons.system import SkeletonSystem

_ROOT_WEIGHT, _ROOT_SHIFT, _ROOT_TURN = 1e-3, 0.2, 0.7  # A limb's is 1; of the body's size; in radians.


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
        return super().point_rates(state, point)[:, self._driven]

    def pose_error(self, states: Floats, wanted: Floats) -> Floats:
        return super().pose_error(states, wanted)[:, self._driven]

    def leeway(self) -> Leeway:
        """A tail hangs straight from the root, so for its targets the root may move, as a last resort."""
        skeleton, (weights, limits) = self.motion.skeleton, super().leeway()
        for top in (joint for joint in self.passive if skeleton.parents[joint] not in self.passive):
            above = np.isin(skeleton.dof_joints, skeleton.lineage(top)[:-1])
            if weights[above].any():
                continue
            for kind, limit in (skeleton.dof_slides, _ROOT_SHIFT * self.body.size), (~skeleton.dof_slides, _ROOT_TURN):
                nearest = kind & (skeleton.dof_joints == skeleton.dof_joints[above & kind].max(initial=-1))
                weights[nearest], limits[nearest] = _ROOT_WEIGHT, limit
        return Leeway(weights[self._driven], limits[self._driven])

    def _of_all_dofs(self, offsets: Floats) -> Floats:
        whole = np.zeros((*offsets.shape[:-1], self.motion.skeleton.dof_count))
        whole[..., self._driven] = offsets
        return whole
