"""Meeting any number of targets: which are solved together, and what became of each."""

from __future__ import annotations

import fnmatch
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.mechanics import joint_positions
from kinograph.model import Floats, Landing, Miss, Motion, TargetResults
from kinograph.systems import ControlLimits, System
from kinograph_kinodynamics._inverse.conceding import Effort, compromise, spared
from kinograph_kinodynamics._inverse.goals import Goal, PointGoal, PoseGoal, shortfall
from kinograph_kinodynamics._inverse.search import Freedom, Search
from kinograph_kinodynamics._inverse.trials import Simulator

_POSE_REACH = 1.5
"""A pose is spelt out by the animator, so its edit may go this much further than the solver would by itself."""
_MOST_MARKS = 24


def solve(
    system: System, window: float, goals: Sequence[Goal], weights: Mapping[str, float], tolerance: Miss
) -> tuple[System, TargetResults]:
    simulator, freedom = Simulator(system, window), _freedom(system, weights)
    goals = sorted(goals, key=lambda goal: goal.bell.peak)
    edited = system
    efforts: dict[Goal, Effort] = {}
    starts: dict[Goal, Floats] = {}
    for group in _groups(goals, simulator.memory):
        search = Search(simulator, group, freedom, tolerance).run()
        starts |= dict(zip(group, search.start.states, strict=True))
        outcome = compromise(simulator, group, search, freedom, tolerance)
        efforts |= outcome.efforts
        if outcome.search and outcome.search.best.offsets.any():
            edited = edited.edited(outcome.search.first, outcome.search.best.offsets)
    # The verdict comes from plain kinodynamics on the result, and from nothing that the search believes.
    ends = {goal: edited.simulate(goal.frames, window) for goal in goals}
    target_results = tuple(_landing(goal, starts[goal], ends[goal], efforts[goal], tolerance) for goal in goals)
    return edited, TargetResults(
        target_results, system.fps, window, tolerance, simulator.count + sum(map(len, ends.values()))
    )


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
    return Freedom(spared(ControlLimits(for_points, limits)), ControlLimits(for_poses, _POSE_REACH * limits))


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


def _landing(goal: Goal, before: Floats, after: Floats, effort: Effort, tolerance: Miss) -> Landing:
    system, bell, miss = goal.system, effort.bell, goal.miss(after)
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
        history=effort.history,
        wanted=wanted,
        places=places,
    )


def remeasured(landing: Landing, motion: Motion, tolerance: Miss) -> Landing:
    if landing.point not in motion.skeleton.names:
        return landing
    poses = motion.poses[[max(landing.frame - 1, 0), landing.frame]]
    before, now = joint_positions(motion.skeleton, poses, [motion.skeleton.index(landing.point)])
    miss = Miss(
        None if landing.after.distance is None else float(np.linalg.norm(now - landing.wanted)),
        None if landing.velocity is None else float(np.linalg.norm((now - before) * motion.fps - landing.velocity)),
    )
    return replace(landing, after=miss, met=shortfall(miss, tolerance) <= 1, places=np.r_[landing.places[:2], [now]])
