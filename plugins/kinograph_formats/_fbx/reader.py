"""Reading FBX: from the child process's arrays to a motion."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from kinograph import InputError, InputFile
from kinograph.formats import Content, Hints
from kinograph.model import Floats, Origin
from kinograph_formats._fbx.appearance import appearance
from kinograph_formats._isolated.asking import Library
from kinograph_formats._node_tree.tree import NodeTree, rebase

UFBX = Library("the FBX library ufbx", "kinograph_formats._fbx.serving")
_AXES = ("x", "-x", "y", "-y", "z", "-z")  # As ufbx numbers them.


def take_names(path: Path) -> list[str]:
    """The takes that pose something."""
    return UFBX.ask(path, job="takes")


def read_fbx(file: InputFile, hints: Hints) -> Content:
    """The take that `file.part` names, or the first, with the file's meshes."""
    scene = UFBX.ask(file.path, job="read", take=file.part)
    up, mirror = _axes(scene["axes"])
    remarks, unit = scene["remarks"], scene["unit"]
    if mirror.min() < 0:
        remarks.append(f"The file is left-handed, so its {'XYZ'[mirror.argmin()]} axis is reversed.")
    if not 1e-9 <= unit <= 1e9:
        unit = 0.01
        remarks.append("The file's unit is no length, so FBX's usual centimetre is assumed.")
    tracks = np.split(scene["tracks"], np.cumsum(scene["track_lengths"]))[:-1] if scene["names"] else []
    for name, track in zip(scene["names"], tracks, strict=True):
        if not np.abs(track).max() < 1e30:
            raise InputError(f'the transform of "{name}" is not finite', file.path)
    signs = np.outer(mirror, mirror)
    worlds = [world * signs for world in _world_matrices(scene, tracks)]
    if worlds and max(map(len, worlds)) < scene["frame_count"]:  # A held pose, or blend shapes alone.
        worlds = [np.broadcast_to(world, (scene["frame_count"], 4, 4)) for world in worlds]
    tree = NodeTree(scene["names"], scene["parents"], scene["kinds"], scene["rest"] * signs, worlds, scene["animated"])
    details = {"take": scene["take"], "start": scene["start"]}
    rebased = rebase(tree, scene["fps"], Origin("fbx", unit, up, {}, tuple(remarks), details), hints, file.path)
    return appearance(scene, rebased, np.diag(mirror), file)


def _axes(right_up_front: list[int]) -> tuple[str, Floats]:
    """The up axis, and the signs (x, y, z, 1) that make the file right-handed and keep its up and its front."""
    right, up, front = (np.eye(4)[axis // 2, :3] * (-1) ** axis for axis in right_up_front)
    is_left_handed = np.cross(right, up) @ front < 0
    return _AXES[right_up_front[1]] if up.any() else "y", np.append(1 - 2 * np.abs(right) * is_left_handed, 1)


def _world_matrices(scene: dict[str, Any], tracks: list[Floats]) -> list[Floats]:
    """From rows of translation, quaternion and scale, by each node's way of inheriting scale.

    The usual node takes its parent's whole matrix. The others turn in their parent's unscaled frame, and then apply
    their parent's scale along their own axes, or only what their parent was itself handed.
    """
    from scipy.spatial.transform import Rotation

    worlds, unscaled, scales, handed = ([np.zeros(0)] * len(tracks) for _ in range(4))
    for node, (parent, mode, track) in enumerate(zip(scene["parents"], scene["inherit_modes"], tracks, strict=True)):
        local = np.tile(np.eye(4), (len(track), 1, 1))
        local[:, :3, :3], local[:, :3, 3] = Rotation.from_quat(track[:, 3:7]).as_matrix(), track[:, :3]
        handed[node] = np.ones((1, 4))
        if parent < 0 or mode == "NORMAL":
            unscaled[node] = local if parent < 0 else worlds[parent] @ local
        else:
            handed[node] = scales[parent] if mode == "COMPONENTWISE_SCALE" else handed[parent]
            unscaled[node] = unscaled[parent] @ np.where(np.arange(4) == 3, local * scales[parent][:, :, None], local)
        scales[node] = np.column_stack([track[:, 7:], np.ones(len(track))]) * handed[node]
        worlds[node] = unscaled[node] * scales[node][:, None]
    return worlds
