"""The movable effective root of Fang and Pollard's Appendix C.

The tree stays as it is. The root's slides take whatever position, velocity and acceleration put a chosen point on its
path. Any such point is the centre of mass of some body, so the force kernel gives its motion and all derivatives.
"""

from __future__ import annotations

import numpy as np

from kinograph.mechanics._dynamics.derivatives import Derivatives
from kinograph.mechanics._dynamics.dynamics import Dynamics
from kinograph.model import Body, Floats, Vector


class EffectiveRoot:
    """Converts (N, 3, D) states between two meanings of the root's slides: the skeleton's, and where the point is.

    Args:
        model: Its free DOFs must include the root's slides.
        point: A joint and a position in its frame, such as a hand or a sole. By default, the centre of mass.
    """

    def __init__(self, model: Derivatives, point: tuple[int, Vector] | None = None) -> None:
        skeleton, body = model.dynamics.skeleton, model.dynamics.body
        self.slides = skeleton.slides(0)
        self._axes = skeleton.dof_axes[self.slides]
        if not np.allclose(self._axes @ self._axes.T, np.eye(len(self._axes))) or (skeleton.parents < 0).sum() > 1:
            raise ValueError("an effective root needs one root joint, whose slides are at right angles")
        masses, centres = body.masses / body.mass, body.centres.copy()
        if point is not None:
            masses = np.eye(skeleton.joint_count)[point[0]]
            centres[point[0]] = point[1]
        marker = Body(masses, centres, np.zeros_like(body.inertias))
        self._dynamics = Dynamics(skeleton, marker, ball_joints=model.dynamics._tree[4], gravity=0.0)
        self._derivatives = Derivatives(self._dynamics, model.free)

    def path(self, states: Floats) -> Floats:
        """(N, 3, 3): the point's world position, velocity and acceleration."""
        q, qd, qdd = np.ascontiguousarray(states.swapaxes(0, 1))
        sums, force = self._dynamics._sums(q, qd), self._dynamics.aggregate_force(q, qd, qdd)
        return np.stack([sums[:, :3], sums[:, 9:12], force[:, :3]], axis=1)  # The mass is 1.

    def path_rates(self, states: Floats) -> Floats:
        """(N, 3, 3, 3, D): derivatives of `path` by pose, velocity and acceleration."""
        of_acceleration = self._derivatives.force_rates(states, 3).reshape(len(states), 3, 3, -1)
        rates = np.zeros((len(states), 3, *of_acceleration.shape[1:]))
        rates[:, 2], rates[:, 1, :, 0] = of_acceleration, of_acceleration[:, :, 1] / 2
        rates[:, 0, :, 0] = rates[:, 1, :, 1] = of_acceleration[:, :, 2]
        return rates

    def from_skeleton(self, states: Floats) -> Floats:
        """The same motion, with the point's own path in the root's slides."""
        rooted = states.copy()
        rooted[:, :, self.slides] = self.path(states) @ self._axes.T
        return rooted

    def to_skeleton(self, rooted: Floats) -> Floats:
        """The skeleton's states that put the point on the path that is in the root's slides."""
        states = rooted.copy()
        states[:, :, self.slides] += rooted[:, :, self.slides] - self.path(rooted) @ self._axes.T
        return states

    def slide_rates(self, states: Floats) -> Floats:
        """(N, 3, slides, 3 D): how the slides that `to_skeleton` gives depend on the other DOFs."""
        rates = self.path_rates(states)
        rates[..., self.slides] = 0.0
        return -self._axes @ rates.reshape(len(states), 3, 3, -1)

    def slide_curvature(self, states: Floats, weights: Floats) -> Floats:
        """Second derivatives of (N, 3, slides) weights . those slides, as `Derivatives.force_curvature` gives them."""
        pulls = np.zeros((3, len(states), 6))
        pulls[..., :3] = -weights.swapaxes(0, 1) @ self._axes
        curvature = self._derivatives.force_curvature(states, pulls[2])
        # Those of position and velocity are among those of acceleration: d(pdd)/d(qdd) is dp/dq, for one.
        curvature[..., 0] += self._derivatives.force_curvature(states, pulls[0])[..., 5]
        if np.abs(pulls[1]).max() > 1e-12 * np.abs(pulls).max():
            of_velocity = self._derivatives.force_curvature(states, pulls[1])
            curvature[..., 0] += of_velocity[..., 3] / 2
            curvature[..., [1, 3]] += of_velocity[..., 5:]
        return curvature
