"""What a repair is asked for, and the per-frame series that it works from."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from kinograph.mechanics import CorrectionRig
from kinograph.model import Body, Bools, Contacts, Floats


@dataclass(frozen=True)
class Demands:
    """The settings of `repair` that shape its problems."""

    gravity: float
    friction: float
    max_force: float
    cutoff: float
    flight: bool
    balance: bool
    skating: bool
    floor: bool
    solver: str


@dataclass(frozen=True)
class Setting:
    """What holds throughout a clip. `ends` are the contact points that limbs can place."""

    fps: float
    body: Body
    contacts: Contacts
    ends: list[int]
    demands: Demands

    def frames(self, seconds: float) -> float:
        """An adult's seconds, in this body's frames."""
        return seconds * self.body.time_scale * self.fps

    def heights(self, points: Floats) -> Floats:
        return self.contacts.heights(self.body, points)

    @property
    def cutoff(self) -> float:
        return self.demands.cutoff / self.body.time_scale


@dataclass(frozen=True)
class Series:
    """A row for each frame.

    Attributes:
        poses: The correction rig's, with no correction.
        guess: Where the centre of mass is first taken to be.
        touching: (N, K), for all contact points.
        left: The frames that stay as they are, and whose physics is not asked about.
        pinned: Those that stay as they are, while the physics around them is mended.
        targets, weights: (N, ends, 3): those of the `FootLock`.
        drift: (N, 3): how far the whole body seems to be from where it belongs, since its planted points all are.
    """

    poses: Floats
    guess: Floats
    flying: Bools
    touching: Bools
    left: Bools
    pinned: Bools
    targets: Floats
    weights: Floats
    drift: Floats

    def __getitem__(self, frames: slice) -> Series:
        return replace(self, **{field.name: getattr(self, field.name)[frames] for field in fields(self)})

    def __len__(self) -> int:
        return len(self.poses)


def between_frames(values: Floats, frames: Floats) -> Floats:
    """(N, ...) values at fractional frames."""
    before = np.clip(frames.astype(np.int64), 0, len(values) - 2)
    return values[before] + ((frames - before) * (values[before + 1] - values[before]).T).T


def corrected(rig: CorrectionRig, poses: Floats, correction: Floats) -> Floats:
    """A correction is (N, free): where the centre of mass is, and then the turns."""
    result = poses.copy()
    result[:, rig.free] = correction
    result[:, :3] += correction[:, :3] - rig.com(result)
    return result
