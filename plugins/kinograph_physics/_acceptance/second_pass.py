"""Repairing once more, from the contacts of the repaired clip: whether to try it, and whether to keep it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph import node
from kinograph.model import Assessment, BallisticPaths, Contacts, Motion, SkippedRanges, Stretch, runs_of
from kinograph_physics._acceptance.gain import GAINS, SCORE_GAIN, objection_to, quality_of
from kinograph_physics._acceptance.nodes import reassess
from kinograph_physics._flight.ballistics import plan_paths
from kinograph_physics._settings import Positive, Share

_BRIEF = 0.2  # Seconds. A stretch that was left for less is likelier a slip of detection than a seat or a stair.


class Plan(NamedTuple):
    leave: SkippedRanges
    ballistic_paths: BallisticPaths = BallisticPaths(())


class Reviewed(NamedTuple):
    assessment: Assessment
    contacts: Contacts
    leave: SkippedRanges
    ballistic_paths: BallisticPaths


class Chosen(NamedTuple):
    motion: Motion
    skipped_ranges: SkippedRanges


@node
def review_repair(
    motion: Motion,
    before: Assessment,
    skipped_ranges: SkippedRanges,
    *,
    strength: Share = 1.0,
    gravity: Positive = 1.0,
    friction: Positive = 1.0,
) -> Reviewed:
    """Assess a repaired clip, and give what another repair needs. That must leave every frame if it cannot gain.

    Args:
        strength: That of the first repair. Below 1 there is no second, since only a part of the correction is wanted.
        gravity: In g.
        friction: The floor's coefficient of friction.
    """
    clip = reassess(motion, before, friction=friction)
    gain = (clip.audit.score - before.audit.score) * (strength == 1)
    return Reviewed(clip, clip.contacts, *plan(clip, gain, skipped_ranges, gravity, friction))


@node
def choose_repair(
    first: Assessment, second: Motion, skipped_ranges: SkippedRanges, *, friction: Positive = 1.0
) -> Chosen:
    """The second repair of a clip if it is a real gain, or else the first; and the frames that are still as they were.

    Args:
        friction: The floor's coefficient of friction.
    """
    if np.array_equal(first.motion.poses, second.poses):
        return Chosen(first.motion, skipped_ranges)
    return choose(first, reassess(second, first, friction=friction), skipped_ranges, friction)


def plan(clip: Assessment, gain: float, skipped: SkippedRanges, gravity: float, friction: float) -> Plan:
    motion, brief = clip.motion, _BRIEF * clip.body.time_scale * clip.motion.fps
    leave = SkippedRanges(tuple(stretch for stretch in skipped.stretches if stretch.end - stretch.start >= brief))
    if gain >= SCORE_GAIN and (is_open := ~leave.mask(motion.frame_count)).any():
        room = np.array([1.0, 0.0, 0.0]) - quality_of(clip, is_open, friction)
        if 100 - clip.audit.score >= SCORE_GAIN or (room >= GAINS).any():
            return Plan(leave, BallisticPaths(tuple(plan_paths(motion, clip.body, clip.contacts, gravity=gravity)[0])))
    return Plan(SkippedRanges((Stretch(0, motion.frame_count, "one repair was enough"),)))


def choose(first: Assessment, second: Assessment, skipped: SkippedRanges, friction: float) -> Chosen:
    if objection_to(first, second, friction):
        return Chosen(first.motion, skipped)
    is_same = np.abs(first.motion.poses - second.motion.poses).max(axis=1) < 1e-6
    runs = [(each, run) for each in skipped.stretches for run in runs_of(is_same[each.start : each.end])]
    left = tuple(Stretch(s.start + a, s.start + b, s.reason) for s, (a, b) in runs)
    return Chosen(second.motion, SkippedRanges(left))
