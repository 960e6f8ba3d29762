"""Scenes, pictures, video and the report. Each name is a node, and a plain function on messages."""

from kinograph_render._picture_nodes import exposure, filmstrip, scene, still, video
from kinograph_render._report_nodes import plates, plots, report

__all__ = ["exposure", "filmstrip", "plates", "plots", "report", "scene", "still", "video"]
