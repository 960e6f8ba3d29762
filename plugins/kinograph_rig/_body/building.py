"""Choosing and building a skeleton's body."""

from __future__ import annotations

import os
from dataclasses import replace

from kinograph.mechanics import find_limb_pairs
from kinograph.model import Body, Motion
from kinograph_rig._body.creature import creature_body
from kinograph_rig._body.humanoid import humanoid_body
from kinograph_rig._body.overrides import CharacterFile
from kinograph_rig._body.parts import REQUIRED, find_parts
from kinograph_rig._body.samples import Samples


def make_body(motion: Motion, *, mass: float | None = None, character: str | os.PathLike[str] | None = None) -> Body:
    """De Leva's segments for a humanoid, capsules for anything else, amended by a character file if one is given."""
    samples = Samples(motion)
    pairs = find_limb_pairs(motion.skeleton, samples.positions)
    if character is None:
        parts = find_parts(samples, pairs)
        body = humanoid_body(samples, parts, None) if parts else creature_body(samples, pairs, set(), None)
        factor = (mass or body.mass) / body.mass
        return replace(body, masses=body.masses * factor, inertias=body.inertias * factor)

    file = CharacterFile(character, motion.skeleton)
    kind, helpers = file.says.kind or ("humanoid" if file.says.parts else None), file.helpers()
    pairs = [pair for pair in pairs if helpers.isdisjoint(chain[0] for chain in pair.chains)]
    parts = {} if kind == "creature" else find_parts(samples, pairs, insist=kind == "humanoid") | file.parts()
    if kind == "humanoid" and (missing := [part for part in REQUIRED if part not in parts]):
        raise file.file.error(f"these parts were not found, so name them under [parts]: {', '.join(missing)}", "parts")
    size = file.says.size
    body = humanoid_body(samples, parts, size) if parts else creature_body(samples, pairs, helpers, size)
    return file.amend(body, mass or file.says.mass)
