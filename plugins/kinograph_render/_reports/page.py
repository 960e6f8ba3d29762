"""The report's page: its words, and the template that lays them out."""

from __future__ import annotations

import base64
import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import jinja2

from kinograph.model import Audit, Body, Contacts, Flight, Motion
from kinograph_render import _palette as palette
from kinograph_render._parts import PLOT_LEFT, PLOT_RIGHT, PLOT_WIDTH
from kinograph_render._plots.timeline import timeline

_FLIGHT_FAULTS = "gravity", "swerve", "arc", "spin"


class State(NamedTuple):
    contacts: Contacts
    audit: Audit


class Fact(NamedTuple):
    name: str
    value: str
    reason: str
    argument: str


def describe_audit(motion: Motion, body: Body, states: Sequence[State], notes: Sequence[str]) -> dict[str, Any]:
    """`states` is the clip as given, and then as changed if it was."""
    frames = [len(state.contacts.support) for state in states]
    remarks = [*notes, *states[0].audit.remarks, *motion.origin.remarks]
    remarks += [f"After: {remark}" for remark in states[-1].audit.remarks if remark not in remarks]
    return {
        "motion": motion,
        "frames": frames,
        "audits": [state.audit for state in states],
        "verdict": _verdict([state.audit for state in states]),
        "remarks": list(dict.fromkeys(remarks)),
        "facts": _facts(motion, body, states[0].contacts),
        "markers": sorted(motion.origin.details.get("markers", {}).items(), key=lambda item: -(item[1]["error"] or 0)),
        "timelines": [timeline(body, *state, max(frames)) for state in states],
    }


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("kinograph_render._reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"embedded": _embedded, "sentence": _sentence, "unframed": _unframed}
    environment.globals |= {"palette": palette, "outcome": _outcome, "flight_rows": _flight_rows}
    environment.globals |= {"width": PLOT_WIDTH, "left": PLOT_LEFT, "right": PLOT_RIGHT}
    return environment.get_template(name)


def _embedded(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith("."))


def _unframed(text: str) -> str:
    return re.sub(r"^frames \d+-\d+: ", "", text)


def counted(number: int, thing: str) -> str:
    return f"{number or 'no'} {thing}{'s' * (number != 1)}"


def _verdict(audits: Sequence[Audit]) -> str:
    def kinds(audit: Audit) -> str:
        counts = Counter(fault.kind for fault in audit.faults)
        listed = ", ".join(kind + f" ({count})" * (count > 1) for kind, count in counts.items())
        return f": {listed}" if listed else ""

    found = f"{counted(len(audits[0].faults), 'fault')} found"
    if len(audits) == 1 or not (audits[0].faults or audits[1].faults):
        return _sentence(found + kinds(audits[0]))
    return _sentence(f"{found}, and {len(audits[1].faults) or 'none'} left after the repair{kinds(audits[1])}")


def _outcome(audit: Audit, frames: tuple[int, int]) -> str:
    """What an audit says of some frames: their worst fault, or else how their longest flight falls."""
    start, end = frames
    flights = [flight for flight in audit.flights if flight.start < end and flight.end > start]
    fault = next((fault for fault in audit.faults if fault.start < end and fault.end > start), None)
    words = [_sentence(f"still at fault in {fault.text}" if fault else "no fault here")]
    if flight := max(flights, key=lambda flight: flight.end - flight.start, default=None):
        words.insert(0, f"Frames {flight.start}-{flight.end}: the flight falls at {flight.gravity:.2f} g.")
    return " ".join(words)


def _flight_rows(audit: Audit, unfolded: int) -> list[tuple[Flight, set[str]]]:
    """Each flight with its kinds of fault. If some must be folded away, the faulty ones come first."""
    kinds: dict[int, set[str]] = {}
    for fault in audit.faults:
        if fault.kind in _FLIGHT_FAULTS:
            kinds.setdefault(fault.start, set()).add(fault.kind)
    rows = [(flight, kinds.get(flight.start, set())) for flight in audit.flights]
    return sorted(rows, key=lambda row: not row[1]) if len(rows) > unfolded else rows


def _facts(motion: Motion, body: Body, contacts: Contacts) -> list[Fact]:
    origin, why = motion.origin, motion.origin.inferred
    tilt, speed = math.degrees(math.hypot(*contacts.slope)), math.hypot(*contacts.floor_velocity)
    floor = f"at {round(contacts.floor * 100, 1) + 0:g} cm" + f", tilted {tilt:.1f}°" * (tilt > 0.2)
    build = "human proportions on its limbs and trunk" if body.kind == "humanoid" else "a capsule on each main bone"
    lead_in = why.get("lead_in", "given") if motion.lead_in else "the clip is used from its first frame"
    facts = [
        Fact("Unit", f"{origin.unit * 100:.4g} cm", why.get("unit", "given"), "unit"),
        Fact("Up axis", origin.up.upper(), why.get("up", "given"), "up"),
        Fact("Frame rate", f"{motion.fps:.5g} fps", why.get("fps", "as stated, by the file or by you"), "fps"),
        Fact("Lead-in", counted(motion.lead_in, "frame"), lead_in, "lead_in"),
        Fact("Floor", floor, "the plane that the footholds agree on" if contacts.floor_inferred else "given", "floor"),
        Fact("Body", f"{body.kind}, {body.size:.2f} m, {body.mass:.3g} kg", f"mass from {build}", "mass, character"),
    ]
    if contacts.supports:
        facts.insert(-1, Fact("Steps, boxes and ramps", str(len(contacts.supports)), "given", "supports"))
    if speed:
        facts.insert(-1, Fact("Floor speed", f"{speed:.2f} m/s", "a treadmill, or a clip made in place", "belt"))
    return facts
