"""The nodes that make, compare and take apart an `Assessment`."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph import node
from kinograph.contact import redetect_contacts
from kinograph.mechanics import joint_positions
from kinograph.model import Assessment, Audit, Body, Contacts, Measures, Motion, SkippedRanges, Stretch
from kinograph_physics._acceptance.gain import objection_to
from kinograph_physics._audit.measures import measure_motion
from kinograph_physics._audit.verdict import audit_motion
from kinograph_physics._settings import Positive

_MOST_LISTED = 12


class Parts(NamedTuple):
    motion: Motion
    body: Body
    contacts: Contacts
    measures: Measures
    audit: Audit


@node
def assessment(motion: Motion, body: Body, contacts: Contacts, measures: Measures, audit: Audit) -> Assessment:
    """Put a motion and all that was found out about it into one message."""
    return Assessment(motion, body, contacts, measures, audit)


@node
def unpack(assessment: Assessment) -> Parts:
    """Publish each part of an assessment, for the nodes that take only some."""
    return Parts(*(getattr(assessment, name) for name in Parts._fields))


@node
def reassess(motion: Motion, before: Assessment, body: Body | None = None, *, friction: Positive = 1.0) -> Assessment:
    """Detect, measure and audit an edited clip afresh, with its source's settings, and its body unless one is given.

    Args:
        friction: The floor's coefficient of friction.
    """
    body, figures = body or before.body, before.measures.figures
    contacts, cutoff = redetect_contacts(motion, body, before.contacts), figures["cutoff"] * before.body.time_scale
    measures = measure_motion(motion, body, contacts, gravity=figures["gravity"], cutoff=cutoff)
    audit = audit_motion(motion, body, contacts, measures, friction=friction)
    return Assessment(motion, body, contacts, measures, audit)


@node
def accept_if_better(
    before: Assessment,
    tried: Assessment,
    skipped_ranges: SkippedRanges | None = None,
    *,
    always: bool = False,
    friction: Positive = 1.0,
) -> Assessment:
    """Pass on a changed clip, or the source if the change is no real gain. Its audit says what was left as it is.

    Args:
        always: Pass on the changed clip, whatever it gains or loses.
        friction: The floor's coefficient of friction.
    """
    kept, stretches = tried, skipped_ranges.stretches if skipped_ranges else ()
    if not always and (objection := objection_to(before, tried, friction)):
        kept, stretches = before, (*stretches, Stretch(0, before.motion.frame_count, objection))
    remarks = _distance(before.motion, kept.motion, before.body)
    for reason in dict.fromkeys(stretch.reason for stretch in stretches):
        runs = [f"{stretch.start}-{stretch.end}" for stretch in stretches if stretch.reason == reason]
        listed = ", ".join(runs[:_MOST_LISTED]) + ", ..." * (len(runs) > _MOST_LISTED)
        remarks.append(f"Frames {listed} were left as they are: {reason}.")
    return replace(kept, audit=replace(kept.audit, remarks=(*remarks, *kept.audit.remarks), untouched=stretches))


def _distance(before: Motion, after: Motion, body: Body) -> list[str]:
    if after is before or after.frame_count != before.frame_count:
        return []
    joints = np.flatnonzero(body.masses).tolist()
    places = [joint_positions(each.skeleton, each.poses, joints) for each in (after, before)]
    if (moves := np.linalg.norm(places[0] - places[1], axis=2)).max() < 5e-4:
        return []
    frame, joint = np.unravel_index(moves.argmax(), moves.shape)
    most = f"{before.skeleton.names[joints[joint]]} by {100 * moves.max():.0f} cm in frame {frame}"
    return [f"Joints moved by {100 * moves.mean():.1f} cm on average; the most was {most}."]
