"""Scenes, pictures, video and the report. Each name is a node, and a plain function on messages."""

from kinograph_render._mesh_scene import mesh_scene
from kinograph_render._picture_nodes import exposure, filmstrip, scene, still, video
from kinograph_render._report_nodes import overview, plates, plots, report, timeline
from kinograph_render._simulation_nodes import series, simulation_plates, simulation_report
from kinograph_render._synthesis_nodes import synthesis_plates, synthesis_plots, synthesis_report, synthesis_scenes
from kinograph_render._target_nodes import convergence, target_plates, target_report

__all__ = [
    "convergence",
    "exposure",
    "filmstrip",
    "mesh_scene",
    "overview",
    "plates",
    "plots",
    "report",
    "scene",
    "series",
    "simulation_plates",
    "simulation_report",
    "still",
    "synthesis_plates",
    "synthesis_plots",
    "synthesis_report",
    "synthesis_scenes",
    "target_plates",
    "target_report",
    "timeline",
    "video",
]
