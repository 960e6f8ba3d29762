"""The gaps between capsules."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinograph.mechanics import Derivatives, point_positions
from kinograph.model import Capsule, Floats, Ints
from kinograph.optimize._quantities import Loads, Quantity


@dataclass(frozen=True)
class Clearances(Quantity):
    """The gap between each of K pairs of `shapes`, negative where they overlap. Joint -1 is the world.

    Attributes:
        reach: From half of this, in metres, a gap levels off. Pairs that are farther apart then cost nearly nothing.
    """

    shapes: tuple[Capsule, ...]
    pairs: tuple[tuple[int, int], ...]
    reach: float = 0.16

    def values(self, model: Derivatives, states: Floats) -> Floats:
        return self._nearest(model, states)[0]

    def rates(self, model: Derivatives, states: Floats) -> Floats:
        _, points, normals = self._nearest(model, states)
        return model.point_rates(model.axes(states[:, 0]), self._touching, points, normals, group=2)

    def loads(self, model: Derivatives, states: Floats, weights: Floats) -> Loads:
        _, points, normals = self._nearest(model, states)
        return Loads(None, self._touching, points, np.repeat(weights, 2, axis=1)[..., None] * normals)

    def _nearest(self, model: Derivatives, states: Floats) -> tuple[Floats, Floats, Floats]:
        from kinograph.optimize._clearance_kernel import find_nearest

        joints, ends, radii, pairs = self._tables
        world = point_positions(model.dynamics.skeleton, states[:, 0], joints.tolist(), ends)
        gaps = np.full((len(states), len(pairs)), 0.75 * self.reach)
        points, normals = np.zeros((2, len(states), 2 * len(pairs), 3))
        find_nearest(world, radii, pairs, self.reach, gaps, points, normals)
        return gaps, points, normals

    @cached_property
    def _touching(self) -> Ints:
        """The two joints of each pair."""
        return np.array([self.shapes[shape].joint for pair in self.pairs for shape in pair])

    @cached_property
    def _tables(self) -> tuple[Ints, Floats, Floats, Ints]:
        """The joint, position and radius of each end of each shape, and the pairs."""
        joints = np.repeat([shape.joint for shape in self.shapes], 2)
        ends = np.array([end for shape in self.shapes for end in (shape.start, shape.end)])
        radii = np.array([radius for shape in self.shapes for radius in (shape.start_radius, shape.end_radius)], float)
        return joints, ends, radii, np.array(self.pairs, dtype=np.int64)
