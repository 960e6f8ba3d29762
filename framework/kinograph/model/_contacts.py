"""The floor, what stands on it, and what rests on them when."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinograph.errors import InputError
from kinograph.model._arrays import Bools, Floats, Ints, Vector, about, freeze, runs_of
from kinograph.model._body import Body
from kinograph.model._motion import Motion


class Support(IntEnum):
    """What carries the character in a frame."""

    LEAD_IN = 0
    GROUND = 1
    FLIGHT = 2
    UNSEEN = 3
    """Something that the clip does not show: a chair, a bar, a step that was not given."""


@dataclass(frozen=True)
class Surface:
    """The top of a step, a box or a ramp: a rectangle, seen from above.

    Attributes:
        x, z: Its extent, from low to high.
        height: At its middle.
        slope: Its rise for each metre along x and along z.
        depth: A position that is no further below it has sunk into it. One that is lower is underneath it.
    """

    x: tuple[float, float]
    z: tuple[float, float]
    height: float
    slope: tuple[float, float] = (0.0, 0.0)
    depth: float = 0.1

    def __post_init__(self) -> None:
        if not np.isfinite([*self.x, *self.z, self.height, *self.slope, self.depth]).all():
            raise ValueError("every number must be finite")
        for name, (low, high) in ("x", self.x), ("z", self.z):
            if low >= high:
                raise ValueError(f"{name} must run from low to high, but is [{low:g}, {high:g}]")

    @property
    def corners(self) -> Floats:
        """(4, 3), anticlockwise from above."""
        corners = np.array([(self.x[i], 0.0, self.z[k]) for i, k in ((0, 0), (0, 1), (1, 1), (1, 0))])
        corners[:, 1] = self.height_at(corners)
        return corners

    def height_at(self, positions: Floats) -> Floats:
        """The height of its plane at each of (..., 3) positions, within its edges or not."""
        return self.height + (positions[..., ::2] - (sum(self.x) / 2, sum(self.z) / 2)) @ self.slope

    def is_under(self, positions: Floats) -> Bools:
        """Whether each of (..., 3) positions is over it, or has sunk into it."""
        plan = positions[..., ::2]
        inset = np.minimum(plan - (self.x[0], self.z[0]), (self.x[1], self.z[1]) - plan).min(axis=-1)
        # Near an edge, a low toe has come in from the side and not through the top.
        reach = np.minimum(self.depth, 0.4 * self.depth + inset)
        return np.asarray((inset >= 0) & (self.height_at(positions) - positions[..., 1] <= reach))


def highest_under(supports: tuple[Surface, ...], positions: Floats, floor: Floats) -> tuple[Floats, Ints]:
    """The height and the index of the highest support under each position. Where there is none: `floor`, and -1."""
    heights, chosen = floor, np.full(positions.shape[:-1], -1)
    for number, surface in enumerate(supports):
        top = surface.height_at(positions)
        better = surface.is_under(positions) & ((chosen < 0) | (top > heights))
        heights, chosen = np.where(better, top, heights), np.where(better, number, chosen)
    return heights, chosen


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
        supports: The steps, boxes and ramps that the user gave.
        given: The `belt`, `flights` and `touches` that the user gave, which still hold after an edit.
    """

    support: NDArray[np.int8] = field(metadata=about("frame"))
    touching: Bools = field(metadata=about("frame", "point"))
    floor: float = 0.0
    centre: tuple[float, float] = (0.0, 0.0)
    slope: tuple[float, float] = (0.0, 0.0)
    floor_velocity: Vector = (0.0, 0.0, 0.0)
    floor_inferred: bool = True
    supports: tuple[Surface, ...] = ()
    given: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        freeze(self, "support", (None,), np.int8)
        freeze(self, "touching", (len(self.support), None), np.bool_)
        if not np.isin(self.support, list(Support)).all():
            raise ValueError("Contacts.support must hold values of Support")

    @property
    def flights(self) -> list[tuple[int, int]]:
        """The first airborne frame of each flight, and the first frame after it."""
        return runs_of(self.support == Support.FLIGHT)

    @property
    def flight_spans(self) -> list[tuple[int, int]]:
        """The last frame before each flight and the first after it, or else the clip's own ends."""
        first, last = int((self.support == Support.LEAD_IN).sum()), len(self.support) - 1
        return [(max(start - 1, first), min(end, last)) for start, end in self.flights] if last > first else []

    def check_fit(self, motion: Motion, body: Body) -> None:
        """Raises `InputError` unless these could be the contacts of this motion and body."""
        if self.touching.shape != (motion.frame_count, len(body.points)):
            frames, points = self.touching.shape
            raise InputError(
                f"the contacts are for {frames} frames and {points} points, but the motion has {motion.frame_count} "
                f"frames and the body {len(body.points)} points. Detect them again after an edit."
            )

    def floor_under(self, positions: Floats) -> Floats:
        """The height of the surface under each of (..., 3) positions: the highest support there, else the floor."""
        return self._under(positions)[0]

    def heights(self, body: Body, points: Floats, chosen: list[int] | slice = slice(None)) -> Floats:
        """(N, K): above their surfaces, for the (N, K, 3) centres of the body's contact points or of those chosen."""
        return points[..., 1] - np.array([point.radius for point in body.points])[chosen] - self.floor_under(points)

    def slope_under(self, positions: Floats) -> Floats:
        """(..., 2): that surface's rise for each metre along x and along z."""
        slopes = np.array([*(surface.slope for surface in self.supports), self.slope], dtype=np.float64)
        return slopes[self._under(positions)[1]]

    def normal_under(self, positions: Floats, touching: Bools) -> Floats:
        """(N, 3): the mean normal of the surfaces under the (N, K, 3) positions that touch, or up if none does."""
        normals = np.insert(-self.slope_under(positions), 1, 1.0, axis=2)
        total = (normals * (touching / np.linalg.norm(normals, axis=2))[:, :, None]).sum(axis=1)
        total[~touching.any(axis=1), 1] = 1
        return np.asarray(total / np.linalg.norm(total, axis=1, keepdims=True))

    def _under(self, positions: Floats) -> tuple[Floats, Ints]:
        return highest_under(self.supports, positions, self.floor + (positions[..., ::2] - self.centre) @ self.slope)
