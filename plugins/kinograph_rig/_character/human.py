"""The 44-DOF human.

A node takes the model as a setting, `model: InputFile`, which pipelines set to builtin:characters/human44.toml. So the
file is part of the node's key, and a user can give a copy with other limits.
"""

from __future__ import annotations

import itertools
import os

from kinograph import InputError
from kinograph.model import Character
from kinograph_rig._body.parts import SIDES
from kinograph_rig._character.reading import read_character

_LIMBS = {
    "chest": ("collar", "upper_arm", "forearm", "hand", "hand tip"),
    "pelvis": ("thigh", "shank", "foot", "foot tip"),
}
CHAINS = (
    ("pelvis", "chest", "neck", "head", "head tip"),
    *((base, *(f"{side}_{link}" for link in links)) for base, links in _LIMBS.items() for side in SIDES),
)
"""The model's joints, each after its parent. A foot's tip is its ball."""


def read_human(path: str | os.PathLike[str]) -> Character:
    """A character with the links of human44.toml. Its DOFs and limits may be others."""
    human = read_character(path)
    names, parents = human.skeleton.names, human.skeleton.parents
    for chain in CHAINS:
        for parent, name in itertools.pairwise(chain):
            if name not in names or names[parents[names.index(name)]] != parent:
                cause = f'a model needs the links of builtin:characters/human44.toml, but has no "{name}" on "{parent}"'
                raise InputError(cause, path)
    return human
