"""A character in the pose that its cage is built in."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kinograph.mechanics import Frames, forward_kinematics, joint_positions, nearest_rotations
from kinograph.meshes import vertex_areas
from kinograph.model import Floats, Ints, Mesh, Motion, Skeleton, Skin, joined_faces

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_STRAIN = 0.1
"""If the usual edge is longer or shorter by more than this share in the clip, the bind pose is not to be trusted."""


class Rest(NamedTuple):
    """All the meshes as one. `weights` are (V, J + 1), and `frames` are those of the J joints and then the world."""

    vertices: Floats
    faces: Ints
    weights: csr_array
    frames: Frames


def joint_frames(skeleton: Skeleton, poses: Floats) -> Frames:
    return forward_kinematics(skeleton, poses, [*range(skeleton.joint_count), -1])


def rest_of(meshes: tuple[Mesh, ...], motion: Motion) -> Rest:
    """The bind pose, which keeps limbs apart, or else the first true frame."""
    from scipy.sparse import csr_array, vstack

    skins, faces = [mesh.skin or Skin.fixed(len(mesh.vertices)) for mesh in meshes], joined_faces(meshes)
    count = motion.skeleton.joint_count + 1
    weights = vstack([_sparse(skin, skin.joints[skin.bones] % count, count) for skin in skins])
    first = Frames(*(each[0] for each in joint_frames(motion.skeleton, motion.poses[[motion.lead_in]])))
    bound, posed = (
        Rest(
            np.vstack([_placed(*pair, frames) for pair in zip(meshes, skins, strict=True)]),
            faces,
            csr_array(weights),
            frames,
        )
        for frames in (_bind_frames(motion.skeleton, skins, first), first)
    )
    before, after = (np.linalg.norm(np.diff(each.vertices[faces], axis=1), axis=2) for each in (bound, posed))
    return bound if np.median(np.abs(before - after) - _STRAIN * after) <= 0 else posed


def skin_shapes(rest: Rest) -> tuple[Floats, Floats]:
    """The centre of each joint's skin, and its three spreads in rising order. A ring's larger two are its radius."""
    shares, middle = rest.weights.T * vertex_areas(rest.vertices, rest.faces), rest.vertices.mean(axis=0)
    totals, points = np.maximum(shares.sum(axis=1), 1e-300)[:, None], rest.vertices - middle
    centres = shares @ points / totals
    squares = shares @ (points[:, :, None] * points[:, None]).reshape(-1, 9) / totals
    spreads = np.linalg.eigvalsh(squares.reshape(-1, 3, 3) - centres[:, :, None] * centres[:, None])
    return centres + middle, np.sqrt(2 * np.maximum(spreads, 0))


def _sparse(skin: Skin, columns: Ints, count: int) -> csr_array:
    from scipy.sparse import csr_array

    rows = np.arange(skin.bones.size) // skin.bones.shape[1]
    return csr_array((skin.weights.ravel(), (rows, columns.ravel())), (len(skin.bones), count))


def _placed(mesh: Mesh, skin: Skin, frames: Frames) -> Floats:
    matrices = frames.rotations[skin.joints] @ skin.binds
    matrices[..., 3] += frames.positions[skin.joints]
    blend = (_sparse(skin, skin.bones, len(matrices)) @ matrices.reshape(-1, 12)).reshape(-1, 3, 4)
    return np.asarray(np.einsum("vij,vj->vi", blend[..., :3], mesh.vertices) + blend[..., 3])


def _bind_frames(skeleton: Skeleton, skins: list[Skin], first: Frames) -> Frames:
    """Each joint is where the largest skin that uses it has it. Others sit on their parents as at `first`."""
    positions, rotations = np.zeros_like(first.positions), np.tile(np.eye(3), (len(first.positions), 1, 1))
    positions[:-1] = joint_positions(skeleton, np.zeros((1, skeleton.dof_count)))[0]
    uses: list[list[tuple[Skin, int]]] = [[] for _ in skeleton.names]
    for skin in sorted(skins, key=lambda skin: -len(skin.bones)):
        for bone in np.unique(skin.bones[skin.weights > 0]).tolist():
            if skin.joints[bone] >= 0 and np.linalg.cond(skin.binds[bone, :, :3]) < 1e6:
                uses[skin.joints[bone]].append((skin, bone))
    placings: dict[Skin, Floats] = {}  # From each mesh's coordinates to the world, as its top bone has it.
    for joint, parent in enumerate(skeleton.parents.tolist()):
        if parent >= 0:
            offset = (first.positions[joint] - first.positions[parent]) @ first.rotations[parent]
            positions[joint], rotations[joint] = positions[parent] + rotations[parent] @ offset, rotations[parent]
        for skin, bone in [use for use in uses[joint] if use[0] in placings][:1]:
            linear = placings[skin][:, :3] @ np.linalg.inv(skin.binds[bone, :, :3])
            if np.linalg.det(linear) > 0:
                positions[joint] = placings[skin][:, 3] - linear @ skin.binds[bone, :, 3]
                rotations[joint] = nearest_rotations(linear)
        for skin, bone in uses[joint]:
            placing = rotations[joint] @ skin.binds[bone]
            placing[:, 3] += positions[joint]
            placings.setdefault(skin, placing)
    return Frames(positions, rotations)
