"""The mass distribution of capsules."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kinograph.model import Capsule, Floats
from kinograph_rig._body.assembly import Assembly, axial_inertia


def solid_inertia(shapes: Sequence[Capsule], mass: float) -> tuple[Floats, Floats]:
    """The centre, and the inertia about it, of evenly dense capsules. Where they overlap, each counts."""
    assembly = Assembly(1)
    for shape in shapes:
        along = np.subtract(shape.end, shape.start)
        length = float(np.linalg.norm(along))
        axis = along / length if length else np.array([0.0, 1.0, 0.0])
        for place, square, thickness in _discs(length, shape.start_radius, shape.end_radius):
            volume = np.pi * square * thickness
            inertia = axial_inertia(axis, volume * square / 2, volume * square / 4)
            assembly.add_mass(0, volume, shape.start + place * axis, inertia)
    solid = assembly.body("creature", 1.0, {})
    return solid.centres[0], solid.inertias[0] * mass / solid.mass


def _discs(length: float, first: float, last: float) -> list[tuple[float, float, float]]:
    """Place, squared radius and thickness of slices at Gauss's points, which sum two caps and a cone exactly."""
    nodes, weights = np.polynomial.legendre.leggauss(3)

    def cap(centre: float, radius: float, low: float, high: float) -> list[tuple[float, float, float]]:
        half = radius * (high - low) / 2
        heights = radius * low + half * (nodes + 1)
        return list(zip(centre + heights, radius**2 - heights**2, half * weights, strict=True))

    if length <= abs(first - last):  # One ball holds the other.
        return cap(0.0 if first > last else length, max(first, last), -1, 1)
    sine = (first - last) / length
    shares, span = (nodes + 1) / 2, length * (1 - sine**2)
    squares = (first + shares * (last - first)) ** 2 * (1 - sine**2)
    cone = zip(first * sine + shares * span, squares, span * weights / 2, strict=True)
    return [*cap(0.0, first, -1, sine), *cone, *cap(length, last, sine, 1)]
