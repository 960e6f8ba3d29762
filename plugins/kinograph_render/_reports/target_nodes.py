"""The nodes that make the report of kinodynamics with targets, for any kind of system."""

from __future__ import annotations

from kinograph import Clip, InputError, Output, Summary, node
from kinograph.model import Scene, TargetResults
from kinograph_render._parts import Illustrated, Plots, Stills
from kinograph_render._reports.nodes import page


@node
def target_stills(
    source_scene: Scene,
    loose_scene: Scene,
    scene: Scene,
    target_results: TargetResults,
    *,
    azimuth: float | None = None,
) -> Illustrated:
    """Write STEM.png: the source, its kinodynamics and the corrected kinodynamics at up to four targets' frames.

    Args:
        azimuth: Where the camera stands, in degrees from +Z towards +X. By default, square on to the action.
    """
    from kinograph_render._stills.targets import draw_targets

    scenes = source_scene, loose_scene, scene
    if len({each.end for each in scenes}) > 1 or any(item.frame >= scene.end for item in target_results.items):
        raise InputError("the three scenes and the target results must be of one clip, but their frame counts differ")
    return draw_targets(scenes, target_results, azimuth)


@node
def convergence(target_results: TargetResults, *other_results: TargetResults) -> Plots | None:
    """Plot each target's miss by iteration, beside that of other solves, such as with other bells."""
    from kinograph_render._plots.targets import draw_convergence

    return Plots(draw_convergence([target_results, *other_results])) if target_results.items else None


@node
def target_report(
    clip: Clip,
    target_results: TargetResults,
    stills: Stills | None = None,
    plots: Plots | None = None,
    video: Output | None = None,
    *remarks: Summary,
) -> Output:
    """Write STEM.html: each target's miss and the remarks, with whichever pictures, plots and video were made."""
    return page("targets.html", video, remarks, clip=clip, target_results=target_results, stills=stills, plots=plots)
