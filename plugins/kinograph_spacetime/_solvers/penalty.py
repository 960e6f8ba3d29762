"""The banded solver's merit function: each bound is a spring that sets in smoothly.

For a bound g <= 0, the penalty is the least over slacks s > 0 of (g + s)^2 / (2 softness) - barrier ln s. It is defined
for any g, so a start may be as wrong as it likes, and as both numbers shrink it becomes the constraint itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.model import Floats
from kinograph.optimize import Linearisation, Program

_FADE = 5.0
"""In tolerances. Beyond this the barrier fades, or thousands of far bounds would outweigh the cost."""


class Bounds:
    """A program's finite bounds, each as a g that must not be positive."""

    def __init__(self, program: Program) -> None:
        upper, lower = np.flatnonzero(np.isfinite(program.upper)), np.flatnonzero(np.isfinite(program.lower))
        self._rows, self._count = np.r_[upper, lower], len(program.lower)
        self._signs = np.r_[np.ones(len(upper)), -np.ones(len(lower))]
        self._limits = np.r_[program.upper[upper], -program.lower[lower]]

    def change(self, of_constraints: Floats) -> Floats:
        return self._signs * of_constraints[self._rows]

    def gaps(self, point: Linearisation) -> Floats:
        return self.change(point.constraints) - self._limits

    def multipliers(self, forces: Floats) -> Floats:
        """For each constraint, from the forces of its bounds."""
        return self.weights(self._signs * forces)

    def weights(self, stiffness: Floats) -> Floats:
        return np.bincount(self._rows, stiffness, self._count).astype(np.float64, copy=False)


class Springs(NamedTuple):
    """The state of every bound. Force times slack is the barrier, and softness times force is gap plus slack."""

    gaps: Floats
    slacks: Floats
    forces: Floats


class Penalty(NamedTuple):
    softness: float
    barrier: float

    @property
    def width(self) -> float:
        """Of the rounded corner at g = 0."""
        return float(np.sqrt(self.softness * self.barrier))

    def springs(self, gaps: Floats) -> Springs:
        larger = (np.sqrt(gaps * gaps + 4 * self.width**2) + np.abs(gaps)) / 2
        slacks = np.where(gaps < 0, larger, self.width**2 / larger)
        return Springs(gaps, slacks, self.barrier / slacks)

    def stretch(self, springs: Springs) -> float:
        """The part of the penalty that is owed to violation."""
        return self.softness / 2 * float(springs.forces @ springs.forces)

    def total(self, springs: Springs) -> float:
        return self.stretch(springs) + self.barrier * float(np.log1p(self._reach / springs.slacks).sum())

    def fading(self, springs: Springs) -> Floats:
        """What the fading takes off each force."""
        share = springs.slacks / (springs.slacks + self.softness * springs.forces)
        return self.barrier / (self._reach + springs.slacks) * share

    def rise(self, before: Springs, after: Springs) -> Floats:
        """Of each bound's penalty, without the fading."""
        stretch = self.softness / 2 * (after.forces**2 - before.forces**2)
        return stretch - self.barrier * np.log(after.slacks / before.slacks)

    @property
    def _reach(self) -> float:
        return _FADE + 2 * self.width
