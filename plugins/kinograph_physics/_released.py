"""Nodes that released pipelines use. Today's take an `Assessment`."""

from __future__ import annotations

from typing import NamedTuple

from kinograph import Recorded, node
from kinograph.model import Assessment, Audit, Body, Contacts, Measures, Motion, SkippedRanges
from kinograph_physics._acceptance.nodes import accept_if_better, unpack
from kinograph_physics._acceptance.second_pass import Chosen, Plan, choose, plan
from kinograph_physics._audit.nodes import write_change
from kinograph_physics._settings import Positive, Share


class Kept(NamedTuple):
    after_motion: Motion
    after_body: Body
    after_contacts: Contacts
    after_measures: Measures
    after_audit: Audit


@node
def keep_better(
    motion: Motion, body: Body, contacts: Contacts, measures: Measures, audit: Audit,
    tried_motion: Motion, tried_body: Body, tried_contacts: Contacts, tried_measures: Measures, tried_audit: Audit,
    skipped_ranges: SkippedRanges | None = None, *, always: bool = False, friction: Positive = 1.0,
) -> Kept:  # fmt: skip
    """As accept_if_better, with a port for each part."""
    before = Assessment(motion, body, contacts, measures, audit)
    tried = Assessment(tried_motion, tried_body, tried_contacts, tried_measures, tried_audit)
    return Kept(*unpack(accept_if_better(before, tried, skipped_ranges, always=always, friction=friction)))


@node
def write_comparison(
    motion: Motion, body: Body, contacts: Contacts, measures: Measures, audit: Audit,
    after_motion: Motion, after_body: Body, after_contacts: Contacts, after_measures: Measures, after_audit: Audit,
) -> Recorded:  # fmt: skip
    """As write_change, with a port for each part."""
    after = Assessment(after_motion, after_body, after_contacts, after_measures, after_audit)
    return write_change(Assessment(motion, body, contacts, measures, audit), after)


@node
def plan_second_pass(
    motion: Motion, body: Body, contacts: Contacts, measures: Measures, audit: Audit, source_audit: Audit,
    skipped_ranges: SkippedRanges, *, strength: Share = 1.0, gravity: Positive = 1.0, friction: Positive = 1.0,
) -> Plan:  # fmt: skip
    """As review_repair, for a clip that is audited already."""
    gain = (audit.score - source_audit.score) * (strength == 1)
    return plan(Assessment(motion, body, contacts, measures, audit), gain, skipped_ranges, gravity, friction)


@node
def choose_pass(
    motion: Motion, body: Body, contacts: Contacts, measures: Measures, audit: Audit, skipped_ranges: SkippedRanges,
    tried_motion: Motion, tried_body: Body, tried_contacts: Contacts, tried_measures: Measures, tried_audit: Audit,
    *, friction: Positive = 1.0,
) -> Chosen:  # fmt: skip
    """As choose_repair, with a port for each part."""
    tried = Assessment(tried_motion, tried_body, tried_contacts, tried_measures, tried_audit)
    return choose(Assessment(motion, body, contacts, measures, audit), tried, skipped_ranges, friction)
