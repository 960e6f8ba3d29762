"""The unknowns of a transition, which are B-spline control points, and least squares over them.

The two points at each end are fixed by the seams' poses and velocities. A curve lies within its control points, so
bounds on those keep a joint within its limits throughout.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import spline_basis
from kinograph.model import Floats, Ints
from kinograph_spacetime._transition.blends import eased_points


class Rows(NamedTuple):
    """R residuals, the sample of each, and their (R, orders, D) rates by the unknown DOFs' pose, velocity and so on."""

    values: Floats
    samples: Ints
    rates: Floats


Term = Callable[[Floats, bool], Rows]
"""From (N, 3, DOFs) states. The rates may be left out unless the flag asks for them."""


def design(knots: Floats, times: Floats) -> Floats:
    """(N, 3, control points)."""
    return spline_basis(knots, times).apply(np.eye(len(knots) + 2))


class Group:
    """Some DOFs on shared knots. `ends` has the frames before, at, at and after the two seams."""

    def __init__(self, dofs: Ints, knots: Floats, ends: Floats, fps: float, limits: Floats) -> None:
        self.dofs, self.knots, ends = dofs, knots, ends[:, dofs]
        # A source that is beyond a limit may come back from there.
        self.lower, self.upper = (
            np.minimum(limits[dofs, 0], ends.min(axis=0)),
            np.maximum(limits[dofs, 1], ends.max(axis=0)),
        )
        self.points = eased_points(knots, ends, fps)

    def write(self, states: Floats, times: Floats) -> None:
        states[:, :, self.dofs] = design(self.knots, times) @ self.points

    def follow(self, times: Floats, values: Floats) -> None:
        """Come as near to (N, D) values as the seams allow."""
        basis = design(self.knots, times)[:, 0]
        self.points[2:-2] += np.linalg.lstsq(basis[:, 2:-2], values - basis @ self.points)[0]
        self.points[2:-2] = np.clip(self.points[2:-2], self.lower, self.upper)


class Guide(NamedTuple):
    """For a group's D DOFs: (N, D) values to stay near, and the (D,) miss and acceleration that each cost 1."""

    values: Floats
    reach: Floats
    acceleration: Floats


def minimise(
    group: Group,
    times: Floats,
    states: Floats,
    guide: Guide,
    terms: Sequence[Term],
    *,
    tolerance: float,
    limit: int = 30,
) -> float:
    """Levenberg-Marquardt on the group's inner points. Updates them and `states`, and returns the sum of squares."""
    from scipy.linalg import cho_factor, cho_solve

    whole, width = design(group.knots, times), len(group.dofs)
    basis, weights = whole[:, :, 2:-2], np.array([guide.reach, guide.acceleration]) ** -2.0
    fixed = sum(np.kron(b.T @ b, np.diag(w)) for b, w in zip((basis[:, 0], basis[:, 2]), weights, strict=True))

    def evaluate(points: Floats, with_rates: bool) -> tuple[float, list[Rows], Floats]:
        states[:, :, group.dofs] = own = whole @ points
        misses, found = np.array([own[:, 0] - guide.values, own[:, 2]]), [term(states, with_rates) for term in terms]
        cost = (misses**2 * weights[:, None]).sum() + sum(rows.values @ rows.values for rows in found)
        return float(cost), found, misses * weights[:, None]

    damping, cost = 1e-6, evaluate(group.points, False)[0]
    for _ in range(limit if basis.shape[2] and width else 0):
        cost, found, pulls = evaluate(group.points, True)
        normal, slope = np.array(fixed), (basis[:, 0].T @ pulls[0] + basis[:, 2].T @ pulls[1]).ravel()
        for values, samples, rates in (rows for rows in found if len(rows.values)):
            jacobian = (basis[samples, : rates.shape[1]].mT @ rates).reshape(len(values), -1)
            normal += jacobian.T @ jacobian
            slope += values @ jacobian
        inner, slopes = group.points[2:-2], slope.reshape(-1, width)
        loose = np.flatnonzero(~(((inner <= group.lower) & (slopes > 0)) | ((inner >= group.upper) & (slopes < 0))))
        normal, gain = normal[np.ix_(loose, loose)], 0.0
        # Damping by the guide's own stiffness shortens the steps that stiff constraints leave open, and only those.
        metric = np.tile(guide.reach**-2.0, len(inner))[loose] * len(times) / len(inner)
        while damping < 1e7 and not gain and len(loose):
            step, trial = np.zeros(inner.size), group.points.copy()
            step[loose] = cho_solve(cho_factor(normal + np.diag(damping * metric), check_finite=False), slope[loose])
            for share in 1.0, 0.4:
                trial[2:-2] = np.clip(inner - share * step.reshape(inner.shape), group.lower, group.upper)
                if (new_cost := evaluate(trial, False)[0]) < cost:
                    group.points, gain, cost = trial, cost - new_cost, new_cost
                    damping *= 0.25 if share == 1 else 2
                    break
            else:
                damping = max(10 * damping, 1.0)
        if gain < tolerance * cost or not gain:
            break
    states[:, :, group.dofs] = whole @ group.points
    return cost
