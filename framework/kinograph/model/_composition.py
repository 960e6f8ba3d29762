"""What a motion is made of, as a timeline shows it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Span:
    """Frames `start` to `end` (exclusive). `label` names the clip, or the clips that overlap."""

    start: int
    end: int
    kind: Literal["clip", "transition", "overlap", "gap"]
    label: str = ""


@dataclass(frozen=True)
class Lane:
    """Some DOFs that share their spans. Those cover the whole timeline, in order."""

    name: str
    spans: tuple[Span, ...]


@dataclass(frozen=True)
class Composition:
    """A lane for each group of DOFs, over frames `start` to `end` (exclusive), and the script that made them."""

    fps: float
    start: int
    end: int
    lanes: tuple[Lane, ...]
    script: str = ""

    def stretches(self, kind: str) -> dict[tuple[int, int], list[str]]:
        """The start and end of each span of one kind, in order, with the names of the lanes that have it."""
        found: dict[tuple[int, int], list[str]] = {}
        for lane in self.lanes:
            for span in lane.spans:
                if span.kind == kind:
                    found.setdefault((span.start, span.end), []).append(lane.name)
        return dict(sorted(found.items()))
