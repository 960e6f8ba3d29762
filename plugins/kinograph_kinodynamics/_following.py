"""What the built-in systems share: they follow a clip, and are set in an animator's terms."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from kinograph import InputError
from kinograph.model import Floats, Motion, Vector
from kinograph.systems import States, System

Tension = Annotated[float, Field(ge=0, le=1)]
Damping = Annotated[float, Field(gt=0, le=10)]
SLACKEST = 2 * np.pi * 1.5  # rad/s: how fast an adult's arm, or a vertex, swings by itself at a tension of 0.


@dataclass(frozen=True, eq=False)
class ClipSystem(System):
    """A system that has the frames of a motion."""

    motion: Motion

    @property
    def fps(self) -> float:
        return self.motion.fps

    @property
    def frame_count(self) -> int:
        return self.motion.frame_count

    @property
    def lead_in(self) -> int:
        return self.motion.lead_in

    def frames_in(self, window: float) -> int:
        return math.floor(window * self.fps + 1e-3)  # Files round their frame times.

    def whole_clip(self, states: States) -> Floats:
        """The states' values, which must be those of every frame."""
        if not np.array_equal(states.frames, np.arange(self.frame_count)):
            raise InputError(f"this needs all {self.frame_count} frames in order: simulate without `frames`")
        return states.values


def as_vector(values: Floats) -> Vector:
    x, y, z = values.tolist()
    return x, y, z
