"""The nodes that give a skeleton a body, or read both from a file."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from kinograph import InputFile, Summary, node
from kinograph.model import Articulation, Body, Character, Motion
from kinograph_rig._body.building import make_body
from kinograph_rig._character.articulation import find_articulation
from kinograph_rig._character.human import read_human
from kinograph_rig._character.reading import read_character
from kinograph_rig._markers.node import fit_markers as fit_markers
from kinograph_rig._retarget.followers import carry_followers
from kinograph_rig._retarget.nodes import match_rig, read_rig, reduce, retarget  # noqa: F401


@node
def body(
    motion: Motion, *, mass: Annotated[float, Field(gt=0)] | None = None, character: InputFile | None = None
) -> Body:
    """Find a skeleton's parts, and give them masses, shapes and contact points.

    Args:
        mass: In kilograms. By default it follows from the body's size.
        character: A TOML file that overrides what is found.
    """
    return make_body(motion, mass=mass, character=character.path if character else None)


@node
def character(*, file: InputFile, mass: Annotated[float, Field(gt=0)] | None = None) -> Character:
    """Read a whole character: its links, limits, masses, shapes, contact patches and poses.

    Args:
        file: A TOML file that describes it.
        mass: In kilograms. All masses and inertias are scaled to this total.
    """
    return read_character(file.path, mass=mass)


@node
def describe(motion: Motion, body: Body, *, parts: bool = False) -> Summary:
    """Say what body a skeleton was given.

    Args:
        parts: Also list the joint of each part, and the contact points.
    """
    notes = []
    if parts:
        notes.append("Parts: " + ", ".join(f"{part} = {motion.skeleton.names[j]}" for part, j in body.parts.items()))
        notes.append("Contact points: " + ", ".join(point.name for point in body.points))
    return Summary({"body": body.kind, "size": round(body.size, 2), "mass": round(body.mass, 1)}, tuple(notes))


@node
def describe_character(character: Character) -> Summary:
    """List a whole character's DOFs, contact patches and poses."""
    named = {
        "DOFs": character.dof_names,
        "Patches": [patch.name for patch in character.patches],
        "Poses": character.poses,
    }
    notes = tuple(f"{kind}: {', '.join(names) or 'none'}" for kind, names in named.items())
    return Summary({"links": character.skeleton.joint_count, "mass": round(character.body.mass, 1)}, notes)


@node
def articulate(motion: Motion, body: Body, *, model: InputFile) -> Articulation:
    """Lay the 44-DOF human's joints and limits on a rig. On a creature, every joint that carries weight is free.

    Args:
        model: builtin:characters/human44.toml, or a copy with other limits.
    """
    return find_articulation(motion, body, read_human(model.path))


@node
def carry_helpers(motion: Motion, source: Motion, body: Body) -> Motion:
    """After an edit, put IK targets and other helper bones back on the parts that they kept to in the source."""
    return carry_followers(motion, source, body)
