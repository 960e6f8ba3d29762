"""The nodes that set targets, meet them and report on them."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from kinograph import InputError, InputFile, Output, Recorded, node
from kinograph.model import BellShape, Miss, Motion, TargetResults, Targets
from kinograph.systems import System, Window
from kinograph_kinodynamics._inverse.bells import Bell
from kinograph_kinodynamics._inverse.goals import goal_of
from kinograph_kinodynamics._inverse.reading import Width, check_frame, read_pins, read_tables
from kinograph_kinodynamics._inverse.records import landings_record, landings_summary
from kinograph_kinodynamics._inverse.solving import remeasured, solve
from kinograph_kinodynamics._settings import Positive
from kinograph_kinodynamics._simulating import lengthened


class Met(NamedTuple):
    system: System
    target_results: TargetResults
    window: Window


@node
def targets(
    system: System, *, pins: str = "", targets: InputFile | dict[str, Any] | tuple[dict[str, Any], ...] | None = None
) -> Targets:
    """Say what must hold at some frames, however loosely the system moves.

    Args:
        pins: As JOINT@SECONDS,...: be where the source has it then.
        targets: A TOML file of targets, or its tables inline.
    """
    return Targets((*read_pins(system, pins), *(read_tables(system, targets) if targets else ())))


@node
def meet_targets(
    system: System,
    window: Window,
    *targets: Targets,
    bell: BellShape = "gaussian",
    width: Width = 1.0,
    weights: dict[str, Annotated[float, Field(ge=0, le=1e6)]] | None = None,
    tolerance: Positive = 1e-4,
    speed_tolerance: Positive = 0.01,
    lengthen: bool = False,
) -> Met:
    """Edit what drives a system, so that its kinodynamics with this window meets the targets.

    A target that cannot be met is reached for modestly, and its landing says how much is left.

    Args:
        bell: How an edit eases in and out, unless its target says.
        width: How many seconds an edit lasts, unless its target says.
        weights: How readily joints move, by name or by a pattern such as Left*. A limb's is 1, and 0 locks a joint.
        tolerance: The largest miss that counts as met, in metres.
        speed_tolerance: The same for a velocity, in m/s.
        lengthen: If the edits make a chosen window too short for its threshold, lengthen it and solve again. The
            window that is returned is the one to simulate with.
    """
    goals = []
    for number, target in enumerate((target for some in targets for target in some.items), 1):
        try:
            goal = goal_of(
                system, target, Bell(target.bell or bell, target.frame, (target.width or width) * system.fps)
            )
            check_frame(system, target.frame, has_velocity=goal.sets_velocity)
        except InputError as fault:
            raise InputError(f"target {number}: {fault.cause}") from None
        goals.append(goal)
    may_grow = lengthen and bool(goals) and window.estimate is not None
    while True:
        corrected, target_results = solve(
            system, window.seconds, goals, weights or {}, Miss(tolerance, speed_tolerance)
        )
        needed = lengthened(corrected, window) if may_grow else window
        if needed.seconds <= window.seconds:
            return Met(corrected, target_results, window)
        window = needed


@node
def check_targets(target_results: TargetResults, motion: Motion) -> TargetResults:
    """Measure the targets on joints again in a finished motion, where a later step may have moved a helper bone."""
    if any(item.frame >= motion.frame_count for item in target_results.items):
        raise InputError(f"the target results are of a longer clip than this motion of {motion.frame_count} frames")
    return replace(
        target_results, items=tuple(remeasured(item, motion, target_results.tolerance) for item in target_results.items)
    )


@node
def describe_targets(target_results: TargetResults) -> Recorded:
    """Write STEM.json, with each target's miss before and after, and say which were not met."""
    return Recorded(Output.of_record(landings_record(target_results)), landings_summary(target_results))
