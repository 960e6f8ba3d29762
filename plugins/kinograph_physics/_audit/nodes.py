"""The nodes that find contacts, measure a clip and judge it."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from kinograph import Filtered, InputError, Output, Recorded, Summary, contact, node
from kinograph.errors import suggest
from kinograph.model import Assessment, Audit, AuditSummary, Body, Contacts, GroundForces, Measures, Motion
from kinograph_physics._audit.checks import KINDS
from kinograph_physics._audit.measures import measure_motion
from kinograph_physics._audit.plates import with_plates
from kinograph_physics._audit.records import audit_record, contact_summary, csv_bytes, json_bytes, summary_row
from kinograph_physics._audit.summary import summarise_clip
from kinograph_physics._audit.verdict import FEWEST_FRAMES, audit_motion
from kinograph_physics._settings import Positive


def _known_kind(kind: str) -> str:
    if kind not in KINDS:
        raise ValueError(f'"{kind}" is no kind of fault. {suggest(kind, KINDS)}')
    return kind


def _sound_supports(tables: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Refuses a bad table once, when the pipeline is checked, and not for each clip."""
    try:
        contact.read_supports(tables)
    except InputError as fault:
        raise ValueError(str(fault)) from None
    return tables


Score = Annotated[float, Field(ge=0, le=100)]
FaultKind = Annotated[str, AfterValidator(_known_kind)]


@node
def detect_contacts(
    motion: Motion,
    body: Body,
    *,
    floor: float | None = None,
    belt: tuple[float, float] | None = None,
    flights: list[tuple[int, int]] | None = None,
    touches: dict[str, list[tuple[int, int]]] | None = None,
    supports: Annotated[list[dict[str, Any]], AfterValidator(_sound_supports)] | None = None,
) -> Contacts:
    """Find the floor, what bears weight on it, and the flights.

    Args:
        floor: The height of a level floor, in metres.
        belt: The floor's velocity along x and z, in m/s, for a treadmill or an in-place clip. [0, 0] holds it still.
        flights: Every flight, as [start, end] frames with the end left out. [] means that there are none.
        touches: For a part such as left_foot, all the [start, end] frames in which it bears weight.
        supports: Steps, boxes and ramps, in metres with Y up, such as [{x = [-1, 1], z = [2, 2.3], height = 0.17}].
            A ramp adds slope = [rise along x, rise along z], and its height is that of its middle.
    """
    return contact.detect_contacts(
        motion, body, floor=floor, belt=belt, flights=flights, touches=touches, supports=supports
    )


@node
def describe_contacts(contacts: Contacts) -> Summary:
    """Say what was inferred about the floor."""
    return contact_summary(contacts)


@node
def measure(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    ground_forces: GroundForces | None = None,
    *,
    gravity: Positive = 1.0,
    cutoff: Positive = 6.0,
) -> Measures:
    """Measure centre of mass, momentum, ground force, centre of pressure and contact quality in every frame.

    Measured ground forces are set beside the predicted ones, and play no part in them.

    Args:
        gravity: The gravity that the clip should obey, in g.
        cutoff: Forces are smoothed above this many hertz, for an adult. It falls with the square root of size.
    """
    measures = measure_motion(motion, body, contacts, gravity=gravity, cutoff=cutoff)
    return with_plates(measures, motion, body, contacts, ground_forces) if ground_forces else measures


@node
def audit(motion: Motion, body: Body, contacts: Contacts, measures: Measures, *, friction: Positive = 1.0) -> Audit:
    """Judge each flight and foothold, rank the faults, and score the clip from 0 to 100.

    Args:
        friction: The floor's coefficient of friction.
    """
    return audit_motion(motion, body, contacts, measures, friction=friction)


@node
def summarise_audit(motion: Motion, body: Body, contacts: Contacts, measures: Measures, audit: Audit) -> AuditSummary:
    """Reduce an audit to the little that a library's overview needs: score, gravities and histograms of errors."""
    return summarise_clip(motion, body, contacts, measures, audit)


@node
def select(
    motion: Motion,
    audit: Audit,
    *,
    min_score: Score = 0,
    max_score: Score = 100,
    with_faults: tuple[FaultKind, ...] = (),
    without_faults: tuple[FaultKind, ...] = (),
) -> Motion:
    """Pass a clip on only if its audit meets every condition. Otherwise it is filtered out, which is no failure.

    Args:
        min_score, max_score: The range of scores to keep.
        with_faults: Keep only clips that have a fault of one of these kinds, such as skate or gravity.
        without_faults: Keep only clips that have no fault of these kinds.
    """
    kinds = {fault.kind for fault in audit.faults}
    if min_score and motion.frame_count - motion.lead_in < FEWEST_FRAMES:
        raise Filtered("it is too short for its motion to be judged")
    if audit.score < min_score:
        raise Filtered(f"its score of {audit.score:g} is under {min_score:g}")
    if audit.score > max_score:
        raise Filtered(f"its score of {audit.score:g} is over {max_score:g}")
    if with_faults and kinds.isdisjoint(with_faults):
        raise Filtered(f"it has no {' or '.join(with_faults)} fault")
    if unwanted := sorted(kinds.intersection(without_faults)):
        raise Filtered(f"it has a fault of the kind {', '.join(unwanted)}")
    return motion


@node
def write_audit(motion: Motion, body: Body, contacts: Contacts, measures: Measures, audit: Audit) -> Recorded:
    """Write an audit as STEM.json, and its measures as STEM.csv."""
    record = json_bytes(audit_record(Assessment(motion, body, contacts, measures, audit)))
    files = {"{stem}.json": record, "{stem}.csv": csv_bytes(motion, contacts, measures)}
    return Recorded(Output(files), summary_row(audit, None))


@node
def write_change(before: Assessment, after: Assessment) -> Recorded:
    """Write the audits from before and after a change as STEM.json."""
    record = json_bytes({"before": audit_record(before), "after": audit_record(after)})
    return Recorded(Output({"{stem}.json": record}), summary_row(after.audit, before.audit))
