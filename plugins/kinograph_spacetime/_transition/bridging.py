"""From two stretches of motion on one rig to the poses between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import Root, contact_positions, move_poses
from kinograph.model import Articulation, Body, Bools, Floats, Motion
from kinograph.optimize import Gap
from kinograph_spacetime._transition.blends import smooth_blend
from kinograph_spacetime._transition.chart import Chart
from kinograph_spacetime._transition.cuts import Cut, best_cuts
from kinograph_spacetime._transition.footing import Footing, Hold
from kinograph_spacetime._transition.footsteps import plan_steps
from kinograph_spacetime._transition.plans import Foothold, Plan, plan_plainly
from kinograph_spacetime._transition.seams import Approach, Seam, feet_of
from kinograph_spacetime._transition.solving import MOST_DRIFT, MOST_EXCESS, Crossing

_ATTEMPTS = 2


@dataclass(frozen=True, eq=False)
class Options:
    """`physical` None means where it solves. `supports` says for each seam and each foot whether it is down."""

    turn: float = 0.0
    physical: bool | None = None
    coefficients: int = 8
    supports: tuple[Bools | None, Bools | None] = (None, None)


class Bridge(NamedTuple):
    """`poses` are the new frames. `free` are the joints that minimised torque."""

    cut: Cut
    poses: Floats
    holds: list[Hold]
    free: tuple[int, ...]
    is_physical: bool
    drift: float
    excess: float | None


class Bridger:
    """`motion` gives the rig and the frame rate. The second clip's frames are counted backwards from its end."""

    def __init__(
        self, motion: Motion, body: Body, articulation: Articulation, first: Floats, second: Floats, options: Options
    ) -> None:
        self.motion, self.body, self.articulation, self.options = motion, body, articulation, options
        self._poses = first, second[::-1]
        self.sides = (
            Approach(motion, first, body, articulation, 1),
            Approach(motion, second[::-1], body, articulation, -1),
        )
        self.seam = cache(lambda side, frame: self.sides[side].seam(frame, options.supports[side]))

    def bridge(self, frames: tuple[Sequence[int], Sequence[int]], steps: Sequence[int]) -> Bridge:
        """The best of these seams and lengths. If no root is physical, the nearest to it is taken."""
        physical, firm = self.options.physical is not False, MOST_DRIFT * self.body.scale
        cuts = best_cuts(*self.sides, frames, steps, self.plan, self.body.scale)
        tried = []
        for cut in cuts[:_ATTEMPTS]:
            tried.append(bridge := self._solved(cut, physical))
            if bridge.drift < firm and (bridge.is_physical or not physical):
                return bridge
        return min(tried, key=lambda bridge: (max(bridge.drift, firm), bridge.excess))

    def plan(self, first: int, second: int, steps: int, thorough: bool) -> Plan:
        given = self.seam(0, first), self.seam(1, second), steps / self.motion.fps, self.options.turn, self.body.scale
        is_biped = list(feet_of(self.body)) == ["left_foot", "right_foot"]
        return (
            plan_steps(*given, physical=self.options.physical is not False, thorough=thorough)
            if is_biped
            else plan_plainly(*given)
        )

    def crossing(self, cut: Cut) -> tuple[Crossing, Floats]:
        """The problem, and a smooth blend on the rig."""
        skeleton, plan = self.motion.skeleton, cut.plan
        entering = move_poses(skeleton, self._poses[1][[cut.second, cut.second - 1]], plan.turn, plan.shift)
        ends = np.vstack([self._poses[0][cut.first - 1 : cut.first + 1], entering])
        blended = smooth_blend(skeleton, ends, cut.steps, self.motion.fps)
        poses = np.vstack([ends[:2], blended, ends[2:]])
        chart = Chart(self.motion, self.body, self.articulation, poses)
        own = chart.from_rig(poses)
        seams = self.seam(0, cut.first), self.seam(1, cut.second).moved(plan.turn, plan.shift)
        footing = Footing(chart.body, plan, *seams, contact_positions(skeleton, self.body, ends[1:3]))
        undefined = np.ones(chart.skeleton.dof_count, bool)
        crossing = Crossing(
            chart, own[[0, 1, -2, -1]], own[1:-1], undefined, self.motion.fps, self.options.coefficients, footing
        )
        return crossing, blended

    def _solved(self, cut: Cut, physical: bool) -> Bridge:
        crossing, blended = self.crossing(cut)
        poses, drift, excess = crossing.solve(physical=physical)
        holds = [hold for hold in crossing.footing.holds if hold.is_support] if crossing.footing else []
        free = crossing.free_joints
        obeys = excess is not None and excess < MOST_EXCESS
        return Bridge(
            cut, crossing.chart.to_rig(poses[1:-1], blended, moves_root=True), holds, free, obeys, drift, excess
        )


def fill_gap(gap: Gap) -> Motion:
    """The solver that motion expressions reach through `find_solver`."""
    motion, start, end = gap.motion, gap.start, gap.end
    skeleton, poses = motion.skeleton, motion.poses.copy()
    carried = np.isin(skeleton.dof_joints, Root(motion, gap.body).carriers)
    if (gap.dofs & carried & skeleton.dof_slides).any():
        first, second = poses[start - gap.before : start], poses[end : end + gap.after]
        bridger = Bridger(motion, gap.body, gap.articulation, first, second, Options())
        bridge = bridger.bridge(([gap.before - 1], [gap.after - 1]), [end - start + 1])
        poses[end:] = move_poses(skeleton, poses[end:], bridge.cut.plan.turn, bridge.cut.plan.shift)
        poses[start:end] = np.where(gap.dofs, bridge.poses, poses[start:end])
    else:
        poses[start:end] = fill_part(gap, Options().coefficients)[0]
    return motion.with_poses(poses)


def fill_part(gap: Gap, coefficients: int) -> tuple[Floats, tuple[int, ...]]:
    """The gap's poses where the root is given, and the joints that minimised torque. A leg that stands still stays."""
    motion, start, end = gap.motion, gap.start, gap.end
    skeleton, poses = motion.skeleton, motion.poses[start - 2 : end + 2].copy()
    poses[2:-2] = np.where(
        gap.dofs, smooth_blend(skeleton, poses[[0, 1, -2, -1]], end - start + 1, motion.fps), poses[2:-2]
    )
    chart = Chart(motion, gap.body, gap.articulation, poses)
    own = chart.from_rig(poses)
    undefined = gap.dofs[chart.columns] & (chart.columns >= 0)
    own = np.where(undefined | chart.skeleton.dof_slides, own, np.unwrap(own, axis=0))
    footing = _standing(gap, chart, undefined)
    crossing = Crossing(chart, own[[0, 1, -2, -1]], own[1:-1], undefined, motion.fps, coefficients, footing)
    solved = chart.to_rig(crossing.solve(physical=False).poses[1:-1], poses[2:-2], moves_root=False)
    return np.where(gap.dofs, solved, poses[2:-2]), crossing.free_joints


def _standing(gap: Gap, chart: Chart, undefined: Bools) -> Footing | None:
    motion, body, duration = gap.motion, gap.body, (gap.end - gap.start + 1) / gap.motion.fps
    stretches = motion.poses[gap.start - gap.before : gap.start], motion.poses[gap.end : gap.end + gap.after][::-1]
    seams: list[Seam] = [
        Approach(motion, poses, body, gap.articulation, sense).seam(len(poses) - 1)
        for poses, sense in zip(stretches, (1, -1), strict=True)
    ]
    moved = set(chart.skeleton.dof_joints[undefined].tolist())
    feet = [
        n
        for n, (rear, _) in enumerate(feet_of(body).values())
        if moved & set(chart.skeleton.lineage(chart.body.points[rear].joint))
    ]
    if not feet:
        return None
    stay = [n for n in feet if all(seam.down[n].any() for seam in seams)]
    stay = [n for n in stay if np.abs(seams[0].places[n] - seams[1].places[n]).max() < 0.02 * body.scale]
    plan = Plan(
        duration, 0.0, np.zeros(3), tuple(Foothold(n, True, True, 0, duration) for n in stay), np.zeros((2, 3)), 0.0
    )
    return Footing(
        chart.body,
        plan,
        seams[0],
        seams[1],
        contact_positions(motion.skeleton, body, motion.poses[[gap.start - 1, gap.end]]),
    )
