"""From meshes to particles: welded at seams, in overlapping clusters, and in blocks of eight."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kinograph.mechanics import skinned_vertices
from kinograph.meshes import vertex_areas
from kinograph.model import Floats, Ints, Mesh, Motion, Skin, joined_faces, vertex_spans

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LANES = 8  # `lanes.WIDTH`. Importing that would load Numba whenever a pipeline is checked.
_SAME_PLACE = 1e-5
"""Vertices that are never further apart than this share of the shape's size are one particle."""


@dataclass(frozen=True, eq=False)
class Blocks:
    """A sparse matrix with eight particles to an entry: see `Sparse` in the kernel."""

    starts: Ints
    numbers: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class Particles:
    """What the kernel needs of some meshes, whatever their softness.

    Attributes:
        owners: Each vertex's particle.
        members: A vertex of each particle.
        joints: For the bones of all the meshes, as in `Skin`.
        radius: That of a cluster.
    """

    owners: Ints
    members: Ints
    rest: Floats
    masses: Floats
    morphs: Blocks
    bones: Blocks
    clusters: Blocks
    joints: Ints
    binds: Floats
    radius: float
    size: float


def particles_of(meshes: tuple[Mesh, ...], motion: Motion, reach: float) -> Particles:
    """A cluster's radius is `reach` times the size of all the meshes."""
    from scipy.sparse import block_diag

    rest = np.vstack([mesh.vertices for mesh in meshes])
    zero_pose = Motion(motion.skeleton, np.zeros((1, motion.skeleton.dof_count)), 1.0)
    placed = np.vstack([skinned_vertices(replace(mesh, morphs=None), zero_pose)[0] for mesh in meshes])
    size = float(np.ptp(placed, axis=0).max()) or 1.0
    members, owners = _welded(meshes, motion, placed, size)
    faces = owners[joined_faces(meshes)]
    shares = _cluster_shares(placed[members], faces, reach * size)
    order = _neighbours_together(shares)
    # Mass goes by area, so a finer mesh moves no differently.
    masses, members = vertex_areas(placed[members], faces)[order] + 1e-12 * size**2, members[order]
    skins = [mesh.skin or Skin.fixed(len(mesh.vertices)) for mesh in meshes]
    return Particles(
        owners=np.argsort(order)[owners],
        members=members,
        rest=in_lanes(rest[members]),
        masses=in_lanes(masses[:, None]),
        morphs=_morph_blocks(meshes, members),
        bones=_blocks(block_diag([_influences(skin) for skin in skins], "csr")[members]),
        clusters=_blocks(shares[order], by_column=True),
        joints=np.concatenate([skin.joints for skin in skins]),
        binds=np.concatenate([skin.binds for skin in skins]),
        radius=reach * size,
        size=size,
    )


def in_lanes(values: Floats) -> Floats:
    """(P, K) as (blocks, K, 8), filled up with zeros."""
    padded = np.pad(values, ((0, -len(values) % LANES), (0, 0)))
    return np.ascontiguousarray(padded.reshape(-1, LANES, values.shape[1]).swapaxes(1, 2))


def _influences(skin: Skin) -> csr_array:
    from scipy.sparse import csr_array

    vertices, slots = np.nonzero(skin.weights)
    places = vertices, skin.bones[vertices, slots]
    return csr_array((skin.weights[vertices, slots], places), (len(skin.bones), len(skin.joints)))


def _welded(meshes: tuple[Mesh, ...], motion: Motion, placed: Floats, size: float) -> tuple[Ints, Ints]:
    """Vertices that merely touch, as closed lips do, part in some other pose, or in some frame of the clip."""
    from scipy.spatial import KDTree
    from trimesh.graph import connected_component_labels

    random = np.random.default_rng(0)
    pose = Motion(motion.skeleton, random.uniform(-0.5, 0.5, (1, motion.skeleton.dof_count)), 1.0)
    mix, names, probed = random.dirichlet(np.ones(motion.frame_count)), dict[str, float](), []
    for mesh in meshes:
        if morphs := mesh.morphs:
            weights = [names.setdefault(name, random.uniform(0.5, 1)) for name in morphs.names]
            weights += mix @ morphs.weights_at(motion.file_times)
            mesh = replace(mesh, morphs=replace(morphs, times=np.zeros(1), weights=np.array([weights])))
        probed.append(skinned_vertices(mesh, pose)[0])
    # Exact copies go first: thousands at one place would make millions of pairs.
    distinct, copies = np.unique(np.hstack([placed, np.vstack(probed)]), axis=0, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(_SAME_PLACE * size, output_type="ndarray")
    groups = connected_component_labels(pairs, len(distinct))[copies.ravel()]
    _, members, owners = np.unique(groups, return_index=True, return_inverse=True)
    return members, owners


def _cluster_shares(points: Floats, faces: Ints, radius: float) -> csr_array:
    """(P, clusters) smooth weights whose rows add up to 1.

    Distances are along the surface, so that one leg does not drag the other.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    edges = np.stack([faces, np.roll(faces, 1, axis=1)], axis=-1).reshape(-1, 2)
    starts, ends = np.unique(np.vstack([edges, edges[:, ::-1]]), axis=0).T
    lengths = np.linalg.norm(points[starts] - points[ends], axis=1) + 1e-9 * radius
    graph = csr_array((lengths, (starts, ends)), (len(points), len(points)))
    is_covered, members, weights = np.zeros(len(points), bool), [], []
    for centre in range(len(points)):
        if not is_covered[centre]:
            distances = dijkstra(graph, indices=[centre], limit=radius)[0] / radius
            near = np.flatnonzero(distances < 1)
            is_covered[near[distances[near] < 0.6]] = True
            members.append(near)
            weights.append((1 - distances[near] ** 2) ** 2)
    rows, values = np.concatenate(members), np.concatenate(weights)
    columns = np.repeat(np.arange(len(members)), [len(near) for near in members])
    return csr_array((values / np.bincount(rows, values)[rows], (rows, columns)), (len(points), len(members)))


def _neighbours_together(shares: csr_array) -> Ints:
    """An order in which a block's particles share most of their clusters: by the heaviest, then by the next."""
    entries = shares.tocoo()
    ranked = entries.col[np.lexsort((-entries.data, entries.row))]
    firsts, lasts = shares.indptr[:-1], shares.indptr[1:] - 1
    return np.lexsort([ranked[np.minimum(firsts + rank, lasts)] for rank in (2, 1, 0)])


def _blocks(matrix: csr_array, by_column: bool = False) -> Blocks:
    """A (P, K) matrix, with a row for each block, or else for each of its columns."""
    entries, block_count = matrix.tocoo(), -(-matrix.shape[0] // LANES)
    blocks, lanes = np.divmod(entries.row.astype(np.int64), LANES)
    rows, numbers = (entries.col, blocks) if by_column else (blocks, entries.col)
    pairs, slots = np.unique(np.column_stack([rows, numbers]).astype(np.int64), axis=0, return_inverse=True)
    values = np.zeros((len(pairs), 1, LANES))
    values[slots.ravel(), 0, lanes] = entries.data
    starts = np.searchsorted(pairs[:, 0], np.arange((matrix.shape[1] if by_column else block_count) + 1))
    return Blocks(starts, np.ascontiguousarray(pairs[:, 1]), values)


def _morph_blocks(meshes: tuple[Mesh, ...], members: Ints) -> Blocks:
    """The morphs of all the meshes are numbered one mesh after another. A block lists only those that move it."""
    spans = vertex_spans(meshes)
    blocks, values = [np.zeros(0, np.int64)], [np.zeros((0, 3, LANES))]
    for mesh, span in zip(meshes, spans, strict=True):
        for offsets in mesh.morphs.offsets if mesh.morphs else ():
            whole = np.zeros((spans[-1].stop, 3))
            whole[span] = offsets
            lanes = in_lanes(whole[members])
            blocks.append(np.flatnonzero(lanes.any(axis=(1, 2))))
            values.append(lanes[blocks[-1]])
    rows, numbers = np.concatenate(blocks), np.repeat(np.arange(len(blocks)) - 1, [len(each) for each in blocks])
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(-(-len(members) // LANES) + 1))
    return Blocks(starts, numbers[order], np.concatenate(values)[order])
