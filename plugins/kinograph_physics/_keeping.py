"""The last step of a repair: it is kept only if the audit finds it better."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kinograph import node
from kinograph.mechanics import joint_positions
from kinograph.model import Audit, Body, Bools, Contacts, Floats, Measures, Motion, SkippedRanges, Stretch
from kinograph_physics._audit.measures import valid_frames

_MOST_LISTED = 12
SCORE_GAIN, GAINS = 1.0, (0.1, 0.005, 0.003)
"""The least that is worth a change: in the score, or in any part of `quality_of`."""


class Kept(NamedTuple):
    after_motion: Motion
    after_body: Body
    after_contacts: Contacts
    after_measures: Measures
    after_audit: Audit


@node
def keep_better(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    measures: Measures,
    audit: Audit,
    tried_motion: Motion,
    tried_body: Body,
    tried_contacts: Contacts,
    tried_measures: Measures,
    tried_audit: Audit,
    untouched: SkippedRanges | None = None,
    *,
    always: bool = False,
    friction: Annotated[float, Field(gt=0)] = 1.0,
) -> Kept:
    """Pass on a changed clip with its audit, or the source if the change is no real gain. The audit says what was left.

    Args:
        always: Pass on the changed clip, whatever it gains or loses.
        friction: The floor's coefficient of friction.
    """
    kept, left = (
        Kept(tried_motion, tried_body, tried_contacts, tried_measures, tried_audit),
        untouched or SkippedRanges(),
    )
    stretches = left.stretches
    source = Kept(motion, body, contacts, measures, audit)
    if not always and (objection := objection_to(source, kept, friction)):
        kept, stretches = source, (*stretches, Stretch(0, motion.frame_count, objection))
    remarks = _distance(source, kept)
    for reason in dict.fromkeys(stretch.reason for stretch in stretches):
        runs = [f"{stretch.start}-{stretch.end}" for stretch in stretches if stretch.reason == reason]
        listed = ", ".join(runs[:_MOST_LISTED]) + ", ..." * (len(runs) > _MOST_LISTED)
        remarks.append(f"Frames {listed} were left as they are: {reason}.")
    told = replace(kept.after_audit, remarks=(*remarks, *kept.after_audit.remarks), untouched=stretches)
    return kept._replace(after_audit=told)


def _distance(source: Kept, kept: Kept) -> list[str]:
    before, after = source.after_motion, kept.after_motion
    if after is before or after.frame_count != before.frame_count:
        return []
    joints = np.flatnonzero(source.after_body.masses).tolist()
    moves = np.linalg.norm(
        np.subtract(*(joint_positions(each.skeleton, each.poses, joints) for each in (after, before))), axis=2
    )
    if moves.max() < 5e-4:
        return []
    frame, joint = np.unravel_index(moves.argmax(), moves.shape)
    most = f"{before.skeleton.names[joints[joint]]} by {100 * moves.max():.0f} cm in frame {frame}"
    return [f"Joints moved by {100 * moves.mean():.1f} cm on average; the most was {most}."]


def objection_to(source: Kept, tried: Kept, friction: float) -> str | None:
    gain = tried.after_audit.score - source.after_audit.score
    if gain < 0:
        return f"the repair would have lowered the score to {tried.after_audit.score:g}"
    if gain >= SCORE_GAIN or source.after_motion.frame_count != tried.after_motion.frame_count:
        return None
    changed = (source.after_motion.poses != tried.after_motion.poses).any(axis=1)
    if not changed.any():
        return None
    before, after = (quality_of(each, changed, friction) for each in (source, tried))
    return "the repair would have gained next to nothing" if (after - before < GAINS).all() else None


def quality_of(clip: Kept, frames: Bools, friction: float) -> Floats:
    """The share of these frames that is valid, and their typical skating and sinking, negated, for an adult."""
    series, scale = clip.after_measures.series, clip.after_body.scale
    valid = valid_frames(clip.after_motion, clip.after_contacts, clip.after_measures, friction)[frames].mean()
    skate, depth = np.median(np.nan_to_num(series["skate"][frames])), np.percentile(series["penetration"][frames], 75)
    return np.array([valid, -skate / scale**0.5, -depth / scale])
