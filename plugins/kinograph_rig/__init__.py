"""A body for any skeleton: its parts, masses, shapes and contact points. Whole characters from files."""

from kinograph_rig._body import make_body
from kinograph_rig._character import read_character
from kinograph_rig._markers.fitting import fit_to_markers

__all__ = ["fit_to_markers", "make_body", "read_character"]
