"""What a skeleton weighs, what its parts are, and where it can touch the floor."""

from __future__ import annotations

from dataclasses import dataclass, field

from kinograph.model._arrays import Floats, Vector, about, freeze

ADULT_SIZE = 1.75
"""In metres. Thresholds are stated for a body of this size."""


@dataclass(frozen=True)
class Capsule:
    """A solid piece of the figure, between two points in a joint's frame, with a radius at each."""

    joint: int
    start: Vector
    end: Vector
    start_radius: float
    end_radius: float


@dataclass(frozen=True)
class ContactPoint:
    """A small sphere that can bear weight.

    Attributes:
        name: Such as "left_heel".
        part: The label that it shares with its neighbours, such as "left_foot".
        position: Its centre, in the joint's frame.
        radius: How far above the floor its centre is when it touches.
        spread: The radius of the patch that it presses on the floor.
        is_foot: Whether the character normally stands on it.
    """

    name: str
    part: str
    joint: int
    position: Vector
    radius: float
    spread: float
    is_foot: bool = False


@dataclass(frozen=True, eq=False)
class Body:
    """The physical side of a skeleton: one rigid link for each joint, weightless for helper bones.

    Attributes:
        centres: Each link's centre of mass, in its joint's frame.
        inertias: About that centre, in the joint's axes.
        kind: "humanoid" or "creature".
        size: A humanoid's stature, or the stature of a person of about the creature's build. Tolerances scale with it.
        parts: The joint at which each labelled part begins: "pelvis", "left_thigh" and so on.
    """

    masses: Floats = field(metadata=about("joint", unit="kg"))
    centres: Floats = field(metadata=about("joint", "xyz", unit="m"))
    inertias: Floats = field(metadata=about("joint", "row", "column", unit="kg m^2"))
    kind: str = "creature"
    size: float = ADULT_SIZE
    parts: dict[str, int] = field(default_factory=dict)
    shapes: tuple[Capsule, ...] = ()
    points: tuple[ContactPoint, ...] = ()

    def __post_init__(self) -> None:
        joints = len(self.masses)
        freeze(self, "masses", (joints,))
        freeze(self, "centres", (joints, 3))
        freeze(self, "inertias", (joints, 3, 3))
        if (self.masses < 0).any() or self.mass <= 0:
            raise ValueError("Body.masses must not be negative, nor all zero")
        used = [*self.parts.values(), *(shape.joint for shape in self.shapes), *(p.joint for p in self.points)]
        if not all(0 <= joint < joints for joint in used):
            raise ValueError(f"Body.parts, shapes and points must name joints from 0 to {joints - 1}")

    @property
    def mass(self) -> float:
        return float(self.masses.sum())

    @property
    def points_by_part(self) -> dict[str, list[int]]:
        """The numbers of each part's contact points."""
        parts = [point.part for point in self.points]
        return {part: [k for k, each in enumerate(parts) if each == part] for part in dict.fromkeys(parts)}

    @property
    def scale(self) -> float:
        """Size relative to an adult."""
        return self.size / ADULT_SIZE

    @property
    def time_scale(self) -> float:
        """How times and speeds grow with size, under the same gravity."""
        return float(self.scale**0.5)
