"""Which of a rig's freedoms a person has, and how far they go."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from kinograph.model._arrays import Floats, about, freeze


@dataclass(frozen=True, eq=False)
class Articulation:
    """The 44-DOF human's joints, laid on a rig.

    With F for `frames`, a joint whose rotation in its parent is R has the anatomical rotation F[parent]' R F[joint].
    Its angles are the turns about its three `axes` that make that rotation.

    Attributes:
        frames: Each joint's anatomical axes (left, up, forward), as columns in its own frame.
        names: The model's name for each of a joint's three turns, or "" for a turn that the model lacks.
        limits: Infinite where there is none.
    """

    frames: Floats = field(metadata=about("joint", "xyz", "axis"))
    axes: Floats = field(metadata=about("joint", "turn", "xyz"))
    names: tuple[tuple[str, ...], ...]
    limits: Floats = field(metadata=about("joint", "turn", "end", unit="rad"))

    def __post_init__(self) -> None:
        for name in "frames", "axes":
            freeze(self, name, (len(self.names), 3, 3))
        if np.shape(self.limits) != (len(self.names), 3, 2):
            raise ValueError(f"Articulation.limits must have the shape ({len(self.names)}, 3, 2)")
