"""The node that hangs passive things on a driven body."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from kinograph import InputError, InputFile, node
from kinograph.errors import suggest
from kinograph.mechanics import capsule_figure
from kinograph.model import Appearance, Body
from kinograph.systems import System, Tension
from kinograph.toml_file import TomlFile
from kinograph.toml_tables import checked
from kinograph_kinodynamics._attachments.chains import made_passive
from kinograph_kinodynamics._attachments.things import Thing, grown
from kinograph_kinodynamics._settings import Damping
from kinograph_kinodynamics._skeletons.system import SkeletonSystem


class Attached(NamedTuple):
    system: System
    body: Body
    appearance: Appearance | None


@node
def attach(
    system: System,
    appearance: Appearance | None = None,
    *,
    chains: tuple[str, ...] = (),
    thing: InputFile | None = None,
    tension: Tension = 0.3,
    damping: Damping = 0.4,
) -> Attached:
    """Give a skeleton's system passive parts, which move only because the body does. Targets on them edit the body.

    Args:
        chains: Joints or parts, such as tail. Each, with all that hangs from it, loses its animation and swings about
            its mean pose.
        thing: A TOML file that describes something to fix to a joint, such as builtin:characters/hat.toml.
        tension: From 0, floppy, to 1, rigid.
        damping: Under 1 a part swings past its pose, and over 1 it creeps up to it.
    """
    if not isinstance(system, SkeletonSystem):
        raise InputError(f"things are attached to a skeleton's system, and this is a {type(system).__name__}")
    skeleton = system.motion.skeleton
    known = system.body.parts | {name: skeleton.index(name) for name in skeleton.names}
    if not chains and thing is None:
        raise InputError("there is nothing to attach: give chains or a thing")
    for name in chains:
        if name not in known:
            raise InputError(f'chains names "{name}", which is no part or joint. {suggest(name, known)}')
        system = made_passive(system, known[name], tension, damping)
    if appearance and appearance.joint_names != skeleton.names:
        appearance = None
    if thing is None:
        return Attached(system, system.body, appearance)

    meshes = list(appearance.meshes if appearance else ())
    if not meshes and system.body.shapes:  # Meshes are shown in place of the capsules, so these become one.
        meshes.append(capsule_figure(skeleton, system.body.shapes, "figure"))
    file = TomlFile.read(thing.path)
    for number, strand in enumerate(checked(file, Thing).strands):
        try:
            system, mesh, top = grown(system, strand)
            system = system if top is None else made_passive(system, top, tension, damping)
        except InputError as fault:
            raise file.error(f'strand "{strand.name}": {fault.cause}', "strands", number) from None
        meshes.append(mesh)
    dressed = replace(appearance or Appearance(()), joint_names=system.motion.skeleton.names, meshes=tuple(meshes))
    return Attached(system, system.body, dressed)
