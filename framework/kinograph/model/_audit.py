"""What was measured on a motion, and what was found wrong with it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from kinograph.model._arrays import Bools, Floats
from kinograph.model._body import Body
from kinograph.model._contacts import Contacts
from kinograph.model._motion import Motion
from kinograph.model._paths import BallisticPath


@dataclass(frozen=True, eq=False)
class Measures:
    """Named per-frame series, each (frames,) or (frames, 3), with NaN where a measure is undefined."""

    series: dict[str, Floats] = field(metadata={"dims": ("frame", "xyz"), "units_field": "units"})
    units: dict[str, str]
    figures: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "series", {name: np.asarray(v, dtype=np.float64) for name, v in self.series.items()})
        if len({len(values) for values in self.series.values()}) > 1:
            raise ValueError("Measures.series must all have the same number of frames")
        if missing := [name for name in (*self.series, *self.figures) if name not in self.units]:
            raise ValueError(f"Measures.units lacks {', '.join(missing)}")


@dataclass(frozen=True)
class Flight:
    """How well frames `start` to `end` (exclusive) obey free fall. `docs/audit.md` defines each figure.

    Attributes:
        gravity: The fitted acceleration of the centre of mass, in g.
        gravity_margin: How far capture error alone could move that fit. It is large for short flights.
        path_error: RMS metres from the nearest ballistic path under the expected gravity.
        swerve: The largest horizontal distance from that path, in metres.
        straightness: Largest distance from the line between the ends, seen from above, over the line's length.
        linear_momentum_error: Largest departure from the mean horizontal momentum, over the mean's size.
        angular_momentum_error: The same for angular momentum.
        angular_momentum_drift: That departure itself, in m^2/s for each kilogram.
        ideal_frames: How long the same arc would take under the expected gravity.
        ideal_rise: How much higher the arc would peak in the same time, in metres.
        implied_size: The body size, in metres, at which the timing would be right.
        path: The ballistic path between the flight's two ends.
    """

    start: int
    end: int
    gravity: float
    gravity_margin: float
    path_error: float
    swerve: float
    straightness: float | None
    linear_momentum_error: float | None
    angular_momentum_error: float | None
    angular_momentum_drift: float
    ideal_frames: int | None
    ideal_rise: float
    implied_size: float | None
    path: BallisticPath


@dataclass(frozen=True)
class Fault:
    """One thing that breaks physics in frames `start` to `end` (exclusive).

    Attributes:
        size: The measured amount, in `unit`.
        severity: From 0 (at the tolerance) towards 1 (glaring). Faults are ranked by it.
        text: The fault in an animator's words.
    """

    kind: str
    start: int
    end: int
    size: float
    unit: str
    severity: float
    text: str


@dataclass(frozen=True)
class Stretch:
    """Frames `start` to `end` (exclusive), and in words why they were left as they are."""

    start: int
    end: int
    reason: str


@dataclass(frozen=True)
class SkippedRanges:
    """What a repair did not dare or manage to change."""

    stretches: tuple[Stretch, ...] = ()

    def mask(self, frame_count: int) -> Bools:
        """Which frames are in a stretch."""
        mask = np.zeros(frame_count, dtype=bool)
        for stretch in self.stretches:
            mask[stretch.start : stretch.end] = True
        return mask


@dataclass(frozen=True, eq=False)
class Audit:
    """The verdict on a clip: a score from 0 to 100, its flights, its faults worst first, and remarks in words.

    Attributes:
        untouched: For a repaired clip, the stretches that were left as they are.
    """

    score: float
    flights: tuple[Flight, ...]
    faults: tuple[Fault, ...]
    remarks: tuple[str, ...] = ()
    untouched: tuple[Stretch, ...] = ()


@dataclass(frozen=True, eq=False)
class Assessment:
    """A motion with all that was found out about it."""

    motion: Motion
    body: Body
    contacts: Contacts
    measures: Measures
    audit: Audit

    def __post_init__(self) -> None:
        self.contacts.check_fit(self.motion, self.body)


@dataclass(frozen=True)
class Histogram:
    """Frames counted in equal bins from `low` to `high`. The end bins also hold all that lies beyond them."""

    low: float
    high: float
    counts: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class AuditSummary:
    """The little that a library's overview needs of one clip.

    Attributes:
        gravities: The fitted gravity of each flight that is long enough to tell, in g.
        histograms: Shapiro and Lee's normalised errors. `docs/libraries.md` names them.
    """

    score: float
    expected_gravity: float
    gravities: tuple[float, ...]
    histograms: dict[str, Histogram]
