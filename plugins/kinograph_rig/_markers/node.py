"""The node that fits markers."""

from __future__ import annotations

from typing import Annotated, NamedTuple

from pydantic import Field

from kinograph import InputFile, Summary, node
from kinograph.model import Markers, Motion
from kinograph_rig._character.human import read_human
from kinograph_rig._markers.fitting import fit_to_markers


class Fitted(NamedTuple):
    fitted: Motion
    summary: Summary


@node
def fit_markers(
    markers: Markers, *, model: InputFile, map: InputFile | None = None, lead_in: Annotated[int, Field(ge=0)] = 0
) -> Fitted:
    """Scale the human model to a subject, find the markers' places on it, and fit its motion through their gaps.

    Args:
        model: builtin:characters/human44.toml, or a copy with other limits.
        map: A TOML file that names the landmarks of markers whose labels are not recognised.
        lead_in: How many opening frames to leave out of the fit.
    """
    motion = fit_to_markers(markers, read_human(model.path), map_file=map.path if map else None, lead_in=lead_in)
    table, error = motion.origin.details["markers"], motion.origin.details["marker_error"]
    worst = max(table, key=lambda name: table[name]["error"] or 0)
    note = (
        f"Fitted {len(table)} markers within {100 * error:.1f} cm RMS; "
        f"the worst is {worst}, at {100 * table[worst]['error']:.1f} cm."
    )
    return Fitted(motion, Summary({"marker_error_cm": round(100 * error, 2)}, (note,)))
