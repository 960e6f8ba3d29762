"""The algebra of intervals and DOFs. It knows nothing of skeletons.

Time is counted in whole frames, and an interval leaves out its end. What an interval shows is an exact affine function
of time, so no frame is interpolated until the motion is sampled, however often it has been moved or scaled.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from kinograph.model import Floats


@dataclass(frozen=True, eq=False)
class Source:
    """(N, D) poses on the rig. `times` are those that its frames show of the rig's own file, or NaN."""

    poses: Floats
    times: Floats


class Track(NamedTuple):
    """One of the paper's functions of time: frame f shows the source's frame offset + rate f."""

    source: Source
    label: str
    offset: Fraction = Fraction(0)
    rate: Fraction = Fraction(1)
    is_transition: bool = False


Tracks = tuple[Track, ...]


class Interval(NamedTuple):
    """With more than one track it is multiply defined."""

    start: int
    end: int
    tracks: Tracks


Dof = tuple[Interval, ...]
"""In order and apart. Between them the DOF is undefined."""


def intersect(one: Dof, other: Dof) -> Dof:
    """Where both are defined, with the tracks of both."""
    return _combine(one, other, lambda ours, theirs: ours + theirs if ours and theirs else ())


def undefine(one: Dof, other: Dof) -> Dof:
    """The first, where the second is undefined."""
    return _combine(one, other, lambda ours, theirs: () if theirs else ours)


def compose(one: Dof, other: Dof) -> Dof:
    """Where either is defined, with the tracks of both."""
    return _combine(one, other, lambda ours, theirs: ours + theirs)


def window(dof: Dof, start: int, end: int) -> Dof:
    return tidy(Interval(max(each.start, start), min(each.end, end), each.tracks) for each in dof)


def retime(dof: Dof, shift: Fraction | int, scale: Fraction | int = 1) -> Dof:
    """What was at time t is at shift + scale t. A frame is defined if the time that it comes from was."""

    def moved(track: Track) -> Track:
        rate = track.rate / scale
        return track._replace(offset=track.offset - rate * shift, rate=rate)

    return tidy(
        Interval(math.ceil(shift + scale * start), math.ceil(shift + scale * end), tuple(map(moved, tracks)))
        for start, end, tracks in dof
    )


def keep_one(dof: Dof, index: int) -> Dof:
    """Of each interval's tracks, only this one."""
    return tidy(each._replace(tracks=(each.tracks[index],)) for each in dof)


def holes(dof: Dof, start: int, end: int) -> list[tuple[int, int]]:
    """Where it is undefined, from `start` to `end`."""
    edges = [start, *(edge for each in window(dof, start, end) for edge in each[:2]), end]
    return [(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True) if first < last]


def tidy(intervals: Iterable[Interval]) -> Dof:
    """Drop those that are empty, and join neighbours that show the same."""
    kept: list[Interval] = []
    for interval in intervals:
        if interval.start >= interval.end or not interval.tracks:
            continue
        if kept and kept[-1].end == interval.start and kept[-1].tracks == interval.tracks:
            kept[-1] = kept[-1]._replace(end=interval.end)
        else:
            kept.append(interval)
    return tuple(kept)


def _combine(one: Dof, other: Dof, rule: Callable[[Tracks, Tracks], Tracks]) -> Dof:
    edges = sorted({edge for interval in one + other for edge in interval[:2]})
    tracks = map(rule, _tracks_at(one, edges), _tracks_at(other, edges))
    return tidy(Interval(*span, found) for span, found in zip(itertools.pairwise(edges), tracks, strict=False))


def _tracks_at(dof: Dof, frames: list[int]) -> Iterator[Tracks]:
    """For frames in rising order."""
    index = 0
    for frame in frames:
        while index < len(dof) and dof[index].end <= frame:
            index += 1
        yield dof[index].tracks if index < len(dof) and dof[index].start <= frame else ()
