"""A body for any skeleton: its parts, masses, shapes and contact points. Whole characters; retargeting."""

from kinograph_rig._body.building import make_body
from kinograph_rig._character.reading import read_character
from kinograph_rig._markers.fitting import fit_to_markers
from kinograph_rig._retarget.nodes import Rig, match_rig, read_rig, reduce, retarget

__all__ = ["Rig", "fit_to_markers", "make_body", "match_rig", "read_character", "read_rig", "reduce", "retarget"]
