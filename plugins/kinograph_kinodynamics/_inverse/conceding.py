"""What is done about goals that cannot be met, so that they neither contort the pose nor spoil their neighbours."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph.model import Miss
from kinograph.systems import ControlLimits
from kinograph_kinodynamics._inverse.bells import Bell
from kinograph_kinodynamics._inverse.goals import Goal
from kinograph_kinodynamics._inverse.search import Freedom, Search
from kinograph_kinodynamics._inverse.trials import Simulator

_MODESTY = 0.4
"""The share of each control's limit that is spent on reaching for a target that cannot be met."""
_SHARP = 0.45
"""Seconds. A wider wiggle can change a velocity much only by swinging further than joints may."""


class Effort(NamedTuple):
    """A goal's bell, and its miss at each iteration, in the last search that asked all of it."""

    bell: Bell
    history: tuple[Miss, ...]


class Outcome(NamedTuple):
    """The search whose edit is kept, if any."""

    search: Search | None
    efforts: dict[Goal, Effort]


def spared(leeway: ControlLimits, share: float = 1.0) -> ControlLimits:
    """A control that moves less readily also stops sooner, so that a spine is not wrung to do an arm's work."""
    weights, limits = leeway
    ease = np.minimum(weights / min(weights.max(initial=0) or 1, 1), 1)
    return ControlLimits(weights, share * limits * np.where(ease > 0, np.sqrt(ease), 1))


def compromise(simulator: Simulator, goals: list[Goal], search: Search, freedom: Freedom, tolerance: Miss) -> Outcome:
    """Until a search succeeds, the worst goal makes its next concession, and the group is solved anew."""
    modest = Freedom(*(spared(leeway, _MODESTY) for leeway in freedom))
    asked, left = {goal: goal for goal in goals}, {goal: _concessions(goal) for goal in goals}
    whole, efforts = set(goals), {}
    while True:
        for number, goal in enumerate(asked):
            if goal in whole:
                efforts[goal] = Effort(asked[goal].bell, tuple(misses[number] for misses in search.history))
        if max(search.shortfalls) <= 1:
            return Outcome(search, efforts)
        sizes = np.array([np.linalg.norm(residual) for residual in search.best.residuals])
        worst = list(asked)[int(np.argmax(np.where(np.array(search.shortfalls) > 1, sizes, -1)))]
        concession = left[worst].pop(0)
        if concession == "width":
            asked[worst] = replace(worst, bell=worst.bell._replace(width=_SHARP * worst.system.fps))
        elif concession == "all" or not np.isfinite(sizes).all():
            del asked[worst]
            if not asked:
                return Outcome(None, efforts)
        else:
            whole.discard(worst)
            reach = Search(simulator, [asked[worst]], modest, tolerance).run()
            if len(asked) == 1 and concession == "reach":
                return Outcome(reach, efforts)
            asked[worst] = asked[worst].settled_for(reach.best.states[0], keep_position=concession == "velocity")
        search = Search(simulator, list(asked.values()), freedom, tolerance).run()


def _concessions(goal: Goal) -> list[str]:
    """A narrower bell. Then the velocity, and then the position, that a modest edit reaches. Then nothing at all."""
    is_wide = goal.sets_velocity and goal.bell.width > 1.25 * _SHARP * goal.system.fps
    return ["width"] * is_wide + ["velocity"] * (goal.sets_position and goal.sets_velocity) + ["reach", "all"]
