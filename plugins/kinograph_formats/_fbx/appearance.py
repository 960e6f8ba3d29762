"""From the child process's surfaces to meshes that follow the motion's joints."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from kinograph import InputError, InputFile
from kinograph.formats import Content
from kinograph.model import Appearance, Floats, Mesh, Morphs, Skin
from kinograph_formats._conventions import TO_Y_UP
from kinograph_formats._fbx.textures import find_texture
from kinograph_formats._gltf.binding import moved
from kinograph_formats._node_tree.tree import Rebased


def appearance(scene: dict[str, Any], rebased: Rebased, mirror: Floats, file: InputFile) -> Content:
    """The motion with a mesh for each material of each surface. Their vertices stand in the world, at rest."""
    motion, tree, remarks = rebased.motion, rebased.tree, list[str]()
    to_ours = np.eye(4)
    to_ours[:3, :3] = TO_Y_UP[motion.origin.up] * motion.origin.unit
    bind, meshes = functools.cache(rebased.bind), []
    texture = functools.cache(lambda key: find_texture(scene["textures"][key], file, remarks))
    for surface in scene["surfaces"]:
        name, nodes, to_bones = tree.names[surface["node"]], surface["bone_nodes"], mirror @ surface["binds"]
        numbers = (
            surface["points"],
            to_bones,
            *(shape[key] for shape in surface["shapes"] for key in ("offsets", "weights")),
        )
        if not all((np.abs(array) < 1e30).all() for array in numbers):
            raise InputError(f'the mesh "{name}" has numbers that are not finite', file.path)
        place = to_ours @ tree.rest[nodes[0]] @ to_bones[0]
        if np.linalg.cond(place[:3, :3]) > 1e9:  # It is scaled to nothing at rest.
            place = to_ours @ mirror
        joints, to_joints = zip(*map(bind, nodes), strict=True)
        binds = (np.array(to_joints) @ to_bones @ np.linalg.inv(place))[:, :3]
        for part in surface["parts"]:
            own, picture = part["points"], texture(part["texture"]) if part["texture"] else b""
            red, green, blue = (1.0, 1.0, 1.0) if picture else part["colour"] or Mesh.colour
            mesh = Mesh(
                moved(surface["points"][own], place),
                part["faces"][:, :: 1 if np.linalg.det(place) > 0 else -1],
                f"{name} {part['material']}".strip() if len(surface["parts"]) > 1 else name,
                Skin(np.array(joints), binds, surface["bones"][own], surface["weights"][own]),
                _morphs(surface, own, place[:3, :3], motion.times),
                _normals(part["normals"], place[:3, :3]),
                (red, green, blue),
                part["uvs"],
                picture,
            )
            meshes.append(mesh)
        if surface["has_dual_quaternions"]:
            remarks.append("Dual quaternion skins are blended linearly.")
        if any(_changes_size(tree.frames[node]) for node in nodes):
            remarks.append("Animated scales move the joints below them, but do not stretch the meshes.")
    origin = replace(motion.origin, remarks=(*motion.origin.remarks, *dict.fromkeys(remarks)))
    return Content(replace(motion, origin=origin), Appearance(motion.skeleton.names, tuple(meshes)) if meshes else None)


def _normals(normals: Floats | None, linear: Floats) -> Floats | None:
    if normals is None or not normals.any(axis=1).all():
        return None
    normals = normals @ np.linalg.inv(linear)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _morphs(surface: dict[str, Any], own: Any, linear: Floats, times: Floats) -> Morphs | None:
    if not (shapes := surface["shapes"]):
        return None
    offsets = np.empty((len(shapes), len(own), 3))
    for row, shape in zip(offsets, shapes, strict=True):
        spread = np.zeros(surface["points"].shape)
        np.add.at(spread, shape["points"], shape["offsets"] @ linear.T)
        row[:] = spread[own]
    weights = np.column_stack([shape["weights"] for shape in shapes])
    keys = slice(None if np.ptp(weights, axis=0).any() else 1)
    return Morphs(tuple(shape["name"] for shape in shapes), offsets, times[keys], weights[keys])


def _changes_size(world: Floats) -> bool:
    sizes = np.linalg.norm(world[:, :3, :3], axis=1)
    return bool((np.ptp(sizes, axis=0) > 0.01 * sizes.max(axis=0)).any())
