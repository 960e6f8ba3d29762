"""A body for any skeleton: its parts, masses, shapes and contact points. Whole characters from files."""

from kinograph_rig._body import make_body
from kinograph_rig._character import read_character

__all__ = ["make_body", "read_character"]
