"""The nodes that join two clips."""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from kinograph import InputError, Output, Summary, node
from kinograph.errors import suggest
from kinograph.mechanics import dof_groups, dofs_below
from kinograph.model import Articulation, Body, Bools, Composition, Floats, Lane, Motion, Span
from kinograph_spacetime._transition.bridging import Options
from kinograph_spacetime._transition.helpers import carry_helpers
from kinograph_spacetime._transition.join import Join
from kinograph_spacetime._transition.joining import Rig, Timing, join_part, join_whole

Seconds = Annotated[float, Field(ge=0)]
Names = list[str] | None


class Joined(NamedTuple):
    motion: Motion
    join: Join


class Reported(NamedTuple):
    output: Output
    summary: Summary
    composition: Composition


@node
def transition(
    first: Motion,
    second: Motion,
    body: Body,
    articulation: Articulation,
    *,
    duration: Annotated[float, Field(gt=0, le=5)] | None = None,
    leave: Seconds | None = None,
    enter: Seconds | None = None,
    turn: Annotated[float, Field(ge=-180, le=180)] = 0.0,
    physical: bool | None = None,
    first_supports: Names = None,
    second_supports: Names = None,
    joints: Names = None,
    coefficients: Annotated[int, Field(ge=5, le=10)] = 8,
) -> Joined:
    """Join two clips on one rig with a spacetime transition.

    Args:
        duration: In seconds. By default the best is chosen, as are the cuts.
        leave: The time of the last frame that is kept of the first clip.
        enter: The time of the first frame that is kept of the second.
        turn: Degrees to the left by which the second clip is turned from the first's heading.
        physical: Whether the root must obey the ground and flight. By default it does wherever that can be solved.
        first_supports, second_supports: The parts that rest at each cut, such as left_foot. Found when absent.
        joints: Only these limbs, parts or joints, with all below them, go over. The rest plays the first clip.
        coefficients: Of each B-spline of the limbs that minimise torque.
    """
    if not first.skeleton.shares_channels(second.skeleton):
        raise InputError("the two clips are on different rigs. Pass the second through rig.match_rig")
    rig, timing = Rig(body, articulation), Timing(duration, leave, enter)
    if joints:
        if turn or physical is not None or first_supports is not None or second_supports is not None:
            raise InputError("with joints, the root plays the first clip, so turn, physical and supports do not apply")
        motion, join = join_part(first, second, rig, timing, _part(first, body, joints), coefficients)
    else:
        supports = _points(body, first_supports, "first_supports"), _points(body, second_supports, "second_supports")
        options = Options(np.radians(turn), physical, coefficients, supports)
        motion, join = join_whole(first, second, rig, timing, options)
    if physical and not join.is_physical:
        raise InputError(
            "no root that obeys the ground was found. Try a longer duration, other cuts, or physical=false"
        )
    return Joined(carry_helpers(motion, body, join.start, join.end, join.dofs), join)


@node
def linear_blend(motion: Motion, join: Join) -> Motion:
    """Put a linear cross-fade of the two clips in place of a transition, between the same ends."""
    return _with(motion, join, join.linear(motion))


@node
def inertialize(motion: Motion, join: Join) -> Motion:
    """Put inertialization in place of a transition: the second clip at once, with an offset that dies away."""
    return _with(motion, join, join.inertial(motion))


@node
def write_transition(motion: Motion, join: Join, body: Body) -> Reported:
    """Write a transition's frames, cuts, supports and effort as STEM.json, and lay it out for the report."""
    efforts = join.efforts(motion, body)
    columns: dict[str, Any] = {
        "start": join.start,
        "end": join.end,
        "duration": round((join.end - join.start + 1) / motion.fps, 6),
        "physical": join.is_physical,
    }
    record = columns | {
        "fps": motion.fps,
        "leave": round(join.leave, 6),
        "enter": round(join.enter, 6),
        "turn": round(math.degrees(join.turn), 6),
        "shift": np.round(join.shift, 6).tolist(),
        "supports": [{"point": point, "start": start, "end": end} for point, start, end in join.supports],
        "drift": round(join.drift, 6),
        "belt_speeds": np.round(join.belt_speeds, 4).tolist(),
        "free_joints": [motion.skeleton.names[joint] for joint in join.free_joints],
        "effort": {name: round(effort, 5) for name, effort in efforts.items()},
    }
    note = (
        f"Frames {join.start}-{join.end} lead from the first clip at {join.leave:.2f} s"
        f" to the second at {join.enter:.2f} s."
    )
    return Reported(Output.of_record(record), Summary(columns, (note, *join.remarks)), _composition(motion, join))


def _composition(motion: Motion, join: Join) -> Composition:
    last = motion.frame_count
    spans = Span(0, join.start, "clip", "first"), Span(join.start, join.end, "transition")
    lanes = [Lane("body" if join.dofs.all() else "the part", (*spans, Span(join.end, last, "clip", "second")))]
    if not join.dofs.all():
        lanes.append(Lane("the rest", (Span(0, last, "clip", "first"),)))
    return Composition(motion.fps, 0, last, tuple(lanes))


def _with(motion: Motion, join: Join, between: Floats) -> Motion:
    return motion.with_poses(np.vstack([motion.poses[: join.start], between, motion.poses[join.end :]]))


def _points(body: Body, names: Names, setting: str) -> Bools | None:
    """The contact points of the named parts."""
    if names is None:
        return None
    parts = [point.part for point in body.points]
    for name in names:
        if name not in parts:
            raise InputError(f'{setting}: "{name}" cannot be a support of this body. {suggest(name, set(parts))}')
    return np.isin(parts, names)


def _part(motion: Motion, body: Body, names: list[str]) -> Bools:
    """The DOFs of the named limbs, parts and joints."""
    skeleton, groups = motion.skeleton, dof_groups(motion.skeleton, body)
    known = {name: dofs_below(skeleton, found) for name in names if (found := skeleton.matching(name))} | groups
    for name in names:
        if name not in known:
            hint = suggest(name, [*skeleton.names, *groups])
            raise InputError(f'joints: "{name}" is no limb, part or joint of the first clip. {hint}')
        if (known[name] & groups["root"]).any():
            raise InputError(
                f'joints: "{name}" takes in the root, which carries the whole body. Leave joints out for that'
            )
        if not known[name].any():
            raise InputError(f'joints: "{name}" has no channels, so it cannot move')
    return np.any([known[name] for name in names], axis=0)
