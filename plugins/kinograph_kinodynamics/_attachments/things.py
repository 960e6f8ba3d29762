"""A described thing: round strands, each of which adds a chain of joints and a skinned mesh to a body."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.mechanics import moved_normals, ring_triangles, unit_vectors
from kinograph.model import Capsule, Floats, Ints, Mesh, Skeleton, Skin, as_vector
from kinograph.toml_tables import Positive, Table
from kinograph_kinodynamics._attachments.chains import with_rods
from kinograph_kinodynamics._skeletons.system import SkeletonSystem

_AROUND, _RINGS_A_SPAN = 28, 5
_Number = Annotated[float, Field(strict=True, ge=-1e3, le=1e3)]
_Share = Annotated[float, Field(strict=True, ge=0, le=1)]


class Strand(Table):
    """`points` are the x, y, z and radius of its centre line, in the frame of `joint`. The first `rigid` are fixed."""

    name: Annotated[str, Field(pattern=r"^\S+$")]
    joint: str
    points: Annotated[tuple[tuple[_Number, _Number, _Number, Positive], ...], Field(min_length=2, max_length=200)]
    rigid: Annotated[int, Field(strict=True, ge=1)] = 1
    links: Annotated[int, Field(strict=True, ge=1, le=50)] = 4
    density: Annotated[float, Field(strict=True, gt=0, le=1e5)] = 100.0
    colour: tuple[_Share, _Share, _Share] = (0.5, 0.1, 0.1)


class Thing(Table):
    format: Literal[1] = 1
    strands: Annotated[tuple[Strand, ...], Field(min_length=1)]


class Grown(NamedTuple):
    """`top` is the strand's first joint, or None if all of it is rigid."""

    system: SkeletonSystem
    mesh: Mesh
    top: int | None


def grown(system: SkeletonSystem, strand: Strand) -> Grown:
    """The system with the strand's joints after its own. At rest they have the axes of the joint that it is on."""
    from scipy.interpolate import PchipInterpolator

    skeleton, points = system.motion.skeleton, np.array(strand.points)
    known = system.body.parts | {name: skeleton.index(name) for name in skeleton.names}
    if strand.joint not in known:
        raise InputError(f'there is no joint or part "{strand.joint}". {suggest(strand.joint, known)}')
    if not np.diff(points[:, :3], axis=0).any(axis=1).all():
        raise InputError("each point must be at another place than the one before")
    places = np.arange(_RINGS_A_SPAN * (len(points) - 1) + 1) / _RINGS_A_SPAN
    rings = PchipInterpolator(np.arange(len(points)), points)(places)
    vertices, faces = _tube(rings)
    plain = Mesh(vertices, faces, strand.name, normals=np.zeros_like(vertices), colour=strand.colour)
    mesh, base = replace(plain, normals=moved_normals(plain, [vertices])[0]), known[strand.joint]
    if strand.rigid >= len(points):
        return Grown(system, replace(mesh, skin=_skin([base], np.zeros((1, 3)), np.zeros(len(rings)))), None)

    arcs = np.r_[0, np.cumsum(np.linalg.norm(np.diff(rings[:, :3], axis=0), axis=1))]
    stations = np.linspace(arcs[_RINGS_A_SPAN * (strand.rigid - 1)], arcs[-1], strand.links + 1)
    knots = np.column_stack([np.interp(stations, arcs, column) for column in rings.T])
    # A ring is wholly on a link at that link's middle.
    middles = np.r_[stations[0], (stations[:-1] + stations[1:]) / 2]
    shares = np.asarray(np.interp(arcs, middles, np.arange(strand.links + 1)))
    top = skeleton.joint_count
    skin = _skin([base, *range(top, top + strand.links)], np.vstack([np.zeros(3), knots[:-1, :3]]), shares)
    return Grown(_with_chain(system, strand, base, knots), replace(mesh, skin=skin), top)


def _tube(rings: Floats) -> tuple[Floats, Ints]:
    """A closed surface round (N, 4) centres and radii. A frame is carried along it, so that it does not twist."""
    tangents = unit_vectors(np.gradient(rings[:, :3], axis=0))
    across, turns = np.eye(3)[np.abs(tangents[0]).argmin()], np.arange(_AROUND) * 2 * np.pi / _AROUND
    circles = []
    for tangent in tangents:
        across = unit_vectors(across - (across @ tangent) * tangent)
        circles.append(np.outer(np.cos(turns), across) + np.outer(np.sin(turns), np.cross(tangent, across)))
    surface = (rings[:, None, :3] + rings[:, None, 3:] * np.array(circles)).reshape(-1, 3)
    return np.vstack([rings[0, :3], surface, rings[-1, :3]]), ring_triangles(len(rings), _AROUND)


def _skin(joints: list[int], places: Floats, shares: Floats) -> Skin:
    """`shares` are each ring's bone, or a fraction between two."""
    shares = np.r_[shares[0], np.repeat(shares, _AROUND), shares[-1]]
    binds = np.tile(np.eye(3, 4), (len(joints), 1, 1))
    binds[:, :, 3] = -places
    bones = np.column_stack([np.floor(shares), np.ceil(shares)]).astype(np.int64)
    return Skin(np.array(joints), binds, bones, np.column_stack([1 - shares % 1, shares % 1]))


def _with_chain(system: SkeletonSystem, strand: Strand, base: int, knots: Floats) -> SkeletonSystem:
    motion, body, springs, old = system.motion, system.body, system.springs, system.motion.skeleton
    names = (*(f"{strand.name}_{link + 1}" for link in range(strand.links)), f"{strand.name}_tip")
    if taken := set(names).intersection(old.names):
        raise InputError(f'there is a joint "{min(taken)}" already: choose another name')
    links, offsets = old.joint_count + np.arange(strand.links), np.diff(knots[:, :3], axis=0, prepend=0)
    skeleton = Skeleton(
        (*old.names, *names),
        np.r_[old.parents, base, links],
        np.vstack([old.offsets, offsets]),
        np.r_[old.dof_joints, np.repeat(links, 3)],
        np.vstack([old.dof_axes, np.tile(np.eye(3)[[2, 0, 1]], (strand.links, 1))]),
        np.r_[old.dof_slides, np.zeros(3 * strand.links, bool)],
    )

    joints, dofs = len(names), 3 * strand.links
    masses, centres, inertias = (_longer(each, joints) for each in (body.masses, body.centres, body.inertias))
    free, stiffness, damping = (_longer(each, dofs) for each in (springs.free, springs.stiffness, springs.damping))
    rods = [
        Capsule(int(joint), (0.0, 0.0, 0.0), as_vector(offsets[link + 1]), knots[link, 3], knots[link + 1, 3])
        for link, joint in enumerate(links)
    ]
    return replace(
        system,
        motion=replace(motion, skeleton=skeleton, poses=_longer(motion.poses, dofs, axis=1)),
        body=with_rods(replace(body, masses=masses, centres=centres, inertias=inertias), rods, strand.density),
        springs=replace(springs, free=free, stiffness=stiffness, damping=damping),
        freedom=_longer(system.freedom, joints, axis=1),
    )


def _longer(values: NDArray[Any], count: int, axis: int = 0) -> NDArray[Any]:
    return np.pad(values, [(0, count * (each == axis)) for each in range(values.ndim)])
