"""A clip as a transition meets it: where the body is going, and which feet are down.

As in the paper, a support is a point that stays within a small box for a while.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from kinograph.mechanics import Dynamics, contact_positions, forward_kinematics, turn_about_y
from kinograph.model import Articulation, Body, Bools, Floats, Motion

# For an adult, in metres and seconds.
_WHILE, _STILL, _LOW, _LEVEL = 0.03, 0.3, 0.045, 0.015
_SLIPPING, STOPPING = 0.12, 0.07


def feet_of(body: Body) -> dict[str, tuple[int, int]]:
    """Each foot's rear and front contact points. A paw's are the same."""
    found: dict[str, list[int]] = {}
    for number, point in enumerate(body.points):
        if point.is_foot:
            found.setdefault(point.part, []).append(number)
    return {part: (points[0], points[min(len(points) - 1, 1)]) for part, points in found.items()}


@dataclass(frozen=True, eq=False)
class Seam:
    """The F feet have two points each, rear and front, which are given by their soles.

    Attributes:
        down: (F, 2): which points bear weight.
        places: Where each point of a foot that is down rests when it has stopped slipping and lies flat.
        delays: (F,): how long that stopping takes.
    """

    com: Floats
    velocity: Floats
    heading: float
    floor: float
    soles: Floats
    sole_velocities: Floats
    down: Bools
    places: Floats
    delays: Floats

    def moved(self, turn: float, shift: Floats) -> Seam:
        rotation = turn_about_y(turn).T
        com, soles, places = (points @ rotation + shift for points in (self.com, self.soles, self.places))
        velocity, sole_velocities = self.velocity @ rotation, self.sole_velocities @ rotation
        heading, floor = self.heading + turn, self.floor + float(shift[1])
        return replace(
            self,
            com=com,
            velocity=velocity,
            heading=heading,
            floor=floor,
            soles=soles,
            sole_velocities=sole_velocities,
            places=places,
        )

    def foot_heading(self, foot: int) -> float:
        x, _, z = self.places[foot, 1] - self.places[foot, 0]
        return float(np.arctan2(x, z)) if x or z else self.heading


class Approach:
    """The frames of a clip up to a transition. For the second clip they are given backwards, with `sense` -1."""

    def __init__(self, motion: Motion, poses: Floats, body: Body, articulation: Articulation, sense: int) -> None:
        skeleton, self.fps, self.sense, self._scale = motion.skeleton, motion.fps, sense, body.scale
        feet = np.array(list(feet_of(body).values()), np.int64).reshape(-1, 2)
        self.points = contact_positions(skeleton, body, poses)
        self.soles = (self.points - np.outer([point.radius for point in body.points], [0, 1, 0]))[:, feet]
        self.com = Dynamics(skeleton, body).centroidal(poses).com
        hips = [joint for part, joint in body.parts.items() if part.endswith(("_thigh", "hind_limb"))]
        positions, rotations = forward_kinematics(skeleton, poses, hips or [body.parts.get("pelvis", 0)])
        self._left = (
            positions[:, 0] - positions[:, 1] if len(hips) == 2 else rotations[:, 0] @ articulation.frames[0][:, 0]
        )
        if len(hips) == 2 and not next(part for part, j in body.parts.items() if j == hips[0]).startswith("left"):
            self._left = -self._left

    def _near(self, frame: int, seconds: float) -> slice:
        reach = max(round(seconds * self._scale**0.5 * self.fps), 1)
        return slice(max(frame - reach, 0), frame + reach + 1)

    def heading(self, frame: int) -> float:
        """The hips swing with each step, so it is their mean over about a step on each side."""
        x, _, z = self._left[self._near(frame, 0.3)].sum(axis=0)
        return float(np.arctan2(-z, x))

    def seam(self, frame: int, down: Bools | None = None) -> Seam:
        """`down` says for each foot whether it is a support, in place of what is found."""
        scale, pace, soles = self._scale, self._scale**0.5, self.soles[frame]
        first = self._near(frame, _WHILE).start
        velocity = (self.com[frame] - self.com[first]) * self.fps / (frame - first)
        sole_velocities = (soles - self.soles[frame - 1]) * self.fps
        speeds = np.linalg.norm(np.ptp(self.soles[first : frame + 1], axis=0), axis=2) * self.fps / (frame - first)
        lowest = self.soles[self._near(frame, 0.8), ..., 1].min(axis=(1, 2), initial=np.inf)
        floor = float(np.percentile(lowest, 30)) if soles.size else 0.0
        heights, limit = soles[..., 1] - floor, _STILL * pace + 0.25 * np.linalg.norm(velocity[::2])
        level = heights < heights.min(axis=1, keepdims=True) + _LEVEL * scale
        found = level & (heights < 2 * _LOW * scale) & (speeds < limit)
        if soles.size and not found.any() and heights.min() < 0.4 * _LOW * scale and speeds.min() < 3 * limit:
            found[
                np.unravel_index(np.where(level & (heights < _LOW * scale), speeds, np.inf).argmin(), found.shape)
            ] = True
        if down is not None:
            found = down[:, None] & np.where(found.any(axis=1, keepdims=True), found, level)

        places, delays = soles.copy(), np.zeros(len(soles))
        for foot in np.flatnonzero(found.any(axis=1)):
            main = int(found[foot, 1])
            if not found[foot].all():  # The other point comes down level with it.
                along = soles[foot, 1 - main] - soles[foot, main]
                flat = along * [1, 0, 1]
                places[foot, 1 - main] = soles[foot, main] + flat * np.linalg.norm(along) / (
                    np.linalg.norm(flat) + 1e-9
                )
            if np.linalg.norm(sole_velocities[foot, found[foot]], axis=1).max() > _SLIPPING * pace:
                delays[foot] = STOPPING * pace
                places[foot] += sole_velocities[foot, main] * [1, 0, 1] * delays[foot] / 3
        floor = float(soles[found][:, 1].min()) if found.any() else floor
        velocities = self.sense * velocity, self.sense * sole_velocities
        return Seam(
            self.com[frame], velocities[0], self.heading(frame), floor, soles, velocities[1], found, places, delays
        )
