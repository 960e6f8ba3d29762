"""What a transition minimises. Each function makes a `Term`, whose residuals are 1 at the given size."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import Derivatives, contact_positions
from kinograph.model import GRAVITY, Floats
from kinograph_spacetime._transition.least_squares import Rows, Term

_NO_RATES = np.empty((0, 0, 0))


def torques(model: Derivatives, dofs: list[int], sizes: Floats) -> Term:
    """The joint torques of some of the model's free DOFs, over their sizes."""

    def rows(states: Floats, with_rates: bool) -> Rows:
        values, rates = model.torques(states, dofs, jacobians=with_rates)
        samples = np.repeat(np.arange(len(states)), len(dofs))
        rates = (rates / sizes[..., None]).reshape(len(samples), 3, -1) if with_rates else _NO_RATES
        return Rows((values / sizes).ravel(), samples, rates)

    return rows


def points(model: Derivatives, goals: Floats, weights: Floats, floors: Floats, softness: float) -> Term:
    """The body's K contact points keep to (N, K, 3) goals with (N, K) weights, and stay over (N, K) heights."""
    skeleton, body = model.dynamics.skeleton, model.dynamics.body
    used = np.flatnonzero(weights.any(axis=0) | np.isfinite(floors).any(axis=0))
    joints = [body.points[point].joint for point in used]
    goals, weights, floors = goals[:, used], weights[:, used], floors[:, used]

    def rows(states: Floats, with_rates: bool) -> Rows:
        positions = contact_positions(skeleton, body, states[:, 0])[:, used]
        misses = np.dstack([positions - goals, np.minimum(positions[..., 1] - floors, 0)])
        scales = np.dstack([weights, weights, weights, (misses[..., 3] < 0) / softness])
        samples, chosen, kinds = np.nonzero(scales)
        rates = _NO_RATES
        if with_rates:
            axes = model.axes(states[:, 0])
            along = np.array([model.point_rates(axes, joints, positions, axis) for axis in np.eye(3)])
            directions = np.array([0, 1, 2, 1])[kinds]  # The fourth kind of miss is a depth.
            rates = along[directions, samples, chosen, None] * scales[samples, chosen, kinds, None, None]
        return Rows((misses * scales)[samples, chosen, kinds], samples, rates)

    return rows


def ground(model: Derivatives, bounds: Floats) -> Term:
    """None of the (N, R, 6) rows, times the ground's force and torque in body weights, is positive."""
    bounds = bounds / (model.dynamics.body.mass * GRAVITY)

    def rows(states: Floats, with_rates: bool) -> Rows:
        excess = (bounds @ model.dynamics.aggregate_force(*states.swapaxes(0, 1))[..., None])[..., 0]
        samples, broken = np.nonzero(excess > 0)
        rates = _NO_RATES
        if with_rates and len(samples):
            rates = (bounds[samples, broken, None] @ model.force_rates(states)[samples]).reshape(len(samples), 3, -1)
        return Rows(excess[samples, broken], samples, rates)

    return rows
