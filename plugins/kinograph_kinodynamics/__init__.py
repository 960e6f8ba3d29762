"""Kinodynamics and its inverse, after Rahgoshay. Each name is a node, and a plain function on messages."""

from kinograph import hookimpl
from kinograph_kinodynamics._attachments.clearance import bars, clearance
from kinograph_kinodynamics._attachments.nodes import attach
from kinograph_kinodynamics._attachments.system import AttachmentSystem
from kinograph_kinodynamics._inverse.nodes import check_targets, describe_targets, meet_targets, targets
from kinograph_kinodynamics._shapes.nodes import shape, to_mesh_motion
from kinograph_kinodynamics._shapes.system import ShapeSystem
from kinograph_kinodynamics._simulating import simulate, window, window_error
from kinograph_kinodynamics._skeletons.nodes import skeleton, to_motion
from kinograph_kinodynamics._skeletons.system import SkeletonSystem

__all__ = [
    "attach",
    "bars",
    "check_targets",
    "clearance",
    "describe_targets",
    "meet_targets",
    "shape",
    "simulate",
    "skeleton",
    "targets",
    "to_mesh_motion",
    "to_motion",
    "window",
    "window_error",
]


@hookimpl
def kinograph_messages() -> list[type]:
    return [AttachmentSystem, ShapeSystem, SkeletonSystem]
