"""The last step of a repair: it is kept only if the audit finds it no worse."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from kinograph import node
from kinograph.model import Audit, Body, Contacts, Measures, Motion, Stretch, Untouched

_MOST_LISTED = 12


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
    untouched: Untouched | None = None,
    *,
    always: bool = False,
) -> Kept:
    """Pass on a changed clip with its audit, or the source if that scores higher. The audit says what was left.

    Args:
        always: Pass on the changed clip, whatever its score.
    """
    kept, left = Kept(tried_motion, tried_body, tried_contacts, tried_measures, tried_audit), untouched or Untouched()
    stretches = left.stretches
    if tried_audit.score < audit.score and not always:
        kept = Kept(motion, body, contacts, measures, audit)
        stretches += (Stretch(0, motion.frame_count, f"the repair would have lowered the score to {tried_audit.score:g}"),)
    remarks = []
    for reason in dict.fromkeys(stretch.reason for stretch in stretches):
        runs = [f"{stretch.start}-{stretch.end}" for stretch in stretches if stretch.reason == reason]
        listed = ", ".join(runs[:_MOST_LISTED]) + ", ..." * (len(runs) > _MOST_LISTED)
        remarks.append(f"Frames {listed} were left as they are: {reason}.")
    told = replace(kept.after_audit, remarks=(*remarks, *kept.after_audit.remarks), untouched=stretches)
    return kept._replace(after_audit=told)
