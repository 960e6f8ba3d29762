"""The move that takes one cycle to the next, and any share of it.

Points on the floor are complex numbers z + ix, so a turn about the vertical is a product with exp(i angle).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinograph.mechanics import forward_kinematics, move_poses, turn_about_y
from kinograph.model import Floats, Motion, Skeleton

Plan = NDArray[np.complex128]


def to_plan(points: Floats) -> Plan:
    return np.asarray(points[..., 2] + 1j * points[..., 0])


def from_plan(plan: Plan, heights: Floats) -> Floats:
    return np.stack([plan.imag, heights, plan.real], axis=-1)


class Stride(NamedTuple):
    """In one cycle, the point `pivot` moves by `travel` along an arc, and the figure turns by `turn` radians."""

    pivot: Floats
    travel: Floats
    turn: float

    @classmethod
    def between(cls, before: Floats, after: Floats) -> Stride:
        """The move that best takes (K, 3) points to others."""
        pivot, arrival = before.mean(axis=0), after.mean(axis=0)
        return cls(pivot, arrival - pivot, float(np.angle(np.vdot(to_plan(before - pivot), to_plan(after - arrival)))))

    @property
    def is_none(self) -> bool:
        return not (self.turn or self.travel.any())

    def straightened(self) -> Stride:
        """As far as along the arc, but in the direction in which it sets off."""
        ahead = turn_about_y(-self.turn / 2) @ self.travel
        ahead[::2] /= np.sinc(self.turn / (2 * np.pi))
        return Stride(self.pivot, ahead, 0.0)

    def after(self, cycles: Floats) -> tuple[Floats, Floats]:
        """The turn about the world's Y axis and the shift that follows it, for (N,) numbers of cycles."""
        turns = self.turn * cycles
        chords = turn_about_y(turns / 2) @ self.straightened().travel
        chords[:, ::2] *= np.sinc(turns / (2 * np.pi))[:, None]
        return turns, self.pivot + cycles[:, None] * chords - turn_about_y(turns) @ self.pivot

    def move_points(self, points: Floats, cycles: Floats) -> Floats:
        """(N, K, 3) points, each frame moved on by its number of cycles."""
        turns, shifts = self.after(cycles)
        return points @ turn_about_y(turns).mT + shifts[:, None]

    def misses(self, before: Floats, after: Floats) -> Floats:
        """How far it leaves each of (K, 3) points from where it should be a cycle later."""
        return np.asarray(np.linalg.norm(self.move_points(before[None], np.ones(1))[0] - after, axis=1))

    def move_poses(self, skeleton: Skeleton, poses: Floats, cycles: Floats, fixed: list[int]) -> Floats:
        return poses if self.is_none else move_poses(skeleton, poses, *self.after(cycles), fixed=fixed)


def fixed_joints(motion: Motion) -> list[int]:
    """The joints that never move in the world, such as a scene's root. Travel must not be handed to them."""
    positions, rotations = forward_kinematics(motion.skeleton, motion.sample_poses(200))
    ranges = np.maximum(np.ptp(positions, axis=0).max(axis=1), np.ptp(rotations, axis=0).max(axis=(1, 2)))
    return [int(joint) for joint in np.flatnonzero(ranges < 1e-6)]
