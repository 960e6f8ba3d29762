"""The strip over the frame slider, as SVG: support or phases by colour, with the faults marked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

from kinograph.model import Contacts, Fault, Scene, Support, runs_of

_SUPPORTS = {
    Support.GROUND: ("On the ground", "#9fd6b2"),
    Support.FLIGHT: ("In flight", "#9cc3f0"),
    Support.UNSEEN: ("On something unseen", "#e8c98a"),
    Support.LEAD_IN: ("False lead-in", "#d5d9e0"),
}
_PHASES = "#9fd6b2", "#e8c98a", "#d3bdf2", "#f2b8c2"
_OVER_THE_SLIDER = "padding: 0 66px 4px 119px"
_FAULT = "#d92036"
# Viser reports no clicks on HTML, so a mark presses the button that has the same words.
_PRESS = "[...document.querySelectorAll('button')].find(b => b.textContent == this.dataset.fault)?.click()"


def fault_label(fault: Fault) -> str:
    return f"{fault.kind.replace('_', ' ').capitalize()}, frames {fault.start}-{fault.end}"


def strip(scene: Scene, contacts: Contacts | None, faults: Sequence[Fault]) -> str:
    def bar(start: float, end: float, y: int, height: int, colour: str, title: str, more: str = "") -> str:
        span = max(scene.end - 1 - scene.start, 1)
        x, width = 100 * (start - scene.start) / span, max(100 * (end - start) / span, 0.3)
        box = f'x="{x:.2f}%" width="{width:.2f}%" y="{y}" height="{height}"'
        return f'<rect {box} fill="{colour}" {more}><title>{escape(title)}</title></rect>'

    stretches = list(_stretches(scene, contacts))
    bars = [bar(start, end, 11, 13, colour, name) for name, colour, start, end in stretches]
    for fault in faults:
        press = f'data-fault="{escape(fault_label(fault))}" onclick="{_PRESS}" style="cursor: pointer" opacity="0.8"'
        bars.append(bar(fault.start, fault.end, 0, 9, _FAULT, fault.text, press))
    keys = {name: colour for name, colour, _, _ in stretches} | ({"Fault": _FAULT} if faults else {})
    legend = "".join(f'<span style="color: {c}">■</span> {escape(name)} &ensp;' for name, c in list(keys.items())[:8])
    return (
        f'<div id="timeline" style="{_OVER_THE_SLIDER}; font-size: 11px; color: #667085">{legend}'
        f'<svg width="100%" height="24" style="display: block; margin-top: 3px">{"".join(bars)}</svg></div>'
    )


def _stretches(scene: Scene, contacts: Contacts | None) -> Iterator[tuple[str, str, float, float]]:
    if contacts:
        for support, (name, colour) in _SUPPORTS.items():
            yield from (
                (name, colour, start, end) for start, end in runs_of(contacts.support == support) if end > scene.start
            )
    elif timeline := scene.timeline:
        names, frames = list(dict.fromkeys(phase.name for phase in timeline.phases)), timeline.boundaries * scene.fps
        has_holds = any(phase.holds for phase in timeline.phases)
        for phase, start, end in zip(timeline.phases, frames, frames[1:], strict=False):
            is_flight = has_holds and not phase.holds
            colour = _SUPPORTS[Support.FLIGHT][1] if is_flight else _PHASES[names.index(phase.name) % len(_PHASES)]
            yield phase.name, colour, start, end
