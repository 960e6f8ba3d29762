"""What a repair is asked for, and the per-frame series that it works from."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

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
    aims: Demands

    def frames(self, seconds: float) -> float:
        """An adult's seconds, in this body's frames."""
        return seconds * self.body.scale**0.5 * self.fps

    def heights(self, points: Floats, chosen: list[int] | None = None) -> Floats:
        """(N, K): above the surface, for the (N, K, 3) centres of all contact points or of the chosen ones."""
        radii = np.array([point.radius for point in self.body.points])
        return points[..., 1] - (radii if chosen is None else radii[chosen]) - self.contacts.floor_under(points)


@dataclass(frozen=True)
class Series:
    """A row for each frame.

    Attributes:
        poses: The linkage's, with no correction.
        guess: Where the centre of mass is first taken to be.
        touching: (N, K), for all contact points.
        left: The frames that stay as they are, and whose physics is not asked about.
        pinned: Those that stay as they are, while the physics around them is mended.
        targets, grips: (N, ends, 3): where touching points should be, and how firmly along each axis, from 0 to 1.
        drift: (N, 3): how far the whole body seems to be from where it belongs, since its planted points all are.
    """

    poses: Floats
    guess: Floats
    flying: Bools
    touching: Bools
    left: Bools
    pinned: Bools
    targets: Floats
    grips: Floats
    drift: Floats

    def __getitem__(self, frames: slice) -> Series:
        return replace(self, **{field.name: getattr(self, field.name)[frames] for field in fields(self)})

    def __len__(self) -> int:
        return len(self.poses)
