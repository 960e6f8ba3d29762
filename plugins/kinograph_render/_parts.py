"""The messages that carry pictures and plots to the report's page."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from kinograph import Output

PLOT_WIDTH, PLOT_LEFT, PLOT_RIGHT = 1000, 110, 990
"""The timeline and the plots share these, so that a frame is at the same place in each."""


@dataclass(frozen=True)
class Key:
    """An entry in a legend. `mark` is "patch", "line", "dashes", "arrow", "dot" or "ring"."""

    label: str
    colour: str
    mark: str


@dataclass(frozen=True)
class Still:
    """WebP pictures of one moment. `after` is empty unless a change shows there, in `after_frames` of the result."""

    caption: str
    frames: tuple[int, int]
    picture: bytes
    after_frames: tuple[int, int]
    after: bytes = b""


@dataclass(frozen=True)
class Stills:
    """The report's pictures: a still for each moment, and a WebP filmstrip of the first."""

    moments: tuple[Still, ...]
    legend: tuple[Key, ...]
    filmstrip: bytes
    filmstrip_legend: tuple[Key, ...]
    filmstrip_caption: str = ""


class Illustrated(NamedTuple):
    stills: Stills
    output: Output


@dataclass(frozen=True)
class Plots:
    """The report's plots, as one SVG file."""

    svg: bytes
