"""Solving one gap: the root and support limbs by IK over the whole interval, and the other limbs by least torque."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import Derivatives, contact_positions, limb_chains, smoothstep
from kinograph.model import GRAVITY, Bools, Floats
from kinograph_spacetime._transition import terms
from kinograph_spacetime._transition.chart import Chart
from kinograph_spacetime._transition.curves import Group, knots_through
from kinograph_spacetime._transition.least_squares import Guide, LeastSquares, Term
from kinograph_spacetime._transition.steps.schedule import ContactSchedule
from kinograph_spacetime._transition.steps.stances import HeldPoint

# For an adult, in metres and seconds.
_SPAN, _RUNNING_SPAN, _MOST_DRIFT = 0.055, 0.04, 0.004
# What costs 1: a support's miss; a force that the ground cannot supply, in body weights; torques, in those x metres.
_FIRM, _EXCESS, _LIMB_TORQUE, _TRUNK_TORQUE = 0.0007, 0.04, 0.003, 0.005
MOST_EXCESS = 0.08


class Solved(NamedTuple):
    """`poses` are the chart's, at every frame from seam to seam.

    Attributes:
        free_joints: The rig's joints that minimise torque.
        drift: The most that one of the `supports` moves, in metres. It `is_firm` if that is little.
        excess: The RMS, in body weights, of the force that the ground cannot supply.
    """

    poses: Floats
    free_joints: tuple[int, ...]
    supports: list[HeldPoint]
    drift: float
    is_firm: bool
    excess: float


class Crossing:
    """The `undefined` DOFs are solved for. `poses` run from the frame before one seam to the frame after the other.

    Those DOFs fall into three groups: `support`, `free`, and `blended` for the turns that the human model lacks.
    """

    def __init__(
        self,
        chart: Chart,
        poses: Floats,
        undefined: Bools,
        fps: float,
        coefficients: int,
        schedule: ContactSchedule | None,
    ) -> None:
        self.chart, self.schedule, self._given, self._fps = chart, schedule, poses[1:-1], fps
        self._scale, self._duration = chart.body.scale, (len(poses) - 3) / fps
        self._weight, self._moves_root = chart.body.mass * GRAVITY, bool(undefined[0])
        edges = [edge for edge in (schedule.flight_edges() if schedule else ()) if 0 < edge < self._duration]
        span = min((_RUNNING_SPAN if edges else _SPAN) * self._scale**0.5, self._duration / 4)
        fine, coarse = knots_through(edges, self._duration, span), np.linspace(0, self._duration, coefficients - 2)
        self.times = (fine[:-1, None] + np.outer(np.diff(fine), [1 / 6, 1 / 2, 5 / 6])).ravel()

        self._is_trunk, carries = self._roles()
        unknown, ends = undefined & (chart.names != ""), poses[[0, 1, -2, -1]]
        self.support = Group(np.flatnonzero(unknown & carries), fine, ends, fps, chart.limits)
        self.free = Group(np.flatnonzero(unknown & ~carries), coarse, ends, fps, chart.limits)
        self.blended = Group(np.flatnonzero(undefined & ~unknown), fine, ends, fps, chart.limits)
        self.states = self._states(self.times)
        self._eased = self.states[:, 0].copy()

    def _roles(self) -> tuple[Bools, Bools]:
        """Which DOFs are the trunk's, and which carry the body: the root, its trunk, and limbs with a support."""
        skeleton, body, owners = self.chart.skeleton, self.chart.body, self.chart.skeleton.dof_joints
        held = [body.points[hold.point].joint for hold in self.schedule.holds] if self.schedule else []
        supports = {joint for each in held for joint in skeleton.lineage(each)}
        tops = [chain[0] for chain in limb_chains(skeleton, body) if chain]
        tops += owners[self.chart.names == "neck_flex"].tolist()
        limbs = {joint for top in tops for joint in skeleton.subtree(top)}
        is_trunk = ~np.isin(owners, list(limbs)) & (owners > 0)
        is_toe = np.isin(skeleton.parents[owners], list(supports & limbs))
        return is_trunk, np.isin(owners, [0, *supports]) | is_toe | (is_trunk & self._moves_root)

    def _states(self, times: Floats) -> Floats:
        from scipy.interpolate import CubicSpline

        given = CubicSpline(np.arange(len(self._given)) / self._fps, self._given)
        states = np.stack([given(times, order) for order in range(3)], axis=1)
        for group in self.support, self.free, self.blended:
            group.write(states, times)
        return states

    def solve(self, *, physical: bool) -> Solved:
        """The two groups move each other, so they are solved in turn, as the supports are made firmer."""
        if not len(self.support.dofs):
            return self._finish()
        guide = self._support_guide(physical)
        for slack, tolerance in (6.0, 3e-2), (1.0, 1e-2):
            self.relax_limbs(1e-2)
            self._place_body(guide, slack, physical / slack, tolerance)
        solved = self._finish()
        for slack in 0.5, 0.25:
            if solved.is_firm or (physical and solved.excess > 2 * MOST_EXCESS):
                break
            self._place_body(guide, slack, physical, 1e-2)
            if (firmer := self._finish()).drift < 0.9 * solved.drift:
                solved = firmer
        return solved

    def limb_problem(self) -> tuple[Guide, list[Term]]:
        """Squared torque. A light pull keeps a wrist from being a flywheel."""
        dofs, count = self.free.dofs, len(self.free.dofs)
        model = Derivatives(self.chart.dynamics, dofs)
        sizes = np.where(self._is_trunk[dofs], _TRUNK_TORQUE, _LIMB_TORQUE) * self._weight * self._scale
        found = [terms.torques(model, list(range(count)), sizes)]
        if self.schedule:
            goals, weights, floors = self.schedule.targets(self.times, 1, 0)
            moved = [model.moves(point.joint).any() for point in self.chart.body.points]
            if np.isfinite(floors := np.where(moved, floors, -np.inf)).any():
                found.append(terms.points(model, goals, 0 * weights, floors, 0.001 * self._scale))
        # People hold their heads steady, at some cost in torque.
        reach = np.where(np.char.startswith(self.chart.names[dofs], "neck"), 0.15, 0.7)
        return Guide(self._eased[:, dofs], reach, np.full(count, 120 / self._scale)), found

    def relax_limbs(self, tolerance: float) -> None:
        if len(self.free.dofs):
            guide, found = self.limb_problem()
            LeastSquares(self.free, self.times, self.states, guide, found).minimise(tolerance)

    def _support_guide(self, physical: bool) -> Guide:
        """Joints stay near an easing between the seams, and the root near the planned path. Both start there."""
        from scipy.interpolate import CubicSpline

        dofs, shares = self.support.dofs, self.times[:, None] / self._duration
        names, values = self.chart.names[dofs], self._eased[:, dofs].copy()
        kinds = [
            dofs < 6,
            self._is_trunk[dofs],
            np.array([n.endswith(("raise", "knee", "flex", "toe")) for n in names]),
        ]
        reach, acceleration = np.select(kinds, [0.06, 0.1, 0.6], 0.25), np.select(kinds, [10, 12, 60], 40) / self._scale
        if self.schedule and self._moves_root:
            path = self.schedule.plan.path
            hips = self._given[[0, -1], :3] - path[[0, -1]]
            values[:, :3] = CubicSpline(np.linspace(0, 1, len(path)), path)(shares[:, 0])
            values[:, :3] += hips[0] + smoothstep(shares) * (hips[1] - hips[0])
            reach[:3] = np.array([0.04, 0.025, 0.04] if physical else [0.004, 0.015, 0.004]) * self._scale
            acceleration[:3] = 3.5
        # A straight knee could bend either way.
        self.support.follow(self.times, values + 0.2 * np.sin(np.pi * shares) * np.char.endswith(names, "knee"))
        self.support.write(self.states, self.times)
        return Guide(values, reach, acceleration)

    def _place_body(self, guide: Guide, slack: float, pull: float, tolerance: float) -> None:
        dofs, skeleton, found = self.support.dofs, self.chart.skeleton, list[Term]()
        model, firmness = Derivatives(self.chart.dynamics, dofs), slack * _FIRM * self._scale
        if trunk := np.flatnonzero(self._is_trunk[dofs]).tolist():
            carried = [self.chart.body.masses[skeleton.subtree(j)].sum() for j in skeleton.dof_joints[dofs[trunk]]]
            found.append(terms.torques(model, trunk, np.array(carried) * GRAVITY * 0.15 * self._scale))
        if self.schedule:
            found.append(terms.points(model, *self.schedule.targets(self.times, firmness, self.times[0]), 2 * firmness))
            if pull:
                found.append(terms.ground(model, self.schedule.bounds(self.times, 0.008) * pull / _EXCESS))
        LeastSquares(self.support, self.times, self.states, guide, found).minimise(tolerance)

    def _finish(self) -> Solved:
        self.relax_limbs(1e-4)
        chart, times = self.chart, np.arange(len(self._given)) / self._fps
        poses = self._states(times)[:, 0]
        for group in self.support, self.free:  # A seam's velocity may carry a fixed control point past a limit.
            poses[:, group.dofs] = np.clip(poses[:, group.dofs], group.lower, group.upper)
        supports = [hold for hold in self.schedule.holds if hold.is_support] if self.schedule else []
        positions = contact_positions(chart.skeleton, chart.body, poses)
        paths = [positions[(times >= hold.on) & (times <= hold.off), hold.point] for hold in supports]
        drift = float(max((np.linalg.norm(path - path[0], axis=1).max() for path in paths if len(path)), default=0))
        free = tuple(chart.joints[joint] for joint in np.unique(chart.skeleton.dof_joints[self.free.dofs]))
        is_firm = drift < _MOST_DRIFT * self._scale
        return Solved(poses, free, supports, drift, is_firm, self._excess())

    def _excess(self) -> float:
        """On a finer grid than was solved."""
        if not (self.schedule and self._moves_root):
            return np.inf
        count = 3 * len(self.times)
        times = (np.arange(count) + 0.5) * self._duration / count
        force = self.chart.dynamics.aggregate_force(*self._states(times).swapaxes(0, 1)) / self._weight
        excess = (self.schedule.bounds(times, 0) @ force[..., None]).max(axis=(1, 2)).clip(0)
        return float(np.sqrt(np.mean(excess**2)))
