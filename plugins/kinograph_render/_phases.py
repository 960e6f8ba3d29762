"""What the pictures, plots and page of a synthesis all say about its phases and limits."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats, Measures, Timeline
from kinograph_render import _palette as palette


def phase_colours(timeline: Timeline) -> list[str]:
    """A pale colour for each phase. Flights share one, and so do phases of one name."""
    names = list(dict.fromkeys(phase.name for phase in timeline.phases if phase.holds))
    return [
        palette.HOLDS[names.index(phase.name) % len(palette.HOLDS)] if phase.holds else palette.FLIGHT
        for phase in timeline.phases
    ]


def limit_shares(measures: Measures) -> dict[str, Floats]:
    """The percentage of each limit that is used, if it ever applies."""
    return {
        name: 100 * values
        for name, values in measures.series.items()
        if measures.units[name] == "share of limit" and np.isfinite(values).any()
    }
