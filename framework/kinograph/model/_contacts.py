"""The floor, and what rests on it when."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from kinograph.model._arrays import Bools, Floats, Vector, about, freeze, runs_of


class Support(IntEnum):
    """What carries the character in a frame."""

    LEAD_IN = 0
    GROUND = 1
    FLIGHT = 2
    UNSEEN = 3
    """Something that the clip does not show: a step, a chair, a bar."""


@dataclass(frozen=True, eq=False)
class Contacts:
    """Supports and flights over time.

    Attributes:
        support: A `Support` for each frame.
        touching: Which of the body's contact points bear weight.
        floor: The floor's height at `centre`.
        centre: The x and z of the middle of the action.
        slope: Its rise for each metre along x and along z. Capture floors are seldom quite level.
        floor_velocity: Not zero for a treadmill or an in-place clip.
        floor_inferred: False when the user gave the floor's height.
    """

    support: NDArray[np.int8] = field(metadata=about("frame"))
    touching: Bools = field(metadata=about("frame", "point"))
    floor: float = 0.0
    centre: tuple[float, float] = (0.0, 0.0)
    slope: tuple[float, float] = (0.0, 0.0)
    floor_velocity: Vector = (0.0, 0.0, 0.0)
    floor_inferred: bool = True

    def __post_init__(self) -> None:
        freeze(self, "support", (None,), np.int8)
        freeze(self, "touching", (len(self.support), None), np.bool_)
        if not np.isin(self.support, list(Support)).all():
            raise ValueError("Contacts.support must hold values of Support")

    @property
    def flights(self) -> list[tuple[int, int]]:
        """The first airborne frame of each flight, and the first frame after it."""
        return runs_of(self.support == Support.FLIGHT)

    def floor_under(self, positions: Floats) -> Floats:
        """The floor's height below each of (..., 3) positions."""
        return self.floor + (positions[..., ::2] - self.centre) @ self.slope
