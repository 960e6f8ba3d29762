"""A motion unit's timeline: as a message, as text, and as a list of what keeps it from being written."""

from __future__ import annotations

import math

from kinograph import InputError
from kinograph.model import Composition, Lane, Span
from kinograph_compose._language.dofs import Dofs
from kinograph_compose._language.intervals import Interval, holes
from kinograph_compose._language.selecting import describe
from kinograph_compose._language.stage import Stage

_FILLS = {"clip": "=", "transition": "~", "overlap": "#", "gap": "."}
_VERBS = {"transition": "a transition", "overlap": "defined more than once", "gap": "undefined"}
_MOST_LINES, _LEAST_WIDTH = 12, 30


def composition_of(stage: Stage, dofs: Dofs, origin: int = 0, script: str = "") -> Composition:
    """Its frames are counted from `origin`."""
    lanes = []
    for dof, members in sorted(dofs.groups.items(), key=lambda group: int(group[1].argmax())):
        spans = [_span(interval, origin) for interval in dof]
        spans += [Span(start - origin, end - origin, "gap") for start, end in holes(dof, dofs.start, dofs.end)]
        name = describe(stage.motion.skeleton, stage.body, members)
        lanes.append(Lane(name, tuple(sorted(spans, key=lambda span: span.start))))
    return Composition(stage.fps, dofs.start - origin, dofs.end - origin, tuple(lanes), script)


def listing(composition: Composition, *kinds: str) -> list[str]:
    """A line for each stretch of these kinds, in the order of time."""
    found = [(span, kind, names) for kind in kinds for span, names in composition.stretches(kind).items()]
    lines = []
    for (start, end), kind, names in sorted(found)[:_MOST_LINES]:
        where = "all" if len(names) == len(composition.lanes) else "; ".join(names)
        when = f"{start / composition.fps:.2f} to {end / composition.fps:.2f} s (frames {start}-{end})"
        lines.append(f"{when}, {where}: {_VERBS[kind]}{_rivals(composition, start, end) if kind == 'overlap' else ''}")
    return lines + [f"and {len(found) - _MOST_LINES:,} more"] * (len(found) > _MOST_LINES)


def require_single(stage: Stage, dofs: Dofs, purpose: str, *, allows_gaps: bool = False) -> None:
    """Raises InputError, saying where, unless every DOF has one value in every frame."""
    if dofs.is_empty:
        raise InputError(f"{purpose}: it is undefined everywhere")
    has_overlaps = any(len(interval.tracks) > 1 for dof in dofs.groups for interval in dof)
    gaps = [] if allows_gaps else [gap for dof in dofs.groups for gap in holes(dof, dofs.start, dofs.end)]
    if not (has_overlaps or gaps):
        return
    lines = listing(composition_of(stage, dofs), "overlap", *["gap"] * bool(gaps))
    if any(dofs.start < start and end < dofs.end for start, end in gaps):
        lines.append("SP(...) fills the gaps that have motion on both sides.")
    if any(start == dofs.start or end == dofs.end for start, end in gaps):
        lines.append("No transition can fill a gap at either end: clip it off, or add a motion there.")
    if has_overlaps:
        lines.append("To lay b over a, write b + (a - b), or resolve(a + b).")
    what = " and ".join(["gaps"] * bool(gaps) + ["overlaps"] * has_overlaps)
    raise InputError("\n  ".join([f"{purpose}: it has {what}.", *lines]))


def as_text(composition: Composition, width: int = 100) -> str:
    """Bars of "=" for clips, "~" for transitions, "#" for overlaps and "." for gaps, over a scale of seconds."""
    start, end, fps = composition.start, composition.end, composition.fps
    if start == end:
        return "Undefined everywhere."
    margin = max(len(lane.name) for lane in composition.lanes) + 2
    columns = max(width - margin - 1, _LEAST_WIDTH)
    scale = columns / (end - start)
    lines = [f"{start / fps:.2f} to {end / fps:.2f} s, {end - start:,} frames at {fps:.5g} fps"]
    lines += [lane.name.ljust(margin) + _bar(lane, start, scale, columns) for lane in composition.lanes]
    lines.append(" " * margin + _scale(start / fps, end / fps, columns))
    return "\n".join(lines + listing(composition, *_VERBS))


def _span(interval: Interval, origin: int) -> Span:
    start, end, tracks = interval.start - origin, interval.end - origin, interval.tracks
    if len(tracks) > 1:
        return Span(start, end, "overlap", " + ".join(each.label for each in tracks[:3]) + " + ..." * bool(tracks[3:]))
    return Span(start, end, "transition" if tracks[0].is_transition else "clip", tracks[0].label)


def _rivals(composition: Composition, start: int, end: int) -> str:
    spans = (span for lane in composition.lanes for span in lane.spans if span.kind == "overlap")
    return ", as " + next(span.label for span in spans if (span.start, span.end) == (start, end))


def _bar(lane: Lane, origin: int, scale: float, columns: int) -> str:
    cells = [" "] * columns
    # Clips are drawn first, so that none hides a gap that is shorter than a character.
    for span in sorted(lane.spans, key=lambda span: span.kind != "clip"):
        first = min(round((span.start - origin) * scale), columns - 1)
        size = max(round((span.end - origin) * scale) - first, 1)
        text = _FILLS[span.kind] * size
        if span.kind in ("clip", "overlap") and size > 2:
            text = f"[{span.label[: size - 2].center(size - 2, _FILLS[span.kind])}]"
        cells[first : first + size] = text
    return "".join(cells)


def _scale(start: float, end: float, columns: int) -> str:
    least = 8 * (end - start) / columns
    power = 10.0 ** math.floor(math.log10(least))
    step = next(step * power for step in (1, 2, 5, 10) if step * power >= least)
    line = ""
    for count in range(math.ceil(start / step - 1e-9), math.floor(end / step + 1e-9) + 1):
        column, mark = round((count * step - start) / (end - start) * columns), f"|{count * step:g}"
        if column + len(mark) <= columns:
            line = line.ljust(column) + mark
    return line
