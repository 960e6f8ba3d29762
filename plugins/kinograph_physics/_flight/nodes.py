"""Shapiro and Lee's tools, as nodes."""

from __future__ import annotations

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from kinograph import InputError, Summary, node
from kinograph.mechanics import centre_of_mass
from kinograph.model import GRAVITY, BallisticPath, BallisticPaths, Body, Contacts, Floats, Motion, Vector
from kinograph_physics._flight.ballistics import Span, follow, natural_steps, plan_paths, set_spin
from kinograph_physics._flight.joins import join_spans
from kinograph_physics._flight.retiming import retime_spans, scale_time
from kinograph_physics._settings import Positive, Share

Seconds = Annotated[float, Field(gt=0, le=600)]
Blend = Annotated[float, Field(ge=0, le=5)]
Index = Annotated[int, Field(ge=0)]


class Planned(NamedTuple):
    ballistic_paths: BallisticPaths
    summary: Summary


class Followed(NamedTuple):
    motion: Motion
    contacts: Contacts
    ballistic_paths: BallisticPaths


class Retimed(NamedTuple):
    motion: Motion
    contacts: Contacts


class Edited(NamedTuple):
    motion: Motion
    summary: Summary


@node
def flight_paths(
    motion: Motion, body: Body, contacts: Contacts, *, gravity: Positive = 1.0, retime: bool = False
) -> Planned:
    """The ballistic path between the two ends of every flight.

    Args:
        gravity: In g.
        retime: Keep each arc's height and change its duration. By default the duration is kept.
    """
    paths, remarks = plan_paths(motion, body, contacts, gravity=gravity, retime=retime)
    return Planned(BallisticPaths(tuple(paths)), Summary({}, tuple(remarks)))


@node
def paths_between(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    *,
    flight: Index = 0,
    take_off: Vector | None = None,
    landing: Vector | None = None,
    duration: Seconds | tuple[Seconds, Seconds] | None = None,
    count: Annotated[int, Field(ge=2, le=1000)] = 5,
    gravity: Positive = 1.0,
) -> BallisticPaths:
    """One flight's path from two ends and a duration, or a family of paths over a range of durations.

    Args:
        flight: Which flight, from 0.
        take_off: Where the centre of mass takes off, in metres. By default, where it does now.
        landing: Where it lands.
        duration: Seconds, or the [shortest, longest] of a family. By default, the present duration.
        count: How many paths a family has.
        gravity: In g.
    """
    span, ends, present = _one_flight(motion, body, contacts, flight)
    durations = np.linspace(*duration, count) if isinstance(duration, tuple) else [duration or present]
    first, last = take_off or ends[0], landing or ends[1]
    return BallisticPaths(tuple(BallisticPath.between(span, first, last, t, gravity) for t in durations))


@node
def path_from_velocity(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    *,
    velocity: Vector,
    given_at: Literal["take_off", "landing"] = "take_off",
    position: Vector | None = None,
    flight: Index = 0,
    duration: Seconds | None = None,
    gravity: Positive = 1.0,
) -> BallisticPaths:
    """One flight's path from a position and a velocity at either end.

    Args:
        velocity: Of the centre of mass, in m/s.
        given_at: The end that the position and velocity are for.
        position: In metres. By default, where the centre of mass is now.
        flight: Which flight, from 0.
        duration: Seconds. By default, until the path is at the height of the flight's other end.
        gravity: In g.
    """
    span, ends, _ = _one_flight(motion, body, contacts, flight)
    (here, there), rising = (ends, velocity[1]) if given_at == "take_off" else (ends[::-1], -velocity[1])
    anchor, fall = np.array(position or here), gravity * GRAVITY
    if duration is None:
        square = rising**2 + 2 * fall * (anchor[1] - there[1])
        duration = (rising + math.sqrt(square)) / fall if square >= 0 else 0.0
        if duration <= 0:
            raise InputError(
                "at that velocity the path never meets the height of the flight's other end: give a duration"
            )
    time = duration if given_at == "take_off" else -duration
    other = anchor + time * np.array(velocity) - [0, fall * time**2 / 2, 0]
    first, last = (anchor, other) if given_at == "take_off" else (other, anchor)
    return BallisticPaths((BallisticPath.between(span, first, last, duration, gravity),))


@node
def follow_paths(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    ballistic_paths: BallisticPaths,
    *,
    choice: Index | None = None,
    strength: Share = 1.0,
    only_to_retime: bool = False,
) -> Followed:
    """Move the root so that the centre of mass follows each path. A path of another duration retimes its flight.

    Args:
        choice: Follow only this path of a family, from 0.
        only_to_retime: Pass the clip on as it is, unless some path takes another time than its flight.
        strength: From 0, no change, to 1, the whole correction.
    """
    paths = ballistic_paths.paths
    if choice is None and len({path.start for path in paths}) < len(paths):
        raise InputError(f"these {len(paths)} paths are a family for one flight: pick one with the setting choice")
    if choice is not None and choice >= len(paths):
        raise InputError(f"choice is {choice}, but there are only {len(paths)} paths, counted from 0")
    chosen = paths if choice is None else [paths[choice]]
    if only_to_retime and all(round(path.duration * motion.fps) == path.end - path.start for path in chosen):
        return Followed(motion, contacts, BallisticPaths(tuple(chosen)))
    motion, contacts, followed = follow(motion, body, contacts, chosen, strength=strength)
    return Followed(motion, contacts, BallisticPaths(tuple(followed)))


@node
def retime_flights(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    *,
    flight: Index | None = None,
    duration: Seconds | None = None,
    gravity: Positive = 1.0,
) -> Retimed:
    """Play flights faster or slower, keeping their shape. The clip gains or loses frames.

    Args:
        flight: Which flight, from 0. By default, all.
        duration: Seconds. By default, what each arc takes under gravity.
        gravity: In g.
    """
    spans = _spans(motion, body, contacts, None, flight)
    steps = {
        s: max(round(duration * motion.fps), 2) if duration else natural_steps(motion, body, s, gravity) for s in spans
    }
    return Retimed(*retime_spans(motion, contacts, steps))


@node
def angular_momentum(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    ballistic_paths: BallisticPaths | None = None,
    *,
    momentum: Literal["landing", "take_off", "average"] | Vector = "landing",
    flight: Index | None = None,
    blend: Blend = 0.3,
    strength: Share = 1.0,
) -> Edited:
    """Turn the root about the centre of mass so that angular momentum is constant in flight. The joints are left alone.

    Given paths, it turns only the flights that have one.

    Args:
        momentum: A vector in m^2/s for each kilogram; or the one that best meets the landing pose; or the flight's
            first, or its average.
        flight: Which flight, from 0. By default, all.
        blend: Seconds after landing over which any turn that is left fades out.
        strength: From 0, no change, to 1, the whole correction.
    """
    spans = _spans(motion, body, contacts, ballistic_paths, flight)
    motion, remarks = set_spin(motion, body, spans, momentum, blend=blend, strength=strength)
    return Edited(motion, Summary({}, tuple(remarks)))


@node
def join_flights(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    ballistic_paths: BallisticPaths | None = None,
    *,
    blend: Blend = 0.25,
    strength: Share = 1.0,
) -> Motion:
    """Make velocity and spin continuous at take-off and landing, bending the legs to keep the feet in place.

    Given paths, it joins only the flights that have one.

    Args:
        blend: Seconds on the ground over which the change is spread.
        strength: From 0, no change, to 1, the whole correction.
    """
    return join_spans(motion, body, contacts, _spans(motion, body, contacts, ballistic_paths, None), blend, strength)


@node
def ballistic_flight(
    motion: Motion, body: Body, contacts: Contacts, *, blend: Blend = 0.25, gravity: Positive = 1.0
) -> Edited:
    """Put every flight on a ballistic path and join it to the ground: flight_paths, follow_paths and join_flights.

    Args:
        blend: Seconds on the ground over which the change is spread.
        gravity: In g.
    """
    paths, summary = flight_paths(motion, body, contacts, gravity=gravity)
    motion, contacts, paths = follow_paths(motion, body, contacts, paths)
    return Edited(join_flights(motion, body, contacts, paths, blend=blend), summary)


@node
def time_scale(motion: Motion, *, scale: Annotated[float, Field(ge=1e-4, le=1e4)], resize: bool = False) -> Motion:
    """Time a clip for a giant or a miniature: a body `scale` times as large takes the square root of that as long.

    Args:
        scale: The character's size over the size that the clip is timed for.
        resize: Also scale the skeleton and its travel.
    """
    return scale_time(motion, scale, resize=resize)


def _spans(
    motion: Motion, body: Body, contacts: Contacts, paths: BallisticPaths | None, flight: int | None
) -> list[Span]:
    contacts.check_fit(motion, body)
    spans = contacts.flight_spans
    if flight is not None and not spans:
        raise InputError("the clip has no flight. If it should, give its frames as flights=[[START, END]]")
    if flight is not None and flight >= len(spans):
        raise InputError(f"flight is {flight}, counted from 0, but the clip has only {len(spans)}")
    spans = spans if flight is None else [spans[flight]]
    return [span for span in spans if paths is None or any((p.start, p.end) == span for p in paths.paths)]


def _one_flight(motion: Motion, body: Body, contacts: Contacts, flight: int) -> tuple[Span, Floats, float]:
    """A flight's span, the centre of mass at its two ends, and its duration."""
    first, last = span = _spans(motion, body, contacts, None, flight)[0]
    return span, centre_of_mass(motion, body, slice(first, last + 1, last - first)), (last - first) / motion.fps
