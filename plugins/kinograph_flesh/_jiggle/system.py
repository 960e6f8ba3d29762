"""The jiggle system. Its controls move the cage's nodes. A state is a frame's number and each node's move."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kinograph import InputError
from kinograph.mechanics import skinned_vertices
from kinograph.model import Floats, Ints, SoftBody
from kinograph.modes import Modes
from kinograph.regions import named_vertex
from kinograph.systems import ControlLimits, Edits, SurfaceSystem
from kinograph_flesh._character.binding import edge_lengths
from kinograph_flesh._jiggle.binding import embedding
from kinograph_flesh._jiggle.driving import ADULT
from kinograph_flesh._jiggle.tissue import POISSON, Tissue
from kinograph_flesh._physics.elements import elements_of, in_lanes

if TYPE_CHECKING:
    from kinograph_flesh._jiggle.kernel import Drive

_FRAMES_AT_ONCE = 128
_FORGOTTEN = 1e-4  # What is left of a loop's start, once it has been rolled through.


@dataclass(frozen=True, eq=False)
class Shaking:
    """What the clip does to the flesh that is free to move.

    Attributes:
        kicks, limits: As in the kernel's `Drive`, for every frame.
        turns: (frames, joints, 4) quaternions.
        joints, shares: (elements, 2): the two joints that turn each element of the tissue most, and by how much.
        mode: The frequency, damping ratio and largest likely displacement of the softest flesh.
    """

    tissue: Tissue
    kicks: Floats
    limits: Floats
    turns: Floats
    joints: Ints
    shares: Floats
    mode: tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class JiggleSystem(SurfaceSystem):
    """Skinned meshes, plus the displacements of a cage that they are embedded in.

    Attributes:
        moved: The vertices that the cage holds. Those of props are not among them.
        owners: Each node's chief joint, or the number of joints for the world.
        shaking: None if no node is free.
        period: How many frames the clip takes to repeat, or 0. A loop's windows reach back round its end.
    """

    cage: SoftBody
    moved: Ints
    owners: Ints
    shaking: Shaking | None
    period: int

    @property
    def control_names(self) -> tuple[str, ...]:
        names = (*self.motion.skeleton.names, "world")
        return tuple(names[joint] for joint in np.repeat(self.owners, 3))

    @property
    def size(self) -> float:
        return float(np.ptp(self.cage.nodes, axis=0).max())

    def kinematic(self, frames: Ints) -> Floats:
        frames = self.checked(frames)
        return np.column_stack([frames, self._offsets_at(frames).reshape(len(frames), self.cage.nodes.size)])

    def simulate(self, frames: Ints, window: float, edits: Edits | None = None) -> Floats:
        frames = self.checked(frames)
        if edits is not None:
            trials = (self.edited(edits.first, offsets) for offsets in edits.offsets)
            return np.vstack([trial.simulate(frames[[row]], window) for row, trial in enumerate(trials)])
        states, length = self.kinematic(frames), self.frames_in(min(window, self._longest_memory()))
        true = np.flatnonzero(frames >= self.lead_in)
        for first in range(0, len(true), _FRAMES_AT_ONCE):
            rows = true[first : first + _FRAMES_AT_ONCE]
            windows = [np.arange(self._start(end, length), end + 1) for end in frames[rows].tolist()]
            states[rows, 1:] += self._run(windows, 1).reshape(len(rows), -1)
        return states

    def simulate_fully(self) -> Floats:
        states, first = self.kinematic(np.arange(self.frame_count)), self.lead_in
        frames = np.arange(self._start(first, self.frames_in(self._longest_memory())), self.frame_count)
        states[first:, 1:] += self._run([frames], self.frame_count - first).reshape(self.frame_count - first, -1)
        return states

    def modes(self) -> Modes:
        """The dampers are in proportion to the masses, so all modes die away alike and one stands for them all.

        A small character counts as an adult, or the same threshold would cut its wobbles short.
        """
        if self.shaking is None:
            return Modes(*np.zeros((4, 0)))
        frequency, ratio, offset = self.shaking.mode
        offset *= max(ADULT / self.size, 1)
        return Modes(*np.array([[frequency], [ratio], [offset], [2 * offset * frequency]]))

    def points(self, states: Floats) -> Floats:
        frames, rows = np.unique(states[:, 0].astype(np.int64), return_inverse=True)
        points = np.hstack([skinned_vertices(mesh, self.motion, frames) for mesh in self.meshes])[rows]
        shares = embedding(self.cage)
        for placed, state in zip(points, states, strict=True):
            placed[self.moved] += shares @ state[1:].reshape(-1, 3)
        return points

    def vertices(self, states: Floats) -> NDArray[np.float32]:
        parts = np.array_split(states, -(-len(states) // _FRAMES_AT_ONCE))
        return np.concatenate([self.points(part).astype(np.float32) for part in parts])

    def point(self, name: str) -> int:
        return named_vertex(self.meshes, self.motion.skeleton, name)

    def point_rates(self, state: Floats, point: int) -> Floats:
        """A smooth patch of the cage answers for a vertex, so that the least edit is no spike."""
        from scipy.sparse.csgraph import dijkstra

        shares, row = np.zeros(len(self.cage.nodes)), np.flatnonzero(self.moved == point)
        if len(row):
            corners, lengths = self.cage.elements[self.cage.holders[row[0]]], edge_lengths(self.cage)
            distances = dijkstra(lengths, indices=corners, min_only=True)
            shares = np.exp(-((distances / (0.1 * self.size)) ** 2))
            shares /= shares @ shares
        return np.kron(shares, np.eye(3)).astype(np.float64)

    def pose_error(self, states: Floats, wanted: Floats) -> Floats:
        if (wanted[:, 0] != states[:, 0]).any():
            raise InputError("flesh cannot stop or pose its skeleton, so a pose and its velocity must be the source's.")
        return wanted[:, 1:] - states[:, 1:]

    def leeway(self) -> ControlLimits:
        return ControlLimits(np.ones(self.cage.nodes.size), np.full(self.cage.nodes.size, self.size / 4))

    def _longest_memory(self) -> float:
        if not self.period or self.shaking is None:
            return self.frame_count / self.fps
        frequency, ratio, _ = self.shaking.mode
        return -math.log(_FORGOTTEN) / (frequency * min(ratio, 0.15 / ratio))

    def _start(self, end: int, length: int) -> int:
        return end - length if self.period else max(end - length, self.lead_in)

    def _offsets_at(self, frames: Ints) -> Floats:
        rows, offsets = frames - self.first_edit, np.zeros((len(frames), *self.cage.nodes.shape))
        inside = (rows >= 0) & (rows < len(self.offsets))
        offsets[inside] = self.offsets[rows[inside]]
        return offsets

    def _run(self, windows: list[Ints], kept: int) -> Floats:
        """(windows, kept, N, 3) displacements at the last frames of each window, which starts with none."""
        results = np.zeros((len(windows), kept, *self.cage.nodes.shape))
        if (shaking := self.shaking) is None:
            return results
        from kinograph.mechanics.simd.lanes import scratch
        from kinograph_flesh._jiggle.kernel import State, advance

        tissue, frames = shaking.tissue, np.unique(np.concatenate(windows))
        elements, drive = elements_of(tissue.body, tissue.modulus, POISSON), self._drive(shaking, frames)
        nodes, step, turns = np.array(tissue.nodes), 1 / (self.fps * tissue.steps), scratch(len(elements.table), 4)
        for window, result in zip(windows, results, strict=True):
            displacements, velocities, forces = np.zeros((3, len(nodes), 4))
            state = State(displacements, velocities, forces, turns)
            advance(elements, nodes, tissue.steps, step, drive, np.searchsorted(frames, window), state, result)
            if not np.isfinite(result).all():
                raise InputError(f"the flesh diverged by frame {window[-1]}: raise the tension or the damping")
        return results

    def _drive(self, shaking: Shaking, frames: Ints) -> Drive:
        """Frames before the first true one are those of a loop's last lap, which no edit touches."""
        from kinograph_flesh._jiggle.kernel import Drive

        shown = self.lead_in + (frames - self.lead_in) % self.period if self.period else frames
        kicks = shaking.kicks[shown]
        if len(self.offsets):
            before, now, after = (self._offsets_at(np.maximum(frames + shift, self.lead_in)) for shift in (-1, 0, 1))
            kicks -= (before - 2 * now + after) * self.fps * (frames > self.lead_in)[:, None, None]
        turns = np.empty((len(frames), *in_lanes(np.zeros((len(shaking.joints), 4))).shape))
        last = np.zeros((len(shaking.joints), 4))
        for row, frame in enumerate(shown):
            chief, second = shaking.turns[frame][shaking.joints.T] * shaking.shares.T[..., None]
            blend = chief + _aligned(second, chief)
            last = _aligned(blend, last)
            turns[row] = in_lanes(last)
        return Drive(kicks, shaking.limits[shown], turns)


def _aligned(quaternions: Floats, others: Floats) -> Floats:
    return np.where(np.einsum("ij,ij->i", quaternions, others)[:, None] < 0, -quaternions, quaternions)
