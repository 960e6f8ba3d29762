"""A clip as a transition meets it: where the body is going, and which feet are down."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kinograph.contact import detect_contacts
from kinograph.mechanics import Dynamics, contact_positions, forward_kinematics, turn_about_y
from kinograph.model import Body, Bools, Contacts, Floats, Motion, Skeleton, Support

# For an adult, in metres and seconds.
_WHILE, _LEVEL = 0.06, 0.015
_SLIPPING, _STOPPING = 0.12, 0.07


def feet_of(body: Body) -> dict[str, tuple[int, int]]:
    """Each foot's rear and front contact points. A paw's are the same."""
    found = {part: [k for k in own if body.points[k].is_foot] for part, own in body.points_by_part.items()}
    return {part: (points[0], points[min(len(points) - 1, 1)]) for part, points in found.items() if points}


@dataclass(frozen=True, eq=False)
class Seam:
    """The F feet have two points each, rear and front, which are given by their soles.

    Attributes:
        down: (F, 2): which points bear weight.
        places: Where each point of a foot that is down rests when it has stopped slipping and lies flat.
        homes: (F, 3): where each foot is on average, from the centre of mass.
        delays: (F,): how long that stopping takes.
        points, rests: All K contact points, and which of those that are not of feet are supports.
    """

    com: Floats
    velocity: Floats
    heading: float
    floor: float
    soles: Floats
    sole_velocities: Floats
    down: Bools
    places: Floats
    homes: Floats
    delays: Floats
    points: Floats
    rests: Bools

    def moved(self, turn: float, shift: Floats) -> Seam:
        rotation = turn_about_y(turn).T
        points = {name: getattr(self, name) @ rotation + shift for name in ("com", "soles", "places", "points")}
        vectors = {name: getattr(self, name) @ rotation for name in ("velocity", "sole_velocities", "homes")}
        return replace(self, heading=self.heading + turn, floor=self.floor + float(shift[1]), **points, **vectors)

    def foot_heading(self, foot: int) -> float:
        x, _, z = self.places[foot, 1] - self.places[foot, 0]
        return float(np.arctan2(x, z)) if x or z else self.heading


class Approach:
    """The frames of a clip up to a transition. For the second clip they are given backwards, with `sense` -1."""

    def __init__(self, motion: Motion, poses: Floats, body: Body, sense: int) -> None:
        skeleton, self.fps, self.sense, self.scale = motion.skeleton, motion.fps, sense, body.scale
        feet = np.array(list(feet_of(body).values()), np.int64).reshape(-1, 2)
        self.points = contact_positions(skeleton, body, poses)
        self._undersides = self.points - np.outer([point.radius for point in body.points], [0, 1, 0])
        self.soles, self._feet = self._undersides[:, feet], [body.points_by_part[part] for part in feet_of(body)]
        self._is_other = np.array([not point.is_foot for point in body.points], bool)
        self.com = Dynamics(skeleton, body).centroidal(poses).com
        self._detect = partial(detect_contacts, Motion(skeleton, poses, motion.fps), body, belt=(0.0, 0.0))
        self._contacts = (
            self._detect() if body.points else Contacts(np.zeros(len(poses), np.int8), np.zeros((len(poses), 0), bool))
        )
        self._left = _leftward(skeleton, body, poses)

    def _near(self, frame: int, seconds: float) -> slice:
        reach = max(round(seconds * self.scale**0.5 * self.fps), 1)
        return slice(max(frame - reach, 0), frame + reach + 1)

    def heading(self, frame: int) -> float:
        """The hips swing with each step, so it is their mean over about a step on each side."""
        x, _, z = self._left[self._near(frame, 0.3)].sum(axis=0)
        return float(np.arctan2(-z, x))

    def seam(self, frame: int, named: Bools | None = None) -> Seam:
        """`named` says which contact points belong to supports, in place of what is found."""
        soles, time_scale, contacts = self.soles[frame], self.scale**0.5, self._contacts
        velocity, sole_velocities = self._velocity(frame), (soles - self.soles[frame - 1]) * self.fps
        if contacts.support[frame] == Support.UNSEEN:  # It has stepped up onto something, which is its floor now.
            contacts = self._detect(floor=float(self._undersides[frame, :, 1].min()))
        touching = contacts.touching[frame] if named is None else named
        is_level = soles[..., 1] < soles[..., 1].min(axis=1, keepdims=True) + _LEVEL * self.scale
        found = is_level & np.array([touching[own].any() for own in self._feet], bool)[:, None]
        rests = self._is_other & touching
        places, delays = soles.copy(), np.zeros(len(soles))
        for foot in np.flatnonzero(found.any(axis=1)):
            main = int(found[foot, 1])
            if not found[foot].all():  # The other point comes down level with it.
                along = soles[foot, 1 - main] - soles[foot, main]
                flat = along * [1, 0, 1] * np.linalg.norm(along) / (np.linalg.norm(along[::2]) + 1e-9)
                places[foot, 1 - main] = soles[foot, main] + flat
            if np.linalg.norm(sole_velocities[foot, found[foot]], axis=1).max() > _SLIPPING * time_scale:
                delays[foot] = _STOPPING * time_scale
                places[foot] += sole_velocities[foot, main] * [1, 0, 1] * delays[foot] / 3
        floor = float(soles[found][:, 1].min() if found.any() else contacts.floor_under(self.com[frame]))
        stride = self._near(frame, 0.5)
        return Seam(
            com=self.com[frame],
            velocity=self.sense * velocity,
            heading=self.heading(frame),
            floor=floor,
            soles=soles,
            sole_velocities=self.sense * sole_velocities,
            down=found,
            places=places,
            homes=self.soles[stride].mean(axis=(0, 2)) - self.com[stride].mean(axis=0),
            delays=delays,
            points=self.points[frame],
            rests=rests,
        )

    def _velocity(self, frame: int) -> Floats:
        """Of the centre of mass, by a parabola through the last frames. A difference would lag, as in a fall."""
        frames = np.arange(min(self._near(frame, _WHILE).start, frame - 1), frame + 1)
        return np.polyfit((frames - frame) / self.fps, self.com[frames], min(len(frames) - 1, 2))[-2]


def _leftward(skeleton: Skeleton, body: Body, poses: Floats) -> Floats:
    """(N, 3): from the right hip to the left one. A body without hips has the x axis of its rest pose."""
    for limb in "thigh", "hind_limb":
        hips = [body.parts.get(f"{side}_{limb}", -1) for side in ("left", "right")]
        if min(hips) >= 0:
            positions = forward_kinematics(skeleton, poses, hips).positions
            return positions[:, 0] - positions[:, 1]
    heaviest = [int(np.argmax(body.masses))]
    at_rest = forward_kinematics(skeleton, np.zeros((1, skeleton.dof_count)), heaviest).rotations[0, 0]
    return forward_kinematics(skeleton, poses, heaviest).rotations[:, 0] @ at_rest[0]
