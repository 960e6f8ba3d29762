"""The nodes that make the report of a synthesis."""

from __future__ import annotations

from typing import NamedTuple

from kinograph import Clip, InputError, Output, node
from kinograph.model import GRAVITY, Measures, Motion, Scene, Timeline
from kinograph.optimize import Solution
from kinograph_render._parts import Illustrated, Plots, Stills
from kinograph_render._reports.nodes import page
from kinograph_render._scene.synthesis import build_scenes


class Scenes(NamedTuple):
    scene: Scene
    guess_scene: Scene


@node
def synthesis_scenes(solution: Solution, motion: Motion, guess: Motion, timeline: Timeline) -> Scenes:
    """Say what to draw of a result and of its first guess, with their bars and pegs.

    The timeline is the guess's. If the solver changed durations, the guess is retimed to keep in step.
    """
    problem = solution.problem
    return Scenes(*build_scenes(problem.character, motion, problem.timeline, guess, timeline))


@node
def synthesis_stills(scene: Scene, guess_scene: Scene) -> Illustrated:
    """Write STEM.png, a filmstrip of the guess above the result, and STEM.exposure.png, the result strobed in place."""
    from kinograph_render._stills.synthesis import draw_synthesis

    return draw_synthesis(scene, guess_scene)


@node
def synthesis_plots(solution: Solution, motion: Motion, measures: Measures) -> Plots:
    """Plot contact force, the share of each limit that is used, what is left in flight, height and angular momentum."""
    from kinograph_render._plots.synthesis import draw_synthesis_plots

    if missing := [name for name in ("com", "force", "torque", "angular_momentum") if name not in measures.series]:
        raise InputError(f"the measures lack {', '.join(missing)}. Subscribe to those of spacetime.measure.")
    problem = solution.problem
    return Plots(draw_synthesis_plots(measures, problem.timeline, motion.fps, problem.character.body.mass * GRAVITY))


@node
def synthesis_report(
    clip: Clip,
    solution: Solution,
    motion: Motion,
    measures: Measures,
    stills: Stills | None = None,
    plots: Plots | None = None,
    video: Output | None = None,
) -> Output:
    """Write STEM.html: phases, violations and costs, with whichever pictures, plots and video were made."""
    from kinograph_render._reports.synthesis_page import describe_synthesis

    shown = describe_synthesis(solution, measures)
    return page("synthesis.html", video, clip=clip, motion=motion, stills=stills, plots=plots, **shown)
