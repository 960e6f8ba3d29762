"""The unknowns of a transition, which are B-spline control points.

The two points at each end are fixed by the seams' poses and velocities. A curve lies within its control points, so
bounds on those keep a joint within its limits throughout.
"""

from __future__ import annotations

import itertools

import numpy as np

from kinograph.mechanics import spline_basis
from kinograph.model import Floats, Ints
from kinograph_spacetime._transition.blends import eased_points


class Group:
    """Some DOFs on shared knots. `ends` has the frames before, at, at and after the two seams."""

    def __init__(self, dofs: Ints, knots: Floats, ends: Floats, fps: float, limits: Floats) -> None:
        self.dofs, self.knots = dofs, knots
        self.points = eased_points(knots, ends[:, dofs], fps)
        # A source that is beyond a limit may come back from there.
        self.lower = np.minimum(limits[dofs, 0], ends[:, dofs].min(axis=0))
        self.upper = np.maximum(limits[dofs, 1], ends[:, dofs].max(axis=0))

    def design(self, times: Floats) -> Floats:
        """(N, 3, control points): the weights for value, velocity and acceleration."""
        return spline_basis(self.knots, times).apply(np.eye(len(self.points)))

    def write(self, states: Floats, times: Floats) -> None:
        states[:, :, self.dofs] = spline_basis(self.knots, times).apply(self.points)

    def moved(self, step: Floats) -> Floats:
        """The points after a step of the inner ones, which stops at the limits."""
        points = self.points.copy()
        points[2:-2] = np.clip(points[2:-2] + step[2:-2], self.lower, self.upper)
        return points

    def follow(self, times: Floats, values: Floats) -> None:
        """Come as near to (N, D) values as the seams allow."""
        basis, step = self.design(times)[:, 0], np.zeros(self.points.shape)
        step[2:-2] = np.linalg.lstsq(basis[:, 2:-2], values - basis @ self.points)[0]
        self.points = self.moved(step)


def knots_through(edges: list[float], duration: float, span: float) -> Floats:
    """Knots about `span` apart, which fall on the `edges` unless that would crowd them."""
    breaks = [0.0]
    for edge in edges:
        if min(edge - breaks[-1], duration - edge) > 0.5 * span:
            breaks.append(edge)
    pieces = itertools.pairwise([*breaks, duration])
    return np.concatenate([[0], *(np.linspace(a, b, max(round((b - a) / span), 1) + 1)[1:] for a, b in pieces)])
