"""From two stretches of motion on one rig to the whole body's poses between them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import move_poses
from kinograph.model import Articulation, Body, Bools, Floats, Motion
from kinograph_spacetime._transition.blends import smooth_blend
from kinograph_spacetime._transition.chart import Chart
from kinograph_spacetime._transition.solving import MOST_EXCESS, Crossing, Solved
from kinograph_spacetime._transition.steps.cuts import Choices, Cut, promising_cuts, ranked_cuts
from kinograph_spacetime._transition.steps.footsteps import plan_steps
from kinograph_spacetime._transition.steps.plans import Plan
from kinograph_spacetime._transition.steps.schedule import ContactSchedule
from kinograph_spacetime._transition.steps.seams import Approach, feet_of
from kinograph_spacetime._transition.steps.strides import plan_strides
from kinograph_spacetime._transition.steps.treadmills import find_belt, put_back

_KEPT = 6  # The cuts that are planned again if no root obeys the ground.
_HOPELESS = 0.3, 0.12, 0.0  # After each attempt, the excess force at which another is not worth its time.


@dataclass(frozen=True, eq=False)
class Options:
    """`physical` None means where it solves. `supports` says for each seam which contact points are of supports."""

    turn: float = 0.0
    physical: bool | None = None
    coefficients: int = 8
    supports: tuple[Bools | None, Bools | None] = (None, None)


class Bridge(NamedTuple):
    """`poses` are the rig's, in the new frames. The second clip is to be turned about Y and then shifted."""

    cut: Cut
    turn: float
    shift: Floats
    poses: Floats
    solved: Solved

    @property
    def is_physical(self) -> bool:
        return self.solved.excess < MOST_EXCESS


class Bridger:
    """`motion` gives the rig and the frame rate. The second clip's frames are counted backwards from its end."""

    def __init__(
        self, motion: Motion, body: Body, articulation: Articulation, first: Floats, second: Floats, options: Options
    ) -> None:
        self._motion, self._body, self._articulation, self._options = motion, body, articulation, options
        self._belts = find_belt(motion, body, first), find_belt(motion, body, second)
        self._first, self._second = self._belts[0].travelling, self._belts[1].travelling[::-1]
        self._sides = Approach(motion, self._first, body, 1), Approach(motion, self._second, body, -1)
        self._is_biped = list(feet_of(body)) == ["left_foot", "right_foot"]
        self.belt_speeds = tuple(float(np.linalg.norm(belt.velocity)) for belt in self._belts)
        self.seam = cache(lambda side, frame: self._sides[side].seam(frame, options.supports[side]))

    def bridges(self, choices: Choices) -> Iterator[Bridge]:
        """Best first: those with a root that obeys the ground, and then those with the paper's.

        If none has firm supports, the only one is the nearest to it.
        """
        found_any, prices = False, promising_cuts(*self._sides, choices)
        for physical in (True, False) if self._options.physical is None else (self._options.physical,):
            tried = []
            cuts = ranked_cuts(prices, partial(self.plan, physical=physical, thorough=False))
            prices = {cut: prices[cut] for cut in cuts[:_KEPT]}
            for cut, hopeless in zip(cuts, _HOPELESS, strict=False):
                tried.append(bridge := self._solved(cut, physical))
                if bridge.solved.is_firm and (bridge.is_physical or not physical):
                    found_any = True
                    yield bridge
                if physical and min(each.solved.excess for each in tried) > hopeless:
                    break
        if not found_any:
            yield min(tried, key=lambda bridge: bridge.solved.drift)

    def plan(self, cut: Cut, *, physical: bool, thorough: bool) -> Plan:
        seams = self.seam(0, cut.first), self.seam(1, cut.second)
        given = *seams, cut.steps / self._motion.fps, self._options.turn, self._body.scale
        if self._is_biped and not any(seam.rests.any() for seam in seams):
            return plan_steps(*given, physical=physical, thorough=thorough)
        return plan_strides(*given)

    def crossing(self, cut: Cut, plan: Plan) -> tuple[Crossing, Floats]:
        """The problem, and a smooth blend on the rig."""
        skeleton, fps = self._motion.skeleton, self._motion.fps
        entering = move_poses(skeleton, self._second[[cut.second, cut.second - 1]], plan.turn, plan.shift)
        ends = np.vstack([self._first[cut.first - 1 : cut.first + 1], entering])
        poses = np.vstack([ends[:2], smooth_blend(skeleton, ends, cut.steps, fps), ends[2:]])
        chart = Chart(self._motion, self._body, self._articulation, poses)
        seams = self.seam(0, cut.first), self.seam(1, cut.second).moved(plan.turn, plan.shift)
        schedule = ContactSchedule(chart.body, plan, *seams)
        own, undefined = chart.from_rig(poses), np.ones(chart.skeleton.dof_count, bool)
        # Nested root joints, each blended the short way, may add up to a whole turn that neither clip makes.
        before, start, end, after = own[[0, 1, -2, -1], 3:6]
        expected = start + cut.steps * (start - before + after - end) / 4
        own[-2:, 3:6] -= 2 * np.pi * np.round((end - expected) / (2 * np.pi))
        return Crossing(chart, own, undefined, fps, self._options.coefficients, schedule), poses[2:-2]

    def _solved(self, cut: Cut, physical: bool) -> Bridge:
        plan = self.plan(cut, physical=physical, thorough=True)
        crossing, blended = self.crossing(cut, plan)
        solved = crossing.solve(physical=physical)
        poses = crossing.chart.to_rig(solved.poses[1:-1], blended, moves_root=True)
        poses, shift = put_back(self._motion, *self._belts, cut, plan, poses)
        return Bridge(cut, float(plan.turn), shift, poses, solved)
