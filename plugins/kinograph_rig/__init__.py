"""A body for any skeleton: its parts, masses, shapes and contact points."""

from kinograph_rig._body import make_body

__all__ = ["make_body"]
