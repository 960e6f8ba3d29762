"""Collecting rigid pieces, shapes and contact points into a body."""

from __future__ import annotations

import numpy as np

from kinograph.model import Body, Capsule, ContactPoint, Floats, as_vector


class Assembly:
    """Everything is given in the frame of the joint that carries it."""

    def __init__(self, joints: int) -> None:
        self._masses, self._moments, self._inertias = np.zeros(joints), np.zeros((joints, 3)), np.zeros((joints, 3, 3))
        self._shapes: list[Capsule] = []
        self._points: list[ContactPoint] = []

    def add_mass(self, joint: int, mass: float, centre: Floats, inertia: Floats) -> None:
        self._masses[joint] += mass
        self._moments[joint] += mass * centre
        self._inertias[joint] += inertia + _point_inertia(mass, centre)

    def add_shape(self, joint: int, start: Floats, end: Floats, start_radius: float, end_radius: float) -> None:
        self._shapes.append(Capsule(joint, as_vector(start), as_vector(end), float(start_radius), float(end_radius)))

    def add_point(
        self, name: str, part: str, joint: int, position: Floats, radius: float, spread: float, is_foot: bool = False
    ) -> None:
        self._points.append(ContactPoint(name, part, joint, as_vector(position), float(radius), float(spread), is_foot))

    def body(self, kind: str, size: float, parts: dict[str, int]) -> Body:
        centres = self._moments / np.where(self._masses > 0, self._masses, 1)[:, None]
        shifts = np.array([_point_inertia(mass, centre) for mass, centre in zip(self._masses, centres, strict=True)])
        shapes, points = tuple(self._shapes), tuple(self._points)
        return Body(self._masses, centres, self._inertias - shifts, kind, float(size), parts, shapes, points)


def axial_inertia(axis: Floats, along: float, across: float) -> Floats:
    """The inertia of a solid of revolution about a unit axis."""
    return across * np.eye(3) + (along - across) * np.outer(axis, axis)


def _point_inertia(mass: float, position: Floats) -> Floats:
    return mass * (position @ position * np.eye(3) - np.outer(position, position))
