"""Kinodynamics and its inverse, after Rahgoshay. Each name is a node, and a plain function on messages."""

from kinograph import hookimpl
from kinograph_kinodynamics._inverse.nodes import describe_targets, meet_targets, targets
from kinograph_kinodynamics._simulating import simulate, window, window_error
from kinograph_kinodynamics._skeletons.nodes import skeleton, to_motion
from kinograph_kinodynamics._skeletons.system import SkeletonSystem

__all__ = [
    "describe_targets",
    "meet_targets",
    "simulate",
    "skeleton",
    "targets",
    "to_motion",
    "window",
    "window_error",
]


@hookimpl
def kinograph_messages() -> list[type]:
    return [SkeletonSystem]
