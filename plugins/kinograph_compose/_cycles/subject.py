"""A clip, with all that is worked out once for every cycle that is tried in it."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from kinograph import InputError
from kinograph.contact import detect_contacts
from kinograph.model import Body, Contacts, Floats, Ints, Motion
from kinograph_compose._cycles.landmarks import landmarks_of
from kinograph_compose._cycles.path import Stride, fixed_joints, from_plan, to_plan

Path = Literal["auto", "follow", "straight"]

# Less than these in a cycle is drift, which must not add up.
_LEAST_TURN = math.radians(6)
_LEAST_TRAVEL = 0.06  # Metres for an adult, along the floor or up from it.
_BELT_SHARE = 0.15  # Of a treadmill's run.


class Subject:
    """`poses` and `positions`, those of the landmarks, leave out the lead-in. So do frame numbers in this package."""

    def __init__(self, motion: Motion, body: Body | None, contacts: Contacts | None, path: Path) -> None:
        _check_fit(motion, body, contacts)
        self.motion, self.skeleton, self.fps, self.body, self.path = motion, motion.skeleton, motion.fps, body, path
        self.landmarks, self.fixed = landmarks_of(motion, body), fixed_joints(motion)
        self.scale, self.poses = self.landmarks.scale, motion.poses[motion.lead_in :]
        self.positions = self.landmarks.positions(self.poses)
        self.contacts = contacts or detect_contacts(motion, body) if body and body.points else None
        self.floor_velocity = np.array(self.contacts.floor_velocity if self.contacts else (0.0, 0.0, 0.0))

    @property
    def adult_fps(self) -> float:
        """The frame rate at which an adult would show the same movement. Small figures move faster."""
        return self.fps * self.landmarks.time_scale

    def without_drift(self, travel: Floats, turn: Floats, frames: Floats) -> tuple[Floats, Floats]:
        """What a loop keeps of (N, 3) travels and (N,) turns that take these numbers of frames."""
        turn = np.where(np.abs(turn) < (1e-6 if self.path == "follow" else _LEAST_TURN), 0.0, turn)
        belt_runs, least = np.linalg.norm(self.floor_velocity) * frames / self.fps, _LEAST_TRAVEL * self.scale
        goes = (turn != 0) | (np.abs(to_plan(travel)) > np.maximum(least, _BELT_SHARE * belt_runs))
        climbs = np.abs(travel[:, 1]) > least
        return np.where(np.column_stack([goes, climbs, goes]), travel, 0.0), turn

    def kept(self, stride: Stride, frames: float) -> Stride:
        travel, turn = self.without_drift(stride.travel[None], np.array([stride.turn]), np.array([frames]))
        return Stride(stride.pivot, travel[0], float(turn[0]))

    def jumps(self, firsts: Ints, lasts: Ints) -> tuple[Floats, Floats]:
        """If these stretches were looped as they are: the farthest that a landmark would jump, and the turn."""
        pivots = self.positions[firsts].mean(axis=1, keepdims=True)
        before, after = self.positions[firsts] - pivots, self.positions[lasts] - pivots
        turn = np.angle((to_plan(before).conj() * to_plan(after)).sum(axis=1))
        travel, turn = self.without_drift(after.mean(axis=1), turn, (lasts - firsts).astype(np.float64))
        carried = from_plan(to_plan(before) * np.exp(1j * turn)[:, None], before[..., 1]) + travel[:, None]
        return np.linalg.norm(after - carried, axis=2).max(axis=1), turn


def _check_fit(motion: Motion, body: Body | None, contacts: Contacts | None) -> None:
    if body is not None and len(body.masses) != motion.skeleton.joint_count:
        raise InputError(f"the body has {len(body.masses)} links, but the motion {motion.skeleton.joint_count} joints.")
    if body is not None and contacts is not None:
        contacts.check_fit(motion, body)
