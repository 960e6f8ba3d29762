"""Naming parts of a shape: by a mesh, by a joint whose skin it is, or by a morph target that moves it."""

from __future__ import annotations

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from kinograph.errors import InputError, suggest
from kinograph.mechanics import smoothstep
from kinograph.model import Appearance, Floats, Mesh, Motion, Skeleton, vertex_spans

__all__ = ["RIGID", "named_vertex", "surfaces_of", "vertex_softness"]

RIGID = 1e-6  # A softness below this is none.


def surfaces_of(motion: Motion, appearance: Appearance | None) -> tuple[tuple[Mesh, ...], dict[str, Any]]:
    """The meshes that have faces, and the appearance's details."""
    meshes = tuple(mesh for mesh in appearance.meshes if len(mesh.faces)) if appearance else ()
    if appearance is None or not meshes:
        raise InputError("the file has no mesh to make soft. Give a glTF or FBX file that has one")
    if appearance.joint_names != motion.skeleton.names:
        raise InputError("the meshes belong to another skeleton than the motion's")
    return meshes, appearance.details


def vertex_softness(meshes: tuple[Mesh, ...], skeleton: Skeleton, tensions: Mapping[str, float]) -> Floats:
    """(V,) squares of 1 - tension. Lag is in proportion to this, so it is what blends at the edge of a region.

    Smaller regions are painted over larger ones, and all over that of "default".
    """
    names = {*skeleton.names, *(mesh.name for mesh in meshes), *_morph_names(meshes)} - {""}
    regions = []
    for pattern in sorted(set(tensions) - {"default"}):
        chosen = {pattern} if pattern in names else {name for name in names if fnmatchcase(name, pattern)}
        if not chosen:
            offer = suggest(pattern, {"default", *names})
            raise InputError(f'tension names "{pattern}", which is no mesh, joint or morph target. {offer}')
        regions.append((np.concatenate([_shares(mesh, skeleton, chosen) for mesh in meshes]), tensions[pattern]))
    values = np.full(vertex_spans(meshes)[-1].stop, (1 - tensions["default"]) ** 2, dtype=np.float64)
    for shares, tension in sorted(regions, key=lambda region: -region[0].sum()):
        values += shares * ((1 - tension) ** 2 - values)
    return values


def named_vertex(meshes: tuple[Mesh, ...], skeleton: Skeleton, name: str) -> int:
    """The vertex with this number, or the one that the morph target or joint of this name moves farthest."""
    count = vertex_spans(meshes)[-1].stop
    if name.isdecimal() and int(name) < count:
        return int(name)
    if name in (names := _morph_names(meshes)):
        return int(np.concatenate([_travel(mesh, name) for mesh in meshes]).argmax())
    skins = [mesh.skin for mesh in meshes if mesh.skin]
    joints = {skeleton.names[j] for skin in skins for j in set(skin.joints[skin.bones[skin.weights > 0]]) if j >= 0}
    if name not in joints:
        raise InputError(
            f'the shape has no point "{name}". A point is a vertex from 0 to {count - 1}, or a morph target or a joint '
            f"with skin, for the vertex that it moves farthest. {suggest(name, names | joints)}"
        )
    return int(np.concatenate([_leverage(mesh, skeleton.index(name)) for mesh in meshes]).argmax())


def _leverage(mesh: Mesh, joint: int) -> Floats:
    """How far each vertex goes when the joint alone turns, at most, for each radian."""
    arms = np.zeros(len(mesh.vertices))
    if skin := mesh.skin:
        for bone in np.flatnonzero(skin.joints == joint):
            local = mesh.vertices @ skin.binds[bone, :, :3].T + skin.binds[bone, :, 3]
            arms += (skin.weights * (skin.bones == bone)).sum(axis=1) * np.linalg.norm(local, axis=1)
    return arms


def _morph_names(meshes: tuple[Mesh, ...]) -> set[str]:
    return {name for mesh in meshes if mesh.morphs for name in mesh.morphs.names}


def _travel(mesh: Mesh, morph: str) -> Floats:
    if mesh.morphs is None or morph not in mesh.morphs.names:
        return np.zeros(len(mesh.vertices))
    return np.linalg.norm(mesh.morphs.offsets[mesh.morphs.names.index(morph)], axis=1)


def _shares(mesh: Mesh, skeleton: Skeleton, names: set[str]) -> Floats:
    """How much each vertex belongs to any of these, from 0 to 1."""
    shares = np.full(len(mesh.vertices), float(mesh.name in names))
    if skin := mesh.skin:
        tops = [joint for joint, name in enumerate(skeleton.names) if name in names]
        below = [joint for top in tops for joint in skeleton.subtree(top)]
        shares = np.maximum(shares, (skin.weights * np.isin(skin.joints, below)[skin.bones]).sum(axis=1))
    for name in names.intersection(mesh.morphs.names if mesh.morphs else ()):
        if (travel := _travel(mesh, name)).any():
            shares = np.maximum(shares, smoothstep(2 * travel / travel.max()))
    return np.minimum(shares, 1)
