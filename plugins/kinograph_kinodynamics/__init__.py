"""Kinodynamics and its inverse, after Rahgoshay. Each name is a node, and a plain function on messages."""

from kinograph_kinodynamics._inverse.nodes import describe_targets, meet_targets, targets

__all__ = [
    "describe_targets",
    "meet_targets",
    "targets",
]
