"""Choosing the few stretches of a clip that are worth a picture, and where to stand to see each."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import joint_positions
from kinograph.model import Audit, Body, Composition, Floats, Moment, Motion, Vector

_LOW, _HIGH = math.radians(13), math.radians(38)
_MOST_TRANSITIONS = 6


class _Event(NamedTuple):
    start: int
    end: int
    caption: str
    airborne: bool = False
    elevation: float = _LOW
    is_fault: bool = False


def choose_moments(
    motion: Motion, body: Body, path: Floats, flights: list[tuple[int, int]], audit: Audit | None, count: int
) -> tuple[Moment, ...]:
    """The worst faults and the longest flights, or else the liveliest stretch. `path` is relative to the floor."""
    beat = motion.fps * body.time_scale  # Frames in what a second is to an adult.
    chosen: list[tuple[_Event, Moment]] = []
    for event in _events(flights, audit, 0.25 * beat):
        if len(chosen) == count:
            break
        # Part of a flight at the edge of another picture does not do it justice.
        rivals = [shown for reason, shown in chosen if reason.airborne or not event.airborne]
        if not any(shown.start <= (event.start + event.end) // 2 < shown.end for shown in rivals):
            moment = _moment(event, motion, body, path, beat)
            shared = sum(max(min(moment.end, other.end) - max(moment.start, other.start), 0) for other in rivals)
            if shared < 0.5 * (moment.end - moment.start):
                chosen.append((event, moment))
    moments = tuple(moment for _, moment in chosen)
    return moments or (_moment(_liveliest(motion, round(2 * beat)), motion, body, path, beat),)


def transition_moments(composition: Composition, motion: Motion, body: Body, path: Floats) -> tuple[Moment, ...]:
    """The first transitions, each with what leads into it and out of it."""
    margin, moments = round(0.25 * motion.fps * body.time_scale), []
    for (start, end), lanes in list(composition.stretches("transition").items())[:_MOST_TRANSITIONS]:
        spans = next(lane.spans for lane in composition.lanes if lane.name == lanes[0])
        before = "".join(f", from {span.label}" for span in spans if span.end == start and span.label)
        after = "".join(f" to {span.label}" for span in spans if span.start == end and span.label)
        where = "" if len(lanes) == len(composition.lanes) else f" of {'; '.join(lanes)}"
        first, stop = max(start - margin, motion.lead_in), min(end + margin, motion.frame_count)
        key = (start + end) // 2
        view = side_view(path[stop - 1] - path[first], body.size) or _portrait_view(motion, body, key, _LOW)
        moments.append(Moment(first, stop, key, view, f"frames {start}-{end}: a transition{where}{before}{after}"))
    return tuple(moments)


def side_view(travel: Floats, size: float, elevation: float = _LOW) -> Vector | None:
    """The view in which this travel runs from left to right, if it is long enough to have a direction."""
    if math.hypot(travel[0], travel[2]) < 0.25 * size:
        return None
    return view_from(math.atan2(-travel[2], travel[0]), elevation)


def view_from(azimuth: float, elevation: float = _LOW) -> Vector:
    return math.sin(azimuth) * math.cos(elevation), math.sin(elevation), math.cos(azimuth) * math.cos(elevation)


def azimuth_across(points: Floats) -> float:
    """Square on to the level direction in which (N, 3) points spread most, from either side."""
    x, z = np.linalg.svd(points[:, ::2] - points[:, ::2].mean(axis=0), full_matrices=False)[2][0]
    return math.atan2(-z, x)


def _events(flights: list[tuple[int, int]], audit: Audit | None, leap: float) -> list[_Event]:
    """The longest flight, if it lasts `leap` frames, gives way only to a glaring fault."""
    faults, spans = audit.faults if audit else (), set(flights)
    # A swerve runs along the line of sight of a low camera.
    events = [
        _Event(f.start, f.end, f.text, (f.start, f.end) in spans, _HIGH if f.kind == "swerve" else _LOW, True)
        for f in faults
    ]
    gravities = {(flight.start, flight.end): flight.gravity for flight in audit.flights} if audit else {}
    longest_first = sorted(flights, key=lambda flight: flight[0] - flight[1])
    for start, end in longest_first:
        fall = f" that falls at {gravities[start, end]:.2f} g" if (start, end) in gravities else ""
        events.append(_Event(start, end, f"frames {start}-{end}: a flight{fall}", airborne=True))
    if flights and longest_first[0][1] - longest_first[0][0] >= leap:
        index = next(index for index, event in enumerate(events) if event[:2] == longest_first[0])
        events.insert(int(index > 0 and bool(faults) and faults[0].severity > 0.5), events.pop(index))
    return events


def _liveliest(motion: Motion, length: int) -> _Event:
    stride = max(length // 16, 1)
    joints = joint_positions(motion.skeleton, motion.poses[motion.lead_in :: stride])
    moved = np.r_[0, np.linalg.norm(np.diff(joints, axis=0), axis=2).mean(axis=1).cumsum()]
    steps = min(max(length // stride, 1), len(moved) - 1)
    start = motion.lead_in + stride * int(np.argmax(moved[steps:] - moved[: len(moved) - steps]))
    return _Event(start, min(start + max(length, 1), motion.frame_count), "")


def _moment(event: _Event, motion: Motion, body: Body, path: Floats, beat: float) -> Moment:
    key = max((event.start + event.end) // 2, motion.lead_in)

    def around(reach: float) -> tuple[int, int]:
        return max(key - round(reach), motion.lead_in), min(key + round(reach) + 1, motion.frame_count)

    half = (event.end - event.start) / 2
    reach = half + 0.28 * beat if event.airborne else float(np.clip(half + 0.2 * beat, 0.6 * beat, 1.2 * beat))
    start, end = around(reach)
    speed = np.linalg.norm((path[end - 1] - path[start])[::2]) / (end - start)
    # A walk or a run fills the picture by itself, given a little longer.
    if speed * beat > (1.3 if event.airborne else 0.5) * body.size:
        start, end = around(max(reach, min(float(1.5 * body.size / speed), 2 * beat)))
    view = side_view(path[end - 1] - path[start], body.size, event.elevation)
    view = view or _portrait_view(motion, body, key, event.elevation)
    return Moment(start, end, key, view, event.caption, (event.start, event.end) if event.is_fault else None)


def _portrait_view(motion: Motion, body: Body, frame: int, elevation: float) -> Vector:
    """Three-quarters on to a person, and side-on to the length of anything else."""
    joints = joint_positions(motion.skeleton, motion.poses[frame : frame + 1])[0]
    if "left_thigh" in body.parts and "right_thigh" in body.parts:
        left = joints[body.parts["left_thigh"]] - joints[body.parts["right_thigh"]]
        return view_from(math.atan2(-left[2], left[0]) - math.radians(45), elevation)
    return view_from(azimuth_across(joints[body.masses > 0]), elevation)
