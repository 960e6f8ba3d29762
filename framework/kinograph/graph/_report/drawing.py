"""A plan's graph as SVG, Mermaid or DOT, with its cached nodes marked."""

from __future__ import annotations

import itertools
import json
from collections import Counter
from collections.abc import Callable
from html import escape
from typing import NamedTuple

from kinograph.graph._report.rows import Link, lay_out
from kinograph.graph._steps.results import RunResult

_STYLES = {"cached": ("#dcf3e4", "#1d7d46"), "partly": ("#fdf1d6", "#b7791f"), "to_run": ("#ffffff", "#667085")}
_CHARACTER, _BOX_HEIGHT, _ROW = 6.8, 50, 112


class _Box(NamedTuple):
    lines: tuple[str, str, str]
    """Its name, its type, and whether it is cached."""
    style: str


class _Graph(NamedTuple):
    name: str
    boxes: dict[str, _Box]
    links: list[Link]


def draw(preview: RunResult, kind: str) -> str:
    """``preview`` is the result of a dry run, and ``kind`` one of `KINDS`."""
    cached, seen = Counter[str](), Counter[str]()
    for run in (run for part in preview.parts for run in part.runs):
        seen[run.step] += 1
        cached[run.step] += run.status == "cached"
    boxes, steps = {}, {step.name: step for step in preview.steps}
    for name, step in steps.items():
        style = "to_run" if not cached[name] else "cached" if cached[name] == seen[name] else "partly"
        state = {"to_run": "to run", "cached": "cached", "partly": f"{cached[name]} of {seen[name]} cached"}[style]
        boxes[name] = _Box((name, step.type, state + ", gathers all clips" * bool(step.gathers)), style)
    links = [
        Link(source.step, name, steps[source.step].topics[source.port])
        for name, step in steps.items()
        for source in step.inputs.values()
        if source and source.step
    ]
    return KINDS[kind](_Graph(preview.plan.name, boxes, list(dict.fromkeys(links))))


def _dot(graph: _Graph) -> str:
    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False)

    lines = [f"digraph {quoted(graph.name)} {{", '  node [shape=box, style="rounded,filled", fontname=Helvetica];']
    for name, box in graph.boxes.items():
        label, (fill, edge) = quoted("\n".join(box.lines)), _STYLES[box.style]
        lines.append(f'  {quoted(name)} [label={label}, fillcolor="{fill}", color="{edge}"];')
    lines += [f"  {quoted(link.start)} -> {quoted(link.end)} [label={quoted(link.label)}];" for link in graph.links]
    return "\n".join([*lines, "}", ""])


def _mermaid(graph: _Graph) -> str:
    ids = {name: f"n{number}" for number, name in enumerate(graph.boxes)}
    lines = [f'  {ids[key]}["{"<br>".join(map(escape, box.lines))}"]:::{box.style}' for key, box in graph.boxes.items()]
    lines += [f'  {ids[link.start]} -->|"{escape(link.label)}"| {ids[link.end]}' for link in graph.links]
    lines += [f"  classDef {style} fill:{fill},stroke:{edge},color:#1d2430" for style, (fill, edge) in _STYLES.items()]
    return "\n".join(["flowchart TD", *lines, ""])


def _svg(graph: _Graph) -> str:
    widths = {name: _CHARACTER * max(map(len, box.lines)) + 22 for name, box in graph.boxes.items()}
    layout = lay_out(widths, graph.links)
    width, height = layout.width + 120, _ROW * (max(row for _, row in layout.places.values()) + 1) - 22
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-30 -20 {width:.0f} {height}" width="{width:.0f}" '
        f'height="{height}" font-family="system-ui, sans-serif" font-size="11" fill="#667085">',
        f'<title>{escape(graph.name)}</title><rect x="-30" y="-20" width="100%" height="100%" fill="#fff"/>',
        '<marker id="tip" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6" orient="auto">'
        '<path d="M0 0L8 4L0 8z" fill="#667085"/></marker>',
    ]
    topics = list(dict.fromkeys((link.start, link.label) for link in graph.links))
    labels = {}
    for link, route in layout.routes.items():
        colour = f"hsl({topics.index((link.start, link.label)) * 137 % 360},55%,40%)"
        (x, row), path = route[0], ""
        labels[link.start, link.label] = x, row * _ROW + _BOX_HEIGHT, colour
        for (left, above), (right, below) in itertools.pairwise(route):
            top, bottom = above * _ROW + _BOX_HEIGHT, below * _ROW
            middle = (top + bottom) / 2
            path += (
                f"{'L' if path else 'M'}{left:.0f} {top}C{left:.0f} {middle} {right:.0f} {middle} {right:.0f} {bottom}"
            )
        parts.append(f'<path d="{path}" fill="none" stroke="{colour}" opacity=".65" marker-end="url(#tip)"/>')
    shown = Counter[str]()
    for (name, topic), (x, y, colour) in labels.items():
        shown[name] += 1
        halo = 'stroke="#fff" stroke-width="3" paint-order="stroke"'
        parts.append(f'<text x="{x + 4:.0f}" y="{y + 11 * shown[name]}" fill="{colour}" {halo}>{escape(topic)}</text>')
    for name, box in graph.boxes.items():
        (x, row), (fill, edge), half = layout.places[name], _STYLES[box.style], widths[name] / 2
        title, kind, state = map(escape, box.lines)
        parts.append(
            f'<g class="{box.style}" transform="translate({x:.0f} {row * _ROW})" text-anchor="middle">'
            f'<rect x="{-half:.0f}" width="{2 * half:.0f}" height="{_BOX_HEIGHT}" rx="7" '
            f'fill="{fill}" stroke="{edge}"/>'
            f'<text y="16" font-weight="600" fill="#1d2430">{title}</text><text y="30">{kind}</text>'
            f'<text y="43" fill="{edge}">{state}</text></g>'
        )
    return "\n".join([*parts, "</svg>", ""])


KINDS: dict[str, Callable[[_Graph], str]] = {"svg": _svg, "mermaid": _mermaid, "dot": _dot}
