"""Scenes, pictures, video and the report. Each name is a node, and a plain function on messages."""

from kinograph._released.python import keep_released_names
from kinograph_render._picture_nodes import exposure, filmstrip, scene, still, video
from kinograph_render._reports.nodes import overview, plots, report, stills, timeline
from kinograph_render._reports.simulation_nodes import series, simulation_report, simulation_stills
from kinograph_render._reports.synthesis_nodes import (
    synthesis_plots,
    synthesis_report,
    synthesis_scenes,
    synthesis_stills,
)
from kinograph_render._reports.target_nodes import convergence, target_report, target_stills
from kinograph_render._scene.mesh_motion import mesh_scene

__all__ = [
    "convergence",
    "exposure",
    "filmstrip",
    "mesh_scene",
    "overview",
    "plots",
    "report",
    "scene",
    "series",
    "simulation_report",
    "simulation_stills",
    "still",
    "stills",
    "synthesis_plots",
    "synthesis_report",
    "synthesis_scenes",
    "synthesis_stills",
    "target_report",
    "target_stills",
    "timeline",
    "video",
]

keep_released_names(__name__)
