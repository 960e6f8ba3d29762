"""Moving a mesh to other coordinates without changing where its skin puts it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph.model import Floats, Ints, Mesh, Skin


def square(binds: Floats) -> Floats:
    """(..., 3, 4) as (..., 4, 4)."""
    return np.concatenate([binds, np.broadcast_to([0.0, 0, 0, 1], (*binds.shape[:-2], 1, 4))], axis=-2)


def used_bones(skin: Skin) -> Ints:
    """The bones that bear weight, from the top of the skeleton."""
    bones = np.unique(skin.bones[skin.weights > 0])
    return bones[np.argsort(skin.joints[bones], kind="stable")]


def rest_matrix(mesh: Mesh, rest: Floats) -> Floats:
    """From the mesh's coordinates to the world, as its top bone has it when the joints are at (J, 3) `rest`."""
    if mesh.skin is None or not len(bones := used_bones(mesh.skin)):
        return np.eye(4)
    matrix, joint = square(mesh.skin.binds[bones[0]]), mesh.skin.joints[bones[0]]
    matrix[:3, 3] += rest[joint] if joint >= 0 else 0
    return matrix


def is_invertible(matrix: Floats) -> bool:
    return bool(np.linalg.matrix_rank(matrix[:3, :3], tol=1e-9 * np.abs(matrix[:3, :3]).max()) == 3)


def placed(mesh: Mesh, matrix: Floats) -> Mesh:
    """The mesh with a (4, 4) matrix taken out of its binds and into its vertices, unless that would flatten it."""
    if not is_invertible(matrix):
        return mesh
    inverse = np.linalg.inv(matrix)
    normals = None if mesh.normals is None else unit_normals(mesh.normals @ inverse[:3, :3])
    return moved_mesh(mesh, matrix, normals, mesh.skin and replace(mesh.skin, binds=mesh.skin.binds @ inverse))


def moved_mesh(mesh: Mesh, matrix: Floats, normals: Floats | None, skin: Skin | None) -> Mesh:
    """Its vertices and morphs through a (4, 4) matrix, with these normals and this skin. A mirror turns its faces."""
    linear = matrix[:3, :3]
    faces = mesh.faces[:, ::-1] if np.linalg.det(linear) < 0 else mesh.faces
    morphs = mesh.morphs and replace(mesh.morphs, offsets=mesh.morphs.offsets @ linear.T)
    return replace(mesh, vertices=moved(mesh.vertices, matrix), faces=faces, normals=normals, skin=skin, morphs=morphs)


def moved(points: Floats, matrix: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def unit_normals(normals: Floats) -> Floats:
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return np.where(lengths > 0, normals / np.maximum(lengths, 1e-300), [0.0, 1, 0])


def merged_influences(bones: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """The same (V, K) influences as glTF wants them: heaviest first, no bone twice, and adding up to 1."""
    order = np.argsort(bones, axis=1, kind="stable")
    bones, weights = np.take_along_axis(bones, order, 1), np.take_along_axis(np.fmax(weights, 0), order, 1)
    for column in range(1, bones.shape[1]):
        again = bones[:, column] == bones[:, column - 1]
        weights[again, column] += weights[again, column - 1]
        weights[again, column - 1] = 0
    weights[weights.sum(axis=1) == 0, -1] = 1
    weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32).astype(np.float64)
    order = np.argsort(-weights, axis=1, kind="stable")
    bones, weights = np.take_along_axis(bones, order, 1), np.take_along_axis(weights, order, 1)
    return np.where(weights > 0, bones, 0), weights
