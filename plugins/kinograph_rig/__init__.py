"""A body for any skeleton: its parts, masses, shapes and contact points. Whole characters; retargeting."""

from kinograph_rig._body import make_body
from kinograph_rig._character import read_character
from kinograph_rig._fitting_nodes import Rig, match_rig, read_rig, reduce, retarget
from kinograph_rig._markers.fitting import fit_to_markers

__all__ = ["Rig", "fit_to_markers", "make_body", "match_rig", "read_character", "read_rig", "reduce", "retarget"]
