"""Solving one gap: the root and support limbs by IK over the whole interval, and the other limbs by least torque."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import Derivatives, contact_positions, limb_chains, smoothstep
from kinograph.model import GRAVITY, Bools, Floats
from kinograph_spacetime._transition import terms
from kinograph_spacetime._transition.chart import Chart
from kinograph_spacetime._transition.curves import Group, knots_through
from kinograph_spacetime._transition.footing import Footing
from kinograph_spacetime._transition.least_squares import Guide, LeastSquares, Term

# For an adult, in metres and seconds.
_SPAN, _RUNNING_SPAN, _FIRM = 0.055, 0.04, 0.0007
MOST_DRIFT, MOST_EXCESS = 0.004, 0.08
"""What a physical root may leave: metres of a support's drift, and body weights that the ground cannot supply."""


class Solved(NamedTuple):
    """`poses` are the chart's, at every frame from seam to seam."""

    poses: Floats
    drift: float
    excess: float | None


class Crossing:
    """The DOFs that are `undefined` are solved for, between `ends`. The others follow `given`, from seam to seam."""

    def __init__(
        self,
        chart: Chart,
        ends: Floats,
        given: Floats,
        undefined: Bools,
        fps: float,
        coefficients: int,
        footing: Footing | None,
    ) -> None:
        self.chart, self.given, self.fps, self.footing = chart, given, fps, footing
        self.scale, self.duration = chart.body.scale, (len(given) - 1) / fps
        edges = footing.flight_edges() if footing else []
        flies = any(0 < edge < self.duration for edge in edges)
        span = min((_RUNNING_SPAN if flies else _SPAN) * self.scale**0.5, self.duration / 4)
        fine = knots_through(edges, self.duration, span)
        coarse = np.linspace(0, self.duration, coefficients - 2)
        self.times = (fine[:-1, None] + np.outer(np.diff(fine), [1 / 6, 1 / 2, 5 / 6])).ravel()

        skeleton, body, unknown = chart.skeleton, chart.body, undefined & (chart.names != "")
        supports = (
            {joint for hold in footing.holds for joint in skeleton.lineage(body.points[hold.point].joint)}
            if footing
            else set()
        )
        tops = [chain[0] for chain in limb_chains(skeleton, body) if chain]
        tops += skeleton.dof_joints[chart.names == "neck_flex"].tolist()
        limbs = {joint for top in tops for joint in skeleton.subtree(top)}
        self._is_trunk = ~np.isin(skeleton.dof_joints, list(limbs)) & (skeleton.dof_joints > 0)
        carrying = np.isin(skeleton.dof_joints, [0, *supports]) | (self._is_trunk & undefined[0])
        # A toe goes with its foot.
        carrying |= np.isin(skeleton.parents[skeleton.dof_joints], [*(supports & limbs)])
        self.support, self.free, self.blended = (
            Group(np.flatnonzero(chosen), knots, ends, fps, chart.limits)
            for chosen, knots in (
                (unknown & carrying, fine),
                (unknown & ~carrying, coarse),
                (undefined & ~unknown, fine),
            )
        )
        self.states = self._states(self.times)
        self._eased = self.states[:, 0].copy()
        self._carried = np.array([body.masses[skeleton.subtree(joint)].sum() for joint in skeleton.dof_joints])

    def _states(self, times: Floats) -> Floats:
        from scipy.interpolate import CubicSpline

        given = CubicSpline(np.arange(len(self.given)) / self.fps, self.given)
        states = np.stack([given(times, order) for order in range(3)], axis=1)
        for group in self.support, self.free, self.blended:
            group.write(states, times)
        return states

    def solve(self, *, physical: bool) -> Solved:
        pull = float(physical)
        if len(self.support.dofs):
            guide = self._support_guide(physical)
            for slack, tolerance in (6.0, 3e-2), (1.0, 1e-2):
                self.relax_limbs(tolerance=1e-2)
                self._place_body(guide, slack, pull / slack, tolerance)
        self.relax_limbs()
        solved = self._solved()
        # Supports come first: a root that cannot be quite physical is left as near to it as they allow.
        for slack, pull in (0.5, 1.0), (0.3, 0.1):
            if len(self.support.dofs) and solved.drift > MOST_DRIFT * self.scale:
                self._place_body(guide, slack, pull * physical, 1e-2)
                self.relax_limbs()
                if (firmer := self._solved()).drift < 0.8 * solved.drift:
                    solved = firmer
        return solved

    def _solved(self) -> Solved:
        times = np.arange(len(self.given)) / self.fps
        poses = self._states(times)[:, 0]
        for group in self.support, self.free:
            poses[:, group.dofs] = np.clip(poses[:, group.dofs], group.lower, group.upper)
        return Solved(poses, self._drift(times, poses), self._excess())

    def limb_problem(self) -> tuple[Guide, list[Term], Floats]:
        """Squared torque, in N m over the size given last. A light pull keeps a wrist from being used as a flywheel."""
        dofs, count = self.free.dofs, len(self.times)
        model, weight = Derivatives(self.chart.dynamics, dofs), self.chart.body.mass * GRAVITY
        sizes = np.where(self._is_trunk[dofs], 0.02, 0.003) * weight * self.scale
        found = [terms.torques(model, list(range(len(dofs))), np.tile(sizes, (count, 1)))]
        if self.footing:
            goals, weights, floors = self.footing.targets(self.times, 1, 0)
            moved = [model.moves(point.joint).any() for point in self.chart.body.points]
            if np.isfinite(floors := np.where(moved, floors, -np.inf)).any():
                found.append(terms.points(model, goals, 0 * weights, floors, 0.001 * self.scale))
        guide = Guide(self._eased[:, dofs], np.full(len(dofs), 0.7), np.full(len(dofs), 120 / self.scale))
        return guide, found, sizes

    def relax_limbs(self, tolerance: float = 1e-4) -> None:
        if len(self.free.dofs):
            LeastSquares(self.free, self.times, self.states, *self.limb_problem()[:2]).minimise(tolerance)

    def _support_guide(self, physical: bool) -> Guide:
        dofs, scale = self.support.dofs, self.scale
        names, values = self.chart.names[dofs], self._eased[:, dofs].copy()
        is_root, is_trunk = dofs < 6, self._is_trunk[dofs]
        is_swing = np.array([name.endswith(("raise", "knee", "flex", "toe")) for name in names])
        reach = np.select([is_root, is_trunk, is_swing], [0.06, 0.1, 0.6], 0.25)
        acceleration = np.select([is_root, is_trunk, is_swing], [10, 12, 60], 40) / scale
        if self.footing and dofs[0] == 0:
            from scipy.interpolate import CubicSpline

            path, (first, second) = self.footing.plan.path, self.footing.seams
            hips = self.given[0, :3] - first.com, self.given[-1, :3] - second.com
            values[:, :3] = CubicSpline(np.linspace(0, self.duration, len(path)), path)(self.times)
            values[:, :3] += hips[0] + np.outer(smoothstep(self.times / self.duration), hips[1] - hips[0])
            reach[:3], acceleration[:3] = (
                np.array([0.04, 0.025, 0.04] if physical else [0.004, 0.015, 0.004]) * scale,
                3.5,
            )
        start = values.copy()
        start[:, np.char.endswith(names, "knee")] += 0.2 * np.sin(np.pi * self.times / self.duration)[:, None]
        self.support.follow(self.times, start)
        self.support.write(self.states, self.times)
        return Guide(values, reach, acceleration)

    def _place_body(self, guide: Guide, slack: float, pull: float, tolerance: float) -> None:
        dofs, found = self.support.dofs, list[Term]()
        model = Derivatives(self.chart.dynamics, dofs)
        if trunk := np.flatnonzero(self._is_trunk[dofs]).tolist():
            sizes = self._carried[dofs[trunk]] * GRAVITY * 0.15 * self.scale
            found.append(terms.torques(model, trunk, np.tile(sizes, (len(self.times), 1))))
        if self.footing:
            targets = self.footing.targets(self.times, slack * _FIRM * self.scale, self.times[0])
            found.append(terms.points(model, *targets, 2 * slack * _FIRM * self.scale))
            if pull:
                found.append(terms.ground(model, self.footing.bounds(self.times, 0.008) * pull / 0.015))
        LeastSquares(self.support, self.times, self.states, guide, found).minimise(tolerance)

    def _drift(self, times: Floats, poses: Floats) -> float:
        positions = contact_positions(self.chart.skeleton, self.chart.body, poses)
        holds = [hold for hold in self.footing.holds if hold.is_support] if self.footing else []
        paths = [positions[(times >= hold.on) & (times <= hold.off), hold.point] for hold in holds]
        return float(max((np.linalg.norm(path - path[0], axis=1).max() for path in paths if len(path)), default=0))

    def _excess(self) -> float | None:
        """The RMS of what the ground cannot supply, on a finer grid than was solved."""
        if not self.footing or 0 not in self.support.dofs:
            return None
        times = (np.arange(3 * len(self.times)) + 0.5) * self.duration / (3 * len(self.times))
        force = self.chart.dynamics.aggregate_force(*self._states(times).swapaxes(0, 1)) / (
            self.chart.body.mass * GRAVITY
        )
        excess = (self.footing.bounds(times, 0) @ force[..., None]).max(axis=(1, 2)).clip(0)
        return float(np.sqrt(np.mean(excess**2)))

    @property
    def free_joints(self) -> tuple[int, ...]:
        """The rig's joints that minimise torque."""
        return tuple(self.chart.joints[joint] for joint in np.unique(self.chart.skeleton.dof_joints[self.free.dofs]))
