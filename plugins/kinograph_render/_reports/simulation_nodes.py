"""The nodes that make the report of a simulation, from its scene and its measures."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from kinograph import Clip, InputError, Output, Summary, node
from kinograph.errors import suggest
from kinograph.model import Measures, Scene, Timeline
from kinograph_render._parts import Illustrated, Plots, Stills
from kinograph_render._reports.nodes import page


@node
def simulation_stills(
    scene: Scene, rest_scene: Scene | None = None, *, poses: Annotated[int, Field(ge=1, le=64)] = 16
) -> Illustrated:
    """Write STEM.filmstrip.png, with evenly timed frames in rows, and STEM.png, the first frame of rest_scene.

    Args:
        poses: How many frames.
    """
    from kinograph_render._stills.simulation import draw_simulation

    return draw_simulation(scene, rest_scene, poses)


@node
def series(measures: Measures, timeline: Timeline | None = None, *, show: dict[str, str]) -> Plots:
    """Plot measures against time, over the phases of a timeline. Without one, against frames.

    Args:
        show: The series to plot, each with its title. A timeline needs the measures to have "time".
    """
    from kinograph_render._plots.simulation import draw_series

    for name in [*show, *["time"] * bool(timeline)]:
        if name not in measures.series:
            raise InputError(f'there is no series "{name}". {suggest(name, measures.series)}')
    return Plots(draw_series(measures, timeline, show))


@node
def simulation_report(
    clip: Clip,
    measures: Measures,
    stills: Stills | None = None,
    plots: Plots | None = None,
    video: Output | None = None,
    *remarks: Summary,
) -> Output:
    """Write STEM.html: the remarks and the measures' figures, with whichever pictures, plots and video were made."""
    return page("simulation.html", video, remarks, clip=clip, measures=measures, stills=stills, plots=plots)
