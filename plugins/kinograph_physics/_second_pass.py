"""Repairing once more, from the contacts of the repaired clip: whether to try it, and whether to keep it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph import node
from kinograph.model import Audit, BallisticPaths, Body, Contacts, Measures, Motion, SkippedRanges, Stretch, runs_of
from kinograph_physics._flight.ballistics import plan_paths
from kinograph_physics._keeping import GAINS, SCORE_GAIN, Kept, objection_to, quality_of
from kinograph_physics._settings import Positive, Share

_BEST = np.array([1.0, 0.0, 0.0])
_BRIEF = 0.2
"""Seconds, for an adult. A stretch that was left for less is likelier a slip of detection than a seat or a stair."""


class Plan(NamedTuple):
    leave: SkippedRanges
    ballistic_paths: BallisticPaths = BallisticPaths(())


class Chosen(NamedTuple):
    motion: Motion
    untouched: SkippedRanges


@node
def plan_second_pass(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    measures: Measures,
    audit: Audit,
    source_audit: Audit,
    untouched: SkippedRanges,
    *,
    strength: Share = 1.0,
    gravity: Positive = 1.0,
    friction: Positive = 1.0,
) -> Plan:
    """For a repaired clip, the frames that another repair must leave, and the paths of its flights.

    It must leave them all if the first gained little, or if there is too little left to gain.

    Args:
        strength: That of the first repair. Below 1 there is no second, since only a part of the correction is wanted.
        gravity: In g.
        friction: The floor's coefficient of friction.
    """
    brief = _BRIEF * body.scale**0.5 * motion.fps
    leave = SkippedRanges(tuple(stretch for stretch in untouched.stretches if stretch.end - stretch.start >= brief))
    is_open = ~leave.mask(motion.frame_count)
    if strength == 1 and is_open.any() and audit.score - source_audit.score >= SCORE_GAIN:
        room = _BEST - quality_of(Kept(motion, body, contacts, measures, audit), is_open, friction)
        if 100 - audit.score >= SCORE_GAIN or (room >= GAINS).any():
            paths, _ = plan_paths(motion, body, contacts, gravity=gravity, retime=False)
            return Plan(leave, BallisticPaths(tuple(paths)))
    return Plan(SkippedRanges((Stretch(0, motion.frame_count, "one repair was enough"),)))


@node
def choose_pass(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    measures: Measures,
    audit: Audit,
    untouched: SkippedRanges,
    tried_motion: Motion,
    tried_body: Body,
    tried_contacts: Contacts,
    tried_measures: Measures,
    tried_audit: Audit,
    *,
    friction: Positive = 1.0,
) -> Chosen:
    """The second repair of a clip if it is a real gain, or else the first; and the frames that are still as they were.

    Args:
        friction: The floor's coefficient of friction.
    """
    first = Kept(motion, body, contacts, measures, audit)
    if objection_to(first, Kept(tried_motion, tried_body, tried_contacts, tried_measures, tried_audit), friction):
        return Chosen(motion, untouched)
    is_same = np.abs(motion.poses - tried_motion.poses).max(axis=1) < 1e-6
    stretches = (
        Stretch(stretch.start + start, stretch.start + end, stretch.reason)
        for stretch in untouched.stretches
        for start, end in runs_of(is_same[stretch.start : stretch.end])
    )
    return Chosen(tried_motion, SkippedRanges(tuple(stretches)))
