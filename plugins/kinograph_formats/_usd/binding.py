"""One bind pose for all meshes. Each of our skins has binds of its own, but a UsdSkel skeleton has a single set."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import forward_kinematics
from kinograph.model import Floats, Mesh, Motion, Skin
from kinograph_formats._gltf.binding import moved, moved_mesh, square

_TOLERANCE = 1e-5  # Metres that a vertex may be off, for two binds to count as one.


class Binding(NamedTuple):
    """Meshes whose points stand in the bind pose, and whose `Skin.joints` are rows of `poses`.

    Attributes:
        poses: The world matrix of each joint when bound, then that of each stand-in.
        stand_ins: The joint that each follows, or -1 for the world. There is one where a joint has a second bind.
    """

    meshes: list[Mesh]
    poses: Floats
    stand_ins: list[int]


def bind(motion: Motion, meshes: list[Mesh]) -> Binding:
    skeleton, first = motion.skeleton, forward_kinematics(motion.skeleton, motion.poses[:1])
    posed = square(np.concatenate([first.rotations[0], first.positions[0, :, :, None]], axis=2))
    poses, follows = dict[int, Floats](), list(range(skeleton.joint_count))

    def row_for(joint: int, matrix: Floats, place: Floats, points: Floats) -> int:
        for row in (row for row in poses if follows[row] == joint):
            if np.abs(moved(points, poses[row] @ matrix - place)).max() <= _TOLERANCE:
                return row
        if joint < 0 or joint in poses:
            follows.append(joint)
            joint = len(follows) - 1
        poses[joint] = place @ np.linalg.pinv(matrix)
        return joint

    def placed(mesh: Mesh) -> Mesh:
        skin = mesh.skin or Skin.fixed(len(mesh.vertices))
        binds, used = square(skin.binds), np.unique(skin.bones[skin.weights != 0]).tolist()
        anchor = next((bone for bone in used if skin.joints[bone] in poses), used[0])
        joint, turn = int(skin.joints[anchor]), binds[anchor, :3, :3]
        if joint < 0 and len(used) == 1 and not mesh.morphs:
            return _transformed(mesh, binds[anchor], None)
        if joint in poses:
            place = poses[joint] @ binds[anchor]
        elif len(used) > 1 and np.allclose(turn @ turn.T, np.eye(3), atol=1e-4) and np.linalg.det(turn) > 0:
            place = np.eye(4)
        else:
            place = binds[anchor] if joint < 0 else poses.setdefault(joint, posed[joint]) @ binds[anchor]
        rows = np.zeros(len(binds), np.int64)
        for bone in used:
            points = mesh.vertices[((skin.bones == bone) & (skin.weights != 0)).any(axis=1)]
            rows[bone] = row_for(int(skin.joints[bone]), binds[bone], place, points)
        return _transformed(mesh, place, replace(skin, joints=rows))

    # Rigid parts fit any bind pose, so they come last.
    order = sorted(range(len(meshes)), key=lambda n: -len(skin.joints) if (skin := meshes[n].skin) else 0)
    done = {number: placed(meshes[number]) for number in order}
    for joint, parent in enumerate(skeleton.parents.tolist()):
        poses.setdefault(
            joint, posed[joint] if parent < 0 else poses[parent] @ np.linalg.inv(posed[parent]) @ posed[joint]
        )
    matrices = np.array([poses[row] for row in range(len(follows))])
    return Binding([done[number] for number in range(len(meshes))], matrices, follows[skeleton.joint_count :])


def _transformed(mesh: Mesh, matrix: Floats, skin: Skin | None) -> Mesh:
    if (normals := mesh.normals) is not None:
        normals = normals @ np.linalg.pinv(matrix[:3, :3])
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    return moved_mesh(mesh, matrix, normals, skin)
