"""The nodes that make the report of kinodynamics with targets, for any kind of system."""

from __future__ import annotations

from kinograph import Clip, InputError, Output, Summary, node
from kinograph.model import Landings, Scene
from kinograph_render._parts import Plates, Plots
from kinograph_render._report_nodes import Illustrated, page_with_remarks


@node
def target_plates(
    source_scene: Scene, loose_scene: Scene, scene: Scene, landings: Landings, *, azimuth: float | None = None
) -> Illustrated:
    """Write STEM.png: the source, its kinodynamics and the corrected kinodynamics at up to four targets' frames.

    Args:
        azimuth: Where the camera stands, in degrees from +Z towards +X. By default, square on to the action.
    """
    from kinograph_render._target_pictures import draw_targets

    scenes = source_scene, loose_scene, scene
    if len({each.end for each in scenes}) > 1 or any(item.frame >= scene.end for item in landings.items):
        raise InputError("the three scenes and the landings must be of one clip, but their frame counts differ")
    plates, picture = draw_targets(scenes, landings, azimuth)
    return Illustrated(plates, Output({"{stem}.png": picture}))


@node
def convergence(landings: Landings, *other_landings: Landings) -> Plots | None:
    """Plot each target's miss by iteration, beside that of other solves, such as with other bells."""
    from kinograph_render._target_plots import draw_convergence

    return Plots(draw_convergence([landings, *other_landings])) if landings.items else None


@node
def target_report(
    clip: Clip,
    landings: Landings,
    plates: Plates | None = None,
    plots: Plots | None = None,
    video: Output | None = None,
    *remarks: Summary,
) -> Output:
    """Write STEM.html: each target's miss and the remarks, with whichever pictures, plots and video were made."""
    return page_with_remarks("targets.html", remarks, video, clip=clip, landings=landings, plates=plates, plots=plots)
