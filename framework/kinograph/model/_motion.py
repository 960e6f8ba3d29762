"""Poses over time, and how to write them back as they came."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kinograph.model._arrays import Floats, about, freeze
from kinograph.model._skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class Origin:
    """The conventions of the file that a motion was read from.

    Attributes:
        format: The name of the file's `Format`. It is "" for a motion made here, and "reduced" for a fitted human.
        unit: Metres per file unit.
        up: The file's up axis: "x", "y" or "z", with a leading "-" if negative.
        inferred: For each of "unit", "up" and the like that was not given, the evidence in words.
        remarks: Oddities that the reader coped with.
        details: Whatever else the format's writer needs. "frame_time" is the time between frames that the file states.
    """

    format: str = ""
    unit: float = 1.0
    up: str = "y"
    inferred: dict[str, str] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Motion:
    """A skeleton's poses at a constant frame rate.

    Attributes:
        poses: (frames, DOFs): metres for slides, radians for turns.
        lead_in: How many opening frames are false, such as an added T-pose. Nodes pass them through untouched and
            keep them out of the physics.
        source_times: After a change of timing, the time in its file that each frame shows. Writers need it to keep
            morph targets and whatever else the poses do not hold in step.
    """

    skeleton: Skeleton
    poses: Floats = field(metadata=about("frame", "dof", unit="m or rad"))
    fps: float
    lead_in: int = 0
    origin: Origin = field(default_factory=Origin)
    source_times: Floats | None = field(default=None, metadata=about("frame", unit="s"))

    def __post_init__(self) -> None:
        freeze(self, "poses", (None, self.skeleton.dof_count))
        if self.source_times is not None:
            freeze(self, "source_times", (self.frame_count,))
        if not 0 < self.fps < np.inf:
            raise ValueError(f"Motion.fps must be positive, but is {self.fps}")
        if not 0 <= self.lead_in < self.frame_count:
            raise ValueError(f"Motion needs a frame after its lead-in of {self.lead_in}, but has {self.frame_count}")

    @property
    def frame_count(self) -> int:
        return len(self.poses)

    @property
    def times(self) -> Floats:
        """Seconds since frame 0."""
        return np.arange(self.frame_count, dtype=np.float64) / self.fps

    @property
    def file_times(self) -> Floats:
        """The time that each frame shows, in seconds since the first frame that was read."""
        return self.times if self.source_times is None else self.source_times

    def with_poses(self, poses: Floats, frames: Floats | None = None) -> Motion:
        """Other poses on the same rig, to be written in the same way.

        `frames` are the fractional frames of this motion that they stand for. By default they span it evenly.
        """
        if frames is None and len(poses) == self.frame_count:
            return replace(self, poses=poses)
        frames = np.linspace(0, self.frame_count - 1, len(poses)) if frames is None else frames
        return replace(self, poses=poses, source_times=np.interp(frames, np.arange(self.frame_count), self.file_times))

    def at_rate(self, fps: float) -> Motion:
        """The same frames, to be played and written at another rate, whatever rate the file stated."""
        details = {name: value for name, value in self.origin.details.items() if name != "frame_time"}
        return replace(self, fps=fps, origin=replace(self.origin, details=details), source_times=self.file_times)

    def sample_poses(self, count: int) -> Floats:
        """At most `count` poses, spread evenly over the frames after the lead-in."""
        true_poses = self.poses[self.lead_in :]
        return true_poses[:: -(-len(true_poses) // count)]
