"""The shape system. Its controls and its state are both the world positions of its particles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kinograph.mechanics import forward_kinematics
from kinograph.model import Floats, Ints
from kinograph.modes import Modes
from kinograph.regions import named_vertex
from kinograph.systems import ControlLimits, Edits, SurfaceSystem
from kinograph_kinodynamics._shapes.particles import Particles, in_lanes

if TYPE_CHECKING:
    from kinograph_kinodynamics._shapes.kernel import Drive, Model

_FRAMES_AT_ONCE = 64
_LONGEST_TURN = 0.45
"""Radians of the clusters' own vibration between their impulses. Its frequency is then right to 1%."""


@dataclass(frozen=True, eq=False)
class Springs:
    """Each particle's natural frequency in rad/s, or 0 if it is rigid; their damping ratio; and the clusters' pull.

    Attributes:
        cohesion: In 1/s^2.
        steps, stride, propagators: As in the kernel's `Model`.
    """

    frequencies: Floats
    ratio: float
    cohesion: float
    steps: int
    stride: int
    propagators: Floats


def springs_of(frequencies: Floats, ratio: float, cohesion: float, fps: float) -> Springs:
    turn = math.sqrt(cohesion) / fps / _LONGEST_TURN
    steps, stride = max(math.ceil(turn), 1), max(math.floor(1 / turn), 1) if turn else 1
    step, omega = 1 / (fps * steps), np.where(frequencies > 0, frequencies, 1.0)
    spread = np.emath.sqrt(ratio**2 - 1) or 1e-5  # At critical damping the two roots would be one.
    slow, fast = omega * (spread - ratio), omega * (-spread - ratio)
    first, second = np.exp(slow * step) / (slow - fast), np.exp(fast * step) / (slow - fast)
    matrices = [slow * second - fast * first, first - second, omega**2 * (second - first), slow * first - fast * second]
    return Springs(frequencies, ratio, cohesion, steps, stride, in_lanes((np.real(matrices) * (frequencies > 0)).T))


@dataclass(frozen=True, eq=False)
class ShapeSystem(SurfaceSystem):
    """Meshes whose vertices follow their morphs and skin loosely.

    Attributes:
        weights: (frames, morphs) for all the meshes, one after another.
    """

    weights: Floats
    particles: Particles
    springs: Springs

    @property
    def control_names(self) -> tuple[str, ...]:
        names = [mesh.name for mesh in self.meshes for _ in range(len(mesh.vertices))]
        return tuple(names[vertex] for vertex in self.particles.members.tolist() for _ in range(3))

    def kinematic(self, frames: Ints) -> Floats:
        return self.simulate(frames, 0.0)

    def simulate(self, frames: Ints, window: float, edits: Edits | None = None) -> Floats:
        frames = self.checked(frames)
        length = self.frames_in(min(window, self.frame_count / self.fps))
        starts = np.minimum(np.maximum(frames - length, self.lead_in), frames)
        windows, states = np.column_stack([starts, frames, frames]), self._states(len(frames))
        if edits is None:
            for first in range(0, len(frames), _FRAMES_AT_ONCE):
                self._run(windows[first : first + _FRAMES_AT_ONCE], states[first : first + _FRAMES_AT_ONCE])
        else:
            for row, offsets in enumerate(edits.offsets):
                self.edited(edits.first, offsets)._run(windows[row : row + 1], states[row : row + 1])
        return states

    def simulate_fully(self) -> Floats:
        lead_in, states = self.lead_in, self._states(self.frame_count)
        states[:lead_in] = self.kinematic(np.arange(lead_in))
        self._run(np.array([[lead_in, lead_in, self.frame_count - 1]]), states[lead_in:])
        return states

    def modes(self) -> Modes:
        """The softest spring, out by as much as the clip's largest accelerations can put any particle.

        The clusters only stiffen the modes, which makes none of them die away more slowly.
        """
        is_soft, ratio = self.springs.frequencies > 0, self.springs.ratio
        if not is_soft.any():
            return Modes(*np.zeros((4, 0)))
        omega, peaks = self.springs.frequencies[is_soft], self._largest_accelerations()[is_soft]
        # The area under the size of the impulse response: what the worst drive does, over what a steady one does.
        gain = 1 / math.tanh(math.pi * ratio / 2 / math.sqrt(1 - ratio**2)) if ratio < 1 else 1.0
        offset, kick = gain * (peaks / omega**2).max(), ((1 + gain) * peaks / omega + peaks / self.fps).max()
        return Modes(np.array([omega.min()]), np.array([ratio]), np.array([offset]), np.array([kick]))

    def points(self, states: Floats) -> Floats:
        return states.reshape(len(states), len(self.particles.members), 3)

    def vertices(self, states: Floats) -> NDArray[np.float32]:
        return self.points(states).astype(np.float32)[:, self.particles.owners]

    def point(self, name: str) -> int:
        return int(self.particles.owners[named_vertex(self.meshes, self.motion.skeleton, name)])

    def point_rates(self, state: Floats, point: int) -> Floats:
        """A smooth patch round the point answers for it, so that the least edit is no spike."""
        places = state.reshape(-1, 3)
        shares = np.exp(-((places - places[point]) ** 2).sum(axis=1) / (0.6 * self.particles.radius) ** 2)
        return np.kron(shares / (shares @ shares), np.eye(3))

    def pose_error(self, states: Floats, wanted: Floats) -> Floats:
        return wanted - states

    def leeway(self) -> ControlLimits:
        count = 3 * len(self.particles.members)
        return ControlLimits(np.ones(count), np.full(count, self.particles.size))

    def _states(self, count: int) -> Floats:
        return np.empty((count, 3 * len(self.particles.members)))

    def _largest_accelerations(self) -> Floats:
        peaks = np.zeros(len(self.particles.members))
        for first in range(self.lead_in, self.frame_count - 2, _FRAMES_AT_ONCE):
            places = self.points(self.kinematic(np.arange(first, min(first + _FRAMES_AT_ONCE + 2, self.frame_count))))
            peaks = np.maximum(peaks, np.linalg.norm(np.diff(places, 2, axis=0), axis=2).max(axis=0))
        return peaks * self.fps**2

    def _run(self, windows: Ints, states: Floats) -> None:
        """Only the frames that lie in some window are posed."""
        from kinograph.mechanics.simd.lanes import scratch
        from kinograph_kinodynamics._shapes.kernel import STATE_COLUMNS, simulate_windows

        frames = np.unique(np.concatenate([np.arange(start, end + 1) for start, _, end in windows.tolist()]))
        rows = np.searchsorted(frames, windows)
        tables = scratch(len(self.particles.rest), STATE_COLUMNS), scratch(1, 1)
        simulate_windows(self._model(), self._drive(frames), rows, *tables, self.points(states))

    def _drive(self, frames: Ints) -> Drive:
        from kinograph_kinodynamics._shapes.kernel import Drive

        joints = self.particles.joints.tolist()
        origins, rotations = forward_kinematics(self.motion.skeleton, self.motion.poses[frames], joints)
        matrices = rotations @ self.particles.binds
        matrices[..., 3] += origins
        columns = matrices.swapaxes(2, 3).reshape(len(frames), -1, 12)
        first, end = np.searchsorted(frames, [self.first_edit, self.first_edit + len(self.offsets)]).tolist()
        return Drive(frames, self.weights[frames], columns, self.offsets[frames[first:end] - self.first_edit], first)

    def _model(self) -> Model:
        from kinograph_kinodynamics._shapes.kernel import Model, Sparse

        particles, springs, fps = self.particles, self.springs, float(self.fps)
        morphs, bones, clusters = (
            Sparse(_fixed(each.starts), _fixed(each.numbers), _fixed(each.values))
            for each in (particles.morphs, particles.bones, particles.clusters)
        )
        rest, masses, propagators = _fixed(particles.rest), _fixed(particles.masses), _fixed(springs.propagators)
        pull = springs.cohesion * springs.stride / (fps * springs.steps)
        return Model(rest, morphs, bones, clusters, masses, propagators, pull, springs.steps, springs.stride, fps)


def _fixed(array: Any) -> Any:
    """Read-only, as it is when it comes from the cache: Numba would compile again for an array that is not."""
    view = array.view()
    view.flags.writeable = False
    return view
