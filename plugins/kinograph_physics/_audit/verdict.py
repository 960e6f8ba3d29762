"""From measures to a verdict: ranked faults, a score, and remarks."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from kinograph.contact import ContactTracks
from kinograph.model import Audit, Body, Contacts, Fault, Flight, Measures, Motion, Support, runs_of
from kinograph_physics._audit.checks import CHECKS, KINDS, Check, Evidence
from kinograph_physics._audit.flights import measure_flight
from kinograph_physics._audit.plates import plate_remarks

FEWEST_FRAMES = 4
"""That show an acceleration."""
_SMALLEST, _LARGEST, _HEAVIEST = 0.05, 8.0, 3.0  # In metres and g. Beyond these, a slip is the likelier.


def audit_motion(motion: Motion, body: Body, contacts: Contacts, measures: Measures, *, friction: float = 1.0) -> Audit:
    """Judge a clip. `friction` is the floor's coefficient."""
    contacts.check_fit(motion, body)
    flights = tuple(measure_flight(motion, body, measures, start, end) for start, end in contacts.flights)
    evidence = Evidence(motion, body, contacts, measures, ContactTracks(motion, body), flights, friction)
    checks = [check for find in CHECKS for check in find(evidence)]
    faults = [
        Fault(c.kind, c.start, c.end, c.size, c.unit, _severity(c), f"frames {c.start}-{c.end}: {c.text}")
        for c in _joined([check for check in checks if check.excess > 1])
    ]
    faults.sort(key=lambda fault: (-fault.severity * KINDS[fault.kind].weight, fault.start))
    return Audit(_score(checks, contacts), flights, tuple(faults), _remarks(motion, body, contacts, measures, flights))


def typical_gravity(flights: tuple[Flight, ...]) -> float | None:
    """The flights' fitted gravities, each weighted by how well it is known."""
    weights = [flight.gravity_margin**-1 for flight in flights]
    return float(np.average([flight.gravity for flight in flights], weights=weights)) if flights else None


def _severity(check: Check) -> float:
    """0.11 at the tolerance, 0.5 at twice it, 0.89 at four times."""
    return 1 - 1 / (1 + (min(check.excess, 1e3) / 2) ** 3)


def _joined(faults: list[Check]) -> list[Check]:
    """The pieces of one long fault become one again, described by the worst."""
    joined: list[Check] = []
    open_ended: dict[tuple[str, str, int], int] = {}
    for fault in faults:
        if (earlier := open_ended.pop((fault.kind, fault.subject, fault.start), None)) is None:
            earlier = len(joined)
            joined.append(fault)
        worst = max(joined[earlier], fault, key=lambda check: check.excess)
        joined[earlier] = replace(worst, start=joined[earlier].start, end=fault.end)
        open_ended[fault.kind, fault.subject, fault.end] = earlier
    return joined


def _score(checks: list[Check], contacts: Contacts) -> float:
    """Each kind takes off a share, by its mean severity over the frames that it applies to and by its worst."""
    score = 100.0
    for kind, (weight, support) in KINDS.items():
        severities = np.zeros(len(contacts.support))
        for check in (check for check in checks if check.kind == kind):
            span = severities[check.start : check.end]
            np.maximum(span, _severity(check), out=span)
        frames = len(contacts.support) if support is None else (contacts.support == support).sum()
        mean = min(severities.sum() / max(frames, 1), severities.max())
        score *= 1 - weight * (0.75 * mean + 0.25 * severities.max())
    return round(score, 1)


def _remarks(
    motion: Motion, body: Body, contacts: Contacts, measures: Measures, flights: tuple[Flight, ...]
) -> tuple[str, ...]:
    remarks = plate_remarks(measures, body)
    if not _SMALLEST < body.size < _LARGEST:
        remarks.append(f"The body measures {body.size:.3g} m, and was judged at that size. If it is wrong, give unit.")
    if (expected := measures.figures["gravity"]) > _HEAVIEST:
        remarks.append(f"It was judged at {expected:g} times the Earth's gravity: gravity is in g, and not in m/s^2.")
    if motion.frame_count - motion.lead_in < FEWEST_FRAMES:
        remarks.append("The clip is too short to show any acceleration, so only its pose was judged.")
    if motion.fps * body.time_scale < 8:
        remarks.append(f"At {motion.fps:g} frames a second, forces cannot be judged. If that rate is wrong, give fps.")
    if unseen := runs_of(contacts.support == Support.UNSEEN):
        listed = ", ".join(f"{start}-{end}" for start, end in unseen[:5]) + ", ..." * (len(unseen) > 5)
        remarks.append(
            f"In frames {listed} something other than the floor holds the body, so their balance was not judged."
        )
    ratios = np.array([each.gravity for each in flights if each.gravity_margin < 0.25 * each.gravity]) / expected
    ratio = float(np.median(ratios)) if len(ratios) else 1.0
    # One wrong flight is the flight's fault, unless it is further off than a keyframed jump ever is.
    doubt = 1.5 if len(ratios) > 1 else 3.5
    if not 1 / doubt < ratio < doubt and (np.abs(np.log(ratios / ratio)) < 0.25).mean() > 0.6:
        remarks.append(
            f"The clear flights fall at about {ratio * expected:.2f} g, so the frame rate or the unit may be wrong. "
            f"The timing fits fps={motion.fps / math.sqrt(ratio):.3g}, or a body {body.size / ratio:.2f} m tall."
        )
    return tuple(remarks)
