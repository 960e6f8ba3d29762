"""Meeting any number of targets: which are solved together, and what is done about those that cannot be met."""

from __future__ import annotations

import fnmatch
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.model import Floats, Landing, Landings, Miss
from kinograph.systems import Leeway, System
from kinograph_kinodynamics._inverse.goals import Goal, PointGoal, PoseGoal, shortfall
from kinograph_kinodynamics._inverse.search import Freedom, Search
from kinograph_kinodynamics._inverse.trials import Simulator

_MODESTY = 0.4
"""The share of each control's limit that is spent on reaching for a target that cannot be met."""
_MOST_MARKS = 24


def solve(
    system: System, window: float, goals: Sequence[Goal], weights: Mapping[str, float], tolerance: Miss
) -> tuple[System, Landings]:
    simulator, freedom = Simulator(system, window), _freedom(system, weights)
    goals = sorted(goals, key=lambda goal: goal.bell.peak)
    edited, histories = system, {}
    starts: dict[Goal, Floats] = {}
    for group in _groups(goals, simulator.memory):
        search = Search(simulator, group, freedom, tolerance).run()
        starts |= dict(zip(group, search.start.states, strict=True))
        kept, solved = _compromise(simulator, group, search, freedom, tolerance)
        if kept and kept.best.offsets.any():
            edited = edited.edited(kept.first, kept.best.offsets)
        # A goal that was given up shows how the attempt to meet it went.
        for source, members in (search, group), (kept, solved):
            for number, goal in enumerate(members):
                if source and goal in group:
                    histories[goal] = tuple(misses[number] for misses in source.history)
    # The verdict comes from plain kinodynamics on the result, and from nothing that the search believes.
    ends = {goal: edited.simulate(goal.frames, window) for goal in goals}
    landings = tuple(_landing(goal, starts[goal], ends[goal], histories[goal], tolerance) for goal in goals)
    return edited, Landings(landings, system.fps, window, tolerance, simulator.count + sum(map(len, ends.values())))


def _freedom(system: System, weights: Mapping[str, float]) -> Freedom:
    usual, limits = system.leeway()
    for_points, for_poses = usual.copy(), np.ones(len(usual))
    names = system.control_names if weights else ()
    for pattern, weight in weights.items():
        matches = {name for name in set(names) if name == pattern or fnmatch.fnmatchcase(name, pattern)}
        if not matches:
            raise InputError(f'weights: nothing that can move is called "{pattern}". {suggest(pattern, set(names))}')
        chosen = np.array([name in matches for name in names])
        for_points[chosen] = for_poses[chosen] = weight
    return Freedom(_spared(Leeway(for_points, limits)), Leeway(for_poses, limits))


def _spared(leeway: Leeway, share: float = 1.0) -> Leeway:
    """A control that moves less readily also stops sooner, so that a spine is not wrung to do an arm's work."""
    weights, limits = leeway
    ease = np.minimum(weights / min(weights.max(initial=0) or 1, 1), 1)
    return Leeway(weights, share * limits * np.where(ease > 0, np.sqrt(ease), 1))


def _groups(goals: Sequence[Goal], memory: int) -> Iterator[list[Goal]]:
    """Goals are solved apart if no bell of one reaches a bell or a window of the other."""

    def start(goal: Goal) -> int:
        return min(goal.bell.frames[0], goal.bell.peak - 1 - memory)

    group: list[Goal] = []
    for goal in sorted(goals, key=start):
        if group and start(goal) >= max(member.bell.frames[1] for member in group):
            yield group
            group = []
        group.append(goal)
    if group:
        yield group


def _compromise(
    simulator: Simulator, goals: list[Goal], search: Search, freedom: Freedom, tolerance: Miss
) -> tuple[Search | None, list[Goal]]:
    """A search that succeeds, and its goals, so that a hopeless goal neither contorts the pose nor spoils the others.

    The worst goal gives up its velocity, then its position, for what a modest edit reaches. Then it is dropped.
    """
    modest = Freedom(*(_spared(leeway, _MODESTY) for leeway in freedom))
    goals, concessions = list(goals), [int(not (goal.sets_position and goal.sets_velocity)) for goal in goals]
    while max(search.shortfalls) > 1:
        worst = int(np.argmax([np.linalg.norm(residual) for residual in search.best.residuals]))
        if concessions[worst] == 2 or not np.isfinite(search.shortfalls[worst]):
            del goals[worst], concessions[worst]
            if not goals:
                return None, []
        else:
            reach = Search(simulator, [goals[worst]], modest, tolerance).run()
            if len(goals) == 1 and concessions[worst]:
                return reach, goals
            goals[worst] = goals[worst].settled_for(reach.best.states[0], keep_position=not concessions[worst])
            concessions[worst] += 1
        search = Search(simulator, goals, freedom, tolerance).run()
    return search, goals


def _landing(goal: Goal, before: Floats, after: Floats, history: tuple[Miss, ...], tolerance: Miss) -> Landing:
    system, bell, miss = goal.system, goal.bell, goal.miss(after)
    places = system.points(np.array([system.kinematic(goal.frames[-1:])[0], before[-1], after[-1]]))
    if isinstance(goal, PointGoal):
        point, velocity, places = goal.target.point, goal.target.velocity, places[:, [goal.point]]
        wanted = np.array([goal.target.position]) if goal.sets_position else places[2]
    else:
        assert isinstance(goal, PoseGoal)
        wanted = system.points(goal.target.pose[None])[0] if goal.sets_position else places[2]
        # A spread of the points that show the miss, from the worst down.
        gaps = np.linalg.norm(wanted - places[1:], axis=2).max(axis=0)
        order = np.argsort(-gaps, kind="stable")[: max(np.sum(gaps > 0.2 * gaps.max()), 1)]
        shown = order[:: -(-len(order) // _MOST_MARKS)]
        point, velocity, places, wanted = "", None, places[:, shown], wanted[shown]
    return Landing(
        frame=bell.peak,
        point=point,
        velocity=velocity,
        bell=bell.shape,
        width=round(bell.width / system.fps, 9),
        frames=(max(bell.frames[0], system.lead_in), min(bell.frames[1], system.frame_count)),
        met=shortfall(miss, tolerance) <= 1,
        before=goal.miss(before),
        after=miss,
        history=history,
        wanted=wanted,
        places=places,
    )
