"""The nodes that find contacts, measure a clip and judge it."""

from __future__ import annotations

from typing import Annotated, NamedTuple

from pydantic import Field

from kinograph import Output, Summary, node
from kinograph.model import Audit, Body, Contacts, Measures, Motion
from kinograph_physics._audit import audit_motion
from kinograph_physics._contacts import find_contacts
from kinograph_physics._measures import measure_motion
from kinograph_physics._records import audit_record, audit_summary, contact_summary, csv_bytes, json_bytes

Positive = Annotated[float, Field(gt=0)]


class Records(NamedTuple):
    output: Output
    summary: Summary


@node
def detect_contacts(
    motion: Motion,
    body: Body,
    *,
    floor: float | None = None,
    belt: tuple[float, float] | None = None,
    flights: list[tuple[int, int]] | None = None,
    touches: dict[str, list[tuple[int, int]]] | None = None,
) -> Contacts:
    """Find the floor, what bears weight on it, and the flights.

    Args:
        floor: The height of a level floor, in metres.
        belt: The floor's velocity along x and z, in m/s, for a treadmill or an in-place clip. [0, 0] holds it still.
        flights: Every flight, as [start, end] frames with the end left out. [] means that there are none.
        touches: For a part such as left_foot, all the [start, end] frames in which it bears weight.
    """
    return find_contacts(motion, body, floor=floor, belt=belt, flights=flights, touches=touches)


@node
def describe_contacts(contacts: Contacts) -> Summary:
    """Say what was inferred about the floor."""
    return contact_summary(contacts)


@node
def measure(
    motion: Motion, body: Body, contacts: Contacts, *, gravity: Positive = 1.0, cutoff: Positive = 6.0
) -> Measures:
    """Measure centre of mass, momentum, ground force, centre of pressure and contact quality in every frame.

    Args:
        gravity: The gravity that the clip should obey, in g.
        cutoff: Forces are smoothed above this many hertz, for an adult. It falls with the square root of size.
    """
    return measure_motion(motion, body, contacts, gravity=gravity, cutoff=cutoff)


@node
def audit(motion: Motion, body: Body, contacts: Contacts, measures: Measures, *, friction: Positive = 1.0) -> Audit:
    """Judge each flight and foothold, rank the faults, and score the clip from 0 to 100.

    Args:
        friction: The floor's coefficient of friction.
    """
    return audit_motion(motion, body, contacts, measures, friction=friction)


@node
def write_audit(motion: Motion, body: Body, contacts: Contacts, measures: Measures, audit: Audit) -> Records:
    """Write an audit as STEM.json, and its measures as STEM.csv."""
    record = json_bytes(audit_record(motion, body, contacts, measures, audit))
    files = {"{stem}.json": record, "{stem}.csv": csv_bytes(motion, contacts, measures)}
    return Records(Output(files), audit_summary(audit, None))


@node
def write_comparison(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    measures: Measures,
    audit: Audit,
    after_motion: Motion,
    after_body: Body,
    after_contacts: Contacts,
    after_measures: Measures,
    after_audit: Audit,
) -> Records:
    """Write the audits from before and after a change as STEM.json."""
    record = {
        "before": audit_record(motion, body, contacts, measures, audit),
        "after": audit_record(after_motion, after_body, after_contacts, after_measures, after_audit),
    }
    return Records(Output({"{stem}.json": json_bytes(record)}), audit_summary(after_audit, audit))
