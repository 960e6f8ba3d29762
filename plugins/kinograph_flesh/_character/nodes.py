"""The node that reads a flesh character's file."""

from __future__ import annotations

import glob
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kinograph import InputError, InputFile, Summary, node
from kinograph.errors import suggest
from kinograph.meshes import load_mesh
from kinograph.model import GRAVITY, Character, Floats, Ints, Mesh, SoftBody
from kinograph.toml_file import TomlFile
from kinograph.toml_tables import checked
from kinograph_flesh._blame import blamed
from kinograph_flesh._cage.building import FEWEST_NODES, MOST_NODES, build_cage
from kinograph_flesh._character.binding import bind, is_outside, links_of
from kinograph_flesh._character.message import Creature, Material
from kinograph_flesh._character.schema import CreatureSchema, Spine
from kinograph_flesh._character.skeletons import Segment, frame_of, spine_of

_FIRMNESS = 12.0
"""The usual Young's modulus, over the pressure under a column of the flesh as high as the body is long."""
_USUAL_DAMPING = 12.0
"""Likewise, over the rate of a pendulum of that length."""
_MESHES = ".obj", ".ply", ".stl", ".off", ".glb"
_EDGE_CELLS, _EDGE_SHARE = 2.0, 1 / 12
"""An edge is halved if it is longer than both so many of the cage's cells and this share of the body."""


class Built(NamedTuple):
    creature: Creature
    summary: Summary


@node
def creature(*, file: InputFile, mesh: InputFile | None = None, nodes: int | None = None) -> Built:
    """Give a mesh flesh and bones: a cage of tetrahedra, with the surface embedded and some nodes fixed to the bones.

    Args:
        file: A TOML file that names the mesh and describes the skeleton, or a mesh alone.
        mesh: In place of the one that the file names.
        nodes: About how many nodes the cage has, in place of the file's number.
    """
    is_mesh = file.path.suffix.lower() in _MESHES
    toml = TomlFile(file.path, "", {"mesh": file.path.name}) if is_mesh else TomlFile.read(file.path)
    given = checked(toml, CreatureSchema)
    if not (found := [mesh.path] if mesh else file.beside(glob.escape(given.mesh))):
        raise toml.error(f'mesh: there is no file "{given.mesh}". Its path starts at this file\'s folder.', "mesh")
    surface = load_mesh(found[0])
    placed = _placing(given, surface)
    vertices, name = placed(surface.vertices), given.name or Path(given.mesh).stem
    count = given.nodes if nodes is None else nodes
    with blamed(toml, "mesh" if FEWEST_NODES <= count <= MOST_NODES else "nodes"):
        vertices, faces, cage = _caged(vertices, surface.faces, count, given.flesh.density)
    spine = given.spine or (None if given.bones else Spine())
    segments = _with_given_bones(toml, given, spine_of(cage, vertices, spine) if spine else [], placed)
    ends, length = np.array([(each.start, each.end) for each in segments]), float(np.ptp(vertices, axis=0).max())
    _check_inside(toml, given, surface, [each.name for each in segments if is_outside(cage, each.start, each.end)])
    with blamed(toml, "bones" if given.bones else "spine"):
        bones, fixed = bind(cage, vertices, ends, [each.name for each in segments], given.core)
    frame, flesh = frame_of(segments, given.root), given.flesh
    body = links_of(cage, bones, fixed, ends[:, 0], length)
    rest = {"rest": np.zeros(frame.skeleton.dof_count)}
    built = Creature(
        Character(name, frame.skeleton, body, frame.dof_names, frame.limits, poses=rest),
        _smooth(Mesh(vertices, faces, name, colour=given.colour)),
        cage,
        Material(
            flesh.stiffness or _FIRMNESS * flesh.density * GRAVITY * length,
            flesh.poisson,
            _USUAL_DAMPING * math.sqrt(GRAVITY / length) if flesh.damping_rate is None else flesh.damping_rate,
        ),
        ends[:, 1] - ends[:, 0],
        frame.passive,
        np.where(np.isnan(frame.strengths), cage.masses.sum() * GRAVITY * length, frame.strengths),
        bones,
        fixed,
    )
    for pose, angles in given.poses.items():
        with blamed(toml, "poses", pose):
            rest[pose] = np.r_[np.zeros(frame.passive), np.nan_to_num(built.posed(angles))]
    return Built(replace(built, character=replace(built.character, poses=rest)), _summary(built))


def _placing(given: CreatureSchema, surface: Mesh) -> Callable[[Floats], Floats]:
    """From the mesh's own coordinates to the world's."""
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_euler("xyz", given.turn, degrees=True).as_matrix()
    scale = given.size / (np.ptp(surface.vertices @ turn.T, axis=0).max() or 1.0) if given.size else 1.0
    return lambda points: points @ turn.T * scale


def _caged(vertices: Floats, faces: Ints, nodes: int, density: float) -> tuple[Floats, Ints, SoftBody]:
    """The surface, with more vertices if it is much coarser than its cage, and that cage."""
    from trimesh.remesh import subdivide_to_size

    cage = build_cage(vertices, faces, nodes, density)
    cell, length = np.median(6 * cage.volumes) ** (1 / 3), np.ptp(vertices, axis=0).max()
    finer, finer_faces = subdivide_to_size(vertices, faces, max(_EDGE_CELLS * cell, _EDGE_SHARE * length))
    if len(finer) == len(vertices):
        return vertices, faces, cage
    return finer, finer_faces, build_cage(finer, finer_faces, nodes, density)


def _check_inside(toml: TomlFile, given: CreatureSchema, surface: Mesh, strays: list[str]) -> None:
    if not strays:
        return
    low, high = (", ".join(f"{x:.3g}" for x in end) for end in (surface.vertices.min(0), surface.vertices.max(0)))
    box = f"in the mesh's own coordinates, which run from [{low}] to [{high}]"
    if (name := strays[0]) in given.bones:
        raise toml.error(f'bones: the bone "{name}" lies outside the mesh. Give its ends {box}.', "bones", name)
    raise toml.error(
        f'spine: "{name}" would lie outside the mesh, which is hollow, forked or in pieces there. Try another'
        f" spine.along or fewer spine.bones, or give [bones] {box}.",
        "spine",
    )


def _with_given_bones(
    toml: TomlFile, given: CreatureSchema, segments: list[Segment], placed: Callable[[Floats], Floats]
) -> list[Segment]:
    if given.spine and not given.spine.limits[0] <= 0 <= given.spine.limits[1]:
        raise toml.error("spine.limits: these should run from below 0 to above it.", "spine", "limits")
    for name, bone in given.bones.items():
        names = [each.name for each in segments]
        with blamed(toml, "bones", name):
            if name in names:
                raise InputError("the spine has a bone of this name.")
            if segments and bone.parent is None:
                raise InputError(f'this needs a parent, since "{names[0]}" is the root.')
            if bone.parent is not None and bone.parent not in names:
                raise InputError(f'no bone "{bone.parent}" comes before this one. {suggest(bone.parent, names)}')
            if bone.start is None and not segments:
                raise InputError("the root needs a start.")
            if not bone.limits[0] <= 0 <= bone.limits[1]:
                raise InputError("its limits should run from below 0 to above it.")
            parent = -1 if bone.parent is None else names.index(bone.parent)
            start = segments[parent].end if bone.start is None else placed(np.array(bone.start))
            if np.allclose(start, end := placed(np.array(bone.end)), rtol=0, atol=1e-9):
                raise InputError("this ends where it starts.")
        segments.append(Segment(name, parent, start, end, bone))
    return segments


def _smooth(mesh: Mesh) -> Mesh:
    from kinograph.mechanics import moved_normals

    return replace(mesh, normals=moved_normals(mesh, mesh.vertices[None])[0])


def _summary(built: Creature) -> Summary:
    cage, bones, free = built.cage, built.character.skeleton.joint_count, int((~built.fixed).sum())
    note = (
        f'"{built.character.name}" is {built.length:.3g} m long and weighs {built.mass:.3g} kg. It has {bones} bones, '
        f"{len(built.actuators)} actuators, {len(cage.nodes)} nodes ({free} free) and {len(cage.elements)} tetrahedra."
    )
    columns = {"mass": round(built.mass, 6), "nodes": len(cage.nodes), "elements": len(cage.elements)}
    return Summary(dict(columns), (note,))
