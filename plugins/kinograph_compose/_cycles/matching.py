"""How unlike two frames are in position, velocity and acceleration, wherever they are and whichever way they face."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import low_pass, rate_at_frames, steps_to_frames
from kinograph.model import Floats, Ints
from kinograph_compose._cycles.path import to_plan

_HORIZON = 0.05  # Seconds. Velocity and acceleration count as the distance that they make in this time.
_CUTOFF = 10.0  # Hertz. Above it, derivatives are noise.


class States:
    """Each frame's landmarks about their middle, with their velocities and accelerations, all in metres."""

    def __init__(self, positions: Floats, fps: float, time_scale: float) -> None:
        steps, horizon = low_pass(np.diff(positions, axis=0) * fps, fps, _CUTOFF / time_scale), _HORIZON * time_scale
        self.shapes = positions - positions.mean(axis=1, keepdims=True)
        parts = self.shapes, horizon * steps_to_frames(steps), horizon**2 / 2 * rate_at_frames(steps, fps)
        states = np.concatenate(parts, axis=1) / np.sqrt(positions.shape[1])
        self._plan, self._heights = to_plan(states), np.ascontiguousarray(states[..., 1])
        self._squares = (states**2).sum(axis=(1, 2))

    def mismatches(self, firsts: Ints, lasts: Ints) -> Floats:
        """(firsts, lasts): the RMS distance between the states, after the turn about the vertical that suits best."""
        alike = np.abs(self._plan[firsts].conj() @ self._plan[lasts].T) + self._heights[firsts] @ self._heights[lasts].T
        return np.sqrt(np.maximum(self._squares[firsts, None] + self._squares[lasts] - 2 * alike, 0))

    def overrun(self, first: int, last: int) -> float:
        """How far after `last`, in frames, the pose of `first` truly comes back. It is a frame at most."""
        turn = np.exp(-1j * np.angle(np.vdot(self._plan[first], self._plan[last])))
        ends = []
        for frame, facing in (first, 1.0), (last, turn):
            around = self.shapes[max(frame - 1, 0) : frame + 2]
            both = np.array([self.shapes[frame], np.diff(around, axis=0).mean(axis=0)])
            ends.append(np.hstack([to_plan(both) * facing, both[..., 1]]))
        gap, step = ends[0][0] - ends[1][0], (ends[0][1] + ends[1][1]) / 2
        return float(np.clip(np.vdot(step, gap).real / (np.vdot(step, step).real + 1e-12), -1, 1))
