"""Simulating trial edits of a group of goals, without building an edited system for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinograph.model import Floats
from kinograph.systems import Edits, System
from kinograph_kinodynamics._inverse.goals import Goal

_PROBE = 2e-4
"""The size of a finite difference, in metres or radians."""
_BATCH = 4_000_000
"""The most offsets that are held for one call of the simulator."""


class Columns(NamedTuple):
    """M ways to edit: each is one of (M, K) curves over time, times one of (M, C) directions of the controls."""

    curves: Floats
    directions: Floats

    def offsets(self, amounts: Floats) -> Floats:
        return (self.curves.T * amounts) @ self.directions


def joined(parts: Sequence[Columns]) -> Columns:
    return Columns(np.vstack([part.curves for part in parts]), np.vstack([part.directions for part in parts]))


@dataclass
class Simulator:
    """A system's kinodynamics, with a count of the windows that were simulated."""

    system: System
    window: float
    count: int = 0

    @property
    def memory(self) -> int:
        """How many frames back a state can depend on: its window, and ample for the velocity at its start."""
        return math.ceil((self.window + 0.2) * self.system.fps) + 4

    def states(self, goal: Goal, first: int, offsets: Floats) -> Floats:
        """(frames, S) states of a goal's frames, with (K, C) offsets from frame `first` on."""
        seen = self._seen(goal, first)
        return self._run(goal, first + seen.start, offsets[None, seen])[0]

    def responses(self, goal: Goal, first: int, offsets: Floats, residual: Floats, columns: Columns) -> Floats:
        """(X, M): how much of a goal's residual each column takes away, by finite differences."""
        seen = self._seen(goal, first)
        curves = columns.curves[:, seen]
        felt = np.flatnonzero(curves.any(axis=1))
        responses = np.zeros((len(residual), len(curves)))
        size = max(_BATCH // (offsets[seen].size * len(goal.frames)), 1)
        for start in range(0, len(felt), size):
            some = felt[start : start + size]
            trials = offsets[seen] + _PROBE * curves[some, :, None] * columns.directions[some, None]
            responses[:, some] = (residual - goal.residuals(self._run(goal, first + seen.start, trials))).T / _PROBE
        return responses

    def _seen(self, goal: Goal, first: int) -> slice:
        return slice(max(goal.bell.peak - 1 - self.memory - first, 0), goal.bell.peak + 1 - first)

    def _run(self, goal: Goal, first: int, trials: Floats) -> Floats:
        frames = np.tile(goal.frames, len(trials))
        self.count += len(frames)
        edits = Edits(first, np.repeat(trials, len(goal.frames), axis=0))
        return self.system.simulate(frames, self.window, edits).reshape(len(trials), len(goal.frames), -1)
