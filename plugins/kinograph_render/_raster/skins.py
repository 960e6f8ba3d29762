"""Posing a figure's own meshes, in their own colours."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import lru_cache

import numpy as np

from kinograph import model
from kinograph.mechanics import moved_normals, skinned_normals, skinned_vertices
from kinograph.model import Figure, Floats, Ints
from kinograph.scenes import displayed, is_painted, motion_of
from kinograph_render._raster.meshes import Mesh, capsule_ends, channels

_DIRECTIONS = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)], dtype=np.float64)


def outline_points(figure: Figure, frames: Ints) -> Floats:
    """(frames, K, 3) points that reach as far as the figure: its outermost vertices, or the ends of its capsules."""
    if not figure.meshes:
        return capsule_ends(figure, frames).reshape(len(frames), -1, 3)
    if figure.vertices is not None:
        return _outermost(figure.vertices[figure.rows[frames]].astype(np.float64))
    motion = motion_of(figure, frames)
    return np.concatenate([skinned_vertices(mesh, motion) for mesh in _outlines(figure.meshes)], axis=1)


def skin_meshes(figure: Figure, frames: Ints, offsets: Floats) -> list[Mesh]:
    """The figure's meshes in these frames, each moved by its row of `offsets`. A tint covers colour and texture."""
    painted, pieces = is_painted(figure), []
    for mesh, (vertices, directions) in zip(figure.meshes, _posed(figure, frames), strict=True):
        points = (vertices + offsets[:, None]).reshape(-1, 3).astype(np.float32)
        normals = directions.reshape(-1, 3).astype(np.float32)
        has_material = painted and (mesh.texture or mesh.colour != model.Mesh.colour)
        coats = [(displayed(mesh.colour) if has_material else channels(figure.colour), mesh.texture)]
        coat_of = np.zeros(len(mesh.faces), dtype=np.int64)
        for tint in figure.tints:
            coat_of[np.isin(_main_joints(mesh), tint.joints)[mesh.faces].sum(axis=1) > 1] = len(coats)
            coats.append((channels(tint.colour), b""))
        firsts = len(mesh.vertices) * np.arange(len(frames))[:, None, None]
        for number, (colour, texture) in enumerate(coats):
            if len(faces := mesh.faces[coat_of == number]):
                piece = Mesh(points, normals, (faces + firsts).reshape(-1, 3), np.tile(colour, (len(points), 1)))
                if texture and mesh.uvs is not None:
                    piece = piece._replace(uvs=np.tile(mesh.uvs.astype(np.float32), (len(frames), 1)), texture=texture)
                pieces.append(piece)
    return pieces


def _posed(figure: Figure, frames: Ints) -> list[tuple[Floats, Floats]]:
    """Each mesh's (frames, V, 3) vertices and normals."""
    if figure.vertices is None:
        motion = motion_of(figure, frames)
        return [(skinned_vertices(mesh, motion), skinned_normals(mesh, motion)) for mesh in figure.meshes]
    vertices = figure.vertices[figure.rows[frames]].astype(np.float64)
    parts = [vertices[:, span] for span in model.vertex_spans(figure.meshes)]
    return [(part, moved_normals(mesh, part)) for mesh, part in zip(figure.meshes, parts, strict=True)]


def _outermost(vertices: Floats) -> Floats:
    """Of (frames, V, 3) vertices, those that lie farthest along each of the directions."""
    return np.array([each[(each @ _DIRECTIONS.T).argmax(axis=0)] for each in vertices])


def _main_joints(mesh: model.Mesh) -> Ints:
    """The joint that each vertex follows most."""
    if (skin := mesh.skin) is None:
        return np.full(len(mesh.vertices), -1)
    return np.asarray(skin.joints[skin.bones[np.arange(len(skin.bones)), skin.weights.argmax(axis=1)]])


@lru_cache(maxsize=4)
def _outlines(meshes: tuple[model.Mesh, ...]) -> list[model.Mesh]:
    """Of each mesh, the vertices that lie outermost on each joint and in each morph: a few hundred, however fine."""
    outlines = []
    for mesh in meshes:
        used, joints, skin, morphs = np.unique(mesh.faces), _main_joints(mesh), mesh.skin, mesh.morphs
        groups = [used[joints[used] == joint] for joint in np.unique(joints[used])]
        outermost = [group[(mesh.vertices[group] @ _DIRECTIONS.T).argmax(axis=0)] for group in groups]
        for offsets in morphs.offsets if morphs else ():
            outermost.append(used[((mesh.vertices + offsets)[used] @ _DIRECTIONS.T).argmax(axis=0)])
        kept = np.unique(outermost)
        skin = skin and replace(skin, bones=skin.bones[kept], weights=skin.weights[kept])
        morphs = morphs and replace(morphs, offsets=morphs.offsets[:, kept])
        outlines.append(model.Mesh(mesh.vertices[kept], mesh.faces[:0], skin=skin, morphs=morphs))
    return outlines
