"""The rig and the frame rate that all the motions of an expression share: those of its first clip."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from kinograph import InputError
from kinograph.model import Appearance, Articulation, Body, Floats, Motion
from kinograph_compose._language.dofs import Dofs
from kinograph_compose._language.intervals import Interval, Source, Track
from kinograph_compose._timing import resample

_LATEST = 1e6  # Seconds.


@dataclass(frozen=True, eq=False)
class Stage:
    """`inputs` are the files that have been read for it, which must not be overwritten."""

    motion: Motion
    body: Body
    articulation: Articulation
    appearance: Appearance | None = None
    inputs: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if not self.motion.skeleton.dof_count:
            raise InputError("the first clip has no joint that can move")

    @property
    def fps(self) -> float:
        return self.motion.fps

    def frames(self, seconds: float) -> int:
        """The nearest whole number."""
        if not abs(seconds) <= _LATEST:
            raise InputError(f"a time must be within {_LATEST:,.0f} s of zero, but this is {seconds:g} s")
        return math.floor(seconds * self.fps + 0.5 + 1e-6)

    def seconds(self, start: int, end: int) -> str:
        return f"{start / self.fps:.2f} to {end / self.fps:.2f} s"

    def shares(self, motion: Motion) -> bool:
        """Whether the motion's poses mean the same on this rig."""
        ours, theirs = self.motion.skeleton, motion.skeleton
        return ours.shares_channels(theirs) and np.array_equal(ours.offsets, theirs.offsets)

    def admit(self, motion: Motion, label: str) -> Dofs:
        """A clip on this rig, at any rate. It keeps its times, so false opening frames are undefined."""
        if not self.shares(motion):
            raise InputError(f'"{label}" is not on the rig of the first clip. Pass it through rig.match_rig')
        true = replace(motion, poses=motion.poses[motion.lead_in :], lead_in=0, source_times=None)
        if not math.isclose(motion.fps, self.fps, rel_tol=1e-6):
            true = resample(true, rate=self.fps)
        times = motion.file_times[motion.lead_in :] if motion is self.motion else None
        return self.whole(true.poses, label, self.frames(motion.lead_in / motion.fps), times)

    def whole(self, poses: Floats, label: str, start: int = 0, times: Floats | None = None) -> Dofs:
        """Poses that define every DOF from frame `start` on."""
        source = Source(poses, np.full(len(poses), np.nan) if times is None else times)
        interval = Interval(start, start + len(poses), (Track(source, label, Fraction(-start)),))
        return Dofs([((interval,), np.ones(poses.shape[1], dtype=bool))])
