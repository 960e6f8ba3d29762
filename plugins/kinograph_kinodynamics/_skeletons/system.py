"""A skeleton as a kinodynamic system. Its states are poses, and its controls are offsets in its `TangentSpace`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.mechanics import Springs, Tracker, point_positions
from kinograph.model import Body, Floats, Ints
from kinograph.modes import Modes
from kinograph.systems import ClipSystem, ControlLimits, Edits
from kinograph_kinodynamics._skeletons.linear import point_rates, skeleton_modes
from kinograph_kinodynamics._skeletons.parts import skeleton_leeway


@dataclass(frozen=True, eq=False)
class SkeletonSystem(ClipSystem):
    """Its points are the joints, and then the body's contact points. `freedom` and `floors` are as in `Tracker`."""

    body: Body
    springs: Springs
    freedom: Floats = field(metadata={"dims": ("frame", "joint")})
    floors: Floats | None = field(default=None, metadata={"dims": ("frame", "point"), "unit": "m"})

    @cached_property
    def tracker(self) -> Tracker:
        return Tracker(self.motion.skeleton, self.body, self.springs)

    @cached_property
    def _places(self) -> tuple[list[int], Floats]:
        """Each point's joint, and its position in that joint's frame."""
        count, extra = self.motion.skeleton.joint_count, self.body.points
        positions = np.vstack([np.zeros((count, 3)), *(point.position for point in extra)])
        return [*range(count), *(point.joint for point in extra)], positions

    @cached_property
    def _leeway(self) -> ControlLimits:
        leeway = skeleton_leeway(self.motion, self.body, self.springs)
        for shared in leeway:
            shared.flags.writeable = False
        return leeway

    @property
    def control_names(self) -> tuple[str, ...]:
        skeleton = self.motion.skeleton
        return tuple(skeleton.names[joint] for joint in skeleton.dof_joints)

    def kinematic(self, frames: Ints) -> Floats:
        return self.motion.poses[frames]

    def simulate(self, frames: Ints, window: float, edits: Edits | None = None) -> Floats:
        length = self.frames_in(window)
        return self.tracker.follow_windows(self.motion, frames, length, self.freedom, self.floors, edits)

    def simulate_fully(self) -> Floats:
        return self.tracker.follow(self.motion, self.freedom, self.floors)

    def edited(self, first: int, offsets: Floats) -> Self:
        poses = self.motion.poses.copy()
        frames = np.arange(max(first, self.motion.lead_in), min(first + len(offsets), self.frame_count))
        poses[frames] = self.tracker.balls.add(poses[frames], offsets[frames - first])
        system = replace(self, motion=self.motion.with_poses(poses))
        vars(system)["tracker"] = self.tracker  # It does not depend on the poses.
        return system

    def modes(self) -> Modes:
        return skeleton_modes(self.motion, self.tracker, self.freedom, *self._places)

    def points(self, states: Floats) -> Floats:
        return point_positions(self.motion.skeleton, states, *self._places)

    def point(self, name: str) -> int:
        """A joint, else a body part's first joint, else a contact point."""
        joints = self.motion.skeleton.names
        known = {point.name: len(joints) + number for number, point in enumerate(self.body.points)} | self.body.parts
        if name in joints:
            return joints.index(name)
        if name not in known:
            raise InputError(f'there is no joint, part or point "{name}". {suggest(name, [*joints, *known])}')
        return known[name]

    def point_rates(self, state: Floats, point: int) -> Floats:
        joints, positions = self._places
        return point_rates(self.tracker, state, [joints[point]], positions[[point]])[0]

    def pose_error(self, states: Floats, wanted: Floats) -> Floats:
        return self.tracker.balls.subtract(np.broadcast_to(wanted, states.shape), states)

    def leeway(self) -> ControlLimits:
        return self._leeway
