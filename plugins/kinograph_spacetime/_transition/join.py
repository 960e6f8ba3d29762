"""The record of a transition, and how it compares with the usual blends between the same ends."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from kinograph.mechanics import Dynamics, rate_at_frames, step_velocities, steps_to_frames
from kinograph.model import Body, Bools, Floats, Motion
from kinograph_spacetime._transition.blends import cross_fade, inertialized


@dataclass(frozen=True, eq=False)
class Join:
    """Frames `start` to `end` (exclusive) of a joined motion are new, in these `dofs`.

    Attributes:
        leave, enter: The times, in the two clips, of the frames on either side.
        leaving, arriving: What each clip would do from the one of those frames to the other.
        turn, shift: The second clip was turned about Y by these radians, and then shifted by these metres.
        supports: Each contact point that is held, with its frames.
        drift: The most that one of them moves over the floor, in metres.
        belt_speeds: How fast the floor moves under each clip, in m/s. It does if the clip is in place.
    """

    start: int
    end: int
    leave: float
    enter: float
    dofs: Bools = field(metadata={"dims": ("dof",)})
    leaving: Floats = field(metadata={"dims": ("frame", "dof")})
    arriving: Floats = field(metadata={"dims": ("frame", "dof")})
    free_joints: tuple[int, ...]
    turn: float = 0.0
    shift: tuple[float, ...] = (0.0, 0.0, 0.0)
    is_physical: bool = False
    supports: tuple[tuple[str, int, int], ...] = ()
    drift: float = 0.0
    belt_speeds: tuple[float, ...] = (0.0, 0.0)
    remarks: tuple[str, ...] = ()

    def linear(self, motion: Motion) -> Floats:
        """The poses of the new frames, by a cross-fade."""
        return self._mixed(motion, cross_fade(motion.skeleton, self.leaving, self.arriving))

    def inertial(self, motion: Motion) -> Floats:
        before = motion.poses[self.start - 2 : self.start]
        return self._mixed(motion, inertialized(motion.skeleton, before, self.arriving))

    def _mixed(self, motion: Motion, poses: Floats) -> Floats:
        return np.where(self.dofs, poses, motion.poses[self.start : self.end])

    def efforts(self, motion: Motion, body: Body) -> dict[str, float]:
        """The free joints' squared torque from seam to seam, in N^2 m^2 s, by differences of the frames."""
        skeleton, poses, found = motion.skeleton, motion.poses[self.start - 2 : self.end + 2].copy(), {}
        dynamics = Dynamics(skeleton, body, ball_joints=True)
        is_free = np.isin(skeleton.dof_joints, self.free_joints) & ~skeleton.dof_slides
        ways = {"spacetime": poses[2:-2].copy(), "linear": self.linear(motion), "inertial": self.inertial(motion)}
        for name, between in ways.items():
            poses[2:-2] = between
            steps = step_velocities(skeleton, poses, motion.fps)
            torques = dynamics.joint_torques(poses, steps_to_frames(steps), rate_at_frames(steps, motion.fps))
            found[name] = float((torques[1:-1, is_free] ** 2).sum() / motion.fps)
        return found
