"""What a laboratory records: markers, and forces from the ground."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from kinograph.model._arrays import Bools, Floats, about, freeze
from kinograph.model._motion import Origin


@dataclass(frozen=True, eq=False)
class Markers:
    """Labelled points at a constant frame rate. Where one is not `seen`, its position is zero."""

    names: tuple[str, ...]
    positions: Floats = field(metadata=about("frame", "marker", "xyz", unit="m"))
    seen: Bools = field(metadata=about("frame", "marker"))
    fps: float
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        freeze(self, "positions", (None, len(self.names), 3))
        freeze(self, "seen", self.positions.shape[:2], np.bool_)


@dataclass(frozen=True, eq=False)
class GroundForces:
    """What each plate pushes the body with, and that push's moment about the origin, at some of `Motion.file_times`.

    Attributes:
        corners: Those of each plate's top, in order round it, if the file gives them.
    """

    names: tuple[str, ...]
    times: Floats = field(metadata=about("sample", unit="s"))
    forces: Floats = field(metadata=about("sample", "plate", "xyz", unit="N"))
    moments: Floats = field(metadata=about("sample", "plate", "xyz", unit="N m"))
    corners: Floats | None = field(default=None, metadata=about("plate", "corner", "xyz", unit="m"))

    def __post_init__(self) -> None:
        freeze(self, "times", (None,))
        for name in "forces", "moments":
            freeze(self, name, (len(self.times), len(self.names), 3))
        if self.corners is not None:
            freeze(self, "corners", (len(self.names), 4, 3))
