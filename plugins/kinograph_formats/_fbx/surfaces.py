"""A scene's meshes as arrays, in their own coordinates. Runs in the child process."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from kinograph.model import Floats, Ints
from kinograph_formats._fbx.loading import reals
from kinograph_formats._fbx.nodes import matrix
from kinograph_formats._fbx.polygons import triangulate
from kinograph_formats._fbx.takes import Take


def surfaces(scene: Any, take: Take, alive: Callable[[], None]) -> list[dict[str, Any]]:
    """One for each node that shows a mesh. Nodes are numbered as in `sample_nodes`."""
    found, coarse = [], set[int]()
    for node in list(scene.nodes)[1:]:
        parent = node.parent
        if parent.typed_id in coarse or (
            parent.attrib_type.name == "LOD_GROUP" and parent.children[0].typed_id != node.typed_id
        ):
            coarse.add(node.typed_id)
        elif node.mesh is not None and node.mesh.num_triangles and node.visible:
            alive()
            found.append(_surface(node, node.mesh) | _skin(node, node.mesh) | _shapes(node.mesh, take, alive))
    return found


def material_textures(scene: Any) -> dict[str, Any]:
    """The pictures that give materials their colours, by id: what is embedded, and the names of the files."""
    found = {}
    for material in scene.materials:
        if (texture := _colour_texture(material)) is not None:
            # Where several textures share a picture, only one holds it.
            content = texture.content or (scene.texture_files[texture.file_index].content if texture.has_file else b"")
            names = [texture.relative_filename, texture.absolute_filename, texture.filename]
            found[str(texture.element_id)] = {"content": np.frombuffer(content, np.uint8), "names": names}
    return found


def _whole(values: Any) -> Ints:
    return np.fromiter(values, np.int64, len(values))


def _surface(node: Any, mesh: Any) -> dict[str, Any]:
    points, corners = reals(mesh.vertices, 3), _whole(mesh.vertex_indices)
    starts, sizes = reals(mesh.faces, 2).astype(np.int64).T
    triangles, polygons = triangulate(points[corners], starts, sizes)
    materials = list(node.materials)
    slots = _whole(mesh.face_material)[polygons] if len(mesh.face_material) else np.zeros(len(polygons), np.int64)
    normals = _by_corner(mesh.vertex_normal, 3)
    parts = []
    for slot in np.unique(slots).tolist():
        material = materials[slot] if slot < len(materials) else None
        texture = None if material is None else _colour_texture(material)
        uvs = _uvs(mesh, texture)
        # Corners that agree in all that they hold are one vertex.
        own = triangles[slots == slot].ravel()
        held = np.column_stack([corners[own], *(part[own].round(6) for part in (normals, uvs) if part is not None)])
        _, firsts, faces = np.unique(held, axis=0, return_index=True, return_inverse=True)
        parts.append(
            {
                "material": "" if material is None else material.name,
                "colour": None if material is None else _colour(material),
                "texture": None if texture is None or uvs is None else str(texture.element_id),
                "points": corners[own[firsts]],
                "faces": faces.reshape(-1, 3),
                "normals": None if normals is None else normals[own[firsts]],
                "uvs": None if uvs is None else uvs[own[firsts]],
            }
        )
    return {"node": node.typed_id - 1, "points": points, "parts": parts}


def _by_corner(attribute: Any, width: int) -> Floats | None:
    if not attribute.exists or not len(attribute.values):
        return None
    return np.nan_to_num(reals(attribute.values, width), posinf=0, neginf=0).take(
        _whole(attribute.indices), axis=0, mode="clip"
    )


def _uvs(mesh: Any, texture: Any) -> Floats | None:
    """From the top left, in the set that the texture names and after its own transform."""
    named = [each.vertex_uv for each in mesh.uv_sets if texture is not None and each.name == texture.uv_set]
    if (uvs := _by_corner(named[0] if named else mesh.vertex_uv, 2)) is None:
        return None
    if texture is not None and texture.has_uv_transform:
        placing = matrix(texture.texture_to_uv)
        uvs = uvs @ placing[:2, :2].T + placing[:2, 3]
    return uvs * [1, -1] + [0, 1]


def _colour(material: Any) -> list[float] | None:
    colour, factor = material.pbr.base_color, material.pbr.base_factor
    if not colour.has_value:
        return None
    scaled = np.multiply(colour.value_vec4[:3], factor.value_vec4.x if factor.has_value else 1)
    return np.nan_to_num(scaled).clip(0, 1).tolist()


def _colour_texture(material: Any) -> Any:
    for texture in material.pbr.base_color.texture, material.fbx.diffuse_color.texture:
        if texture is not None and len(texture.file_textures):
            return texture.file_textures[0]
    return None


def _skin(node: Any, mesh: Any) -> dict[str, Any]:
    """Bones as nodes with binds, and each point's bones and weights. A point with none follows the mesh's node."""
    count = mesh.num_vertices
    nodes, binds, entries = list[int](), [], [np.zeros((0, 3))]
    for cluster in (cluster for skin in mesh.skin_deformers for cluster in skin.clusters):
        points, weights = _whole(cluster.vertices), reals(cluster.weights, 1)[:, 0]
        if (usable := (points < count) & (weights > 0) & np.isfinite(weights)).any():
            entries.append(np.column_stack([points, np.full(len(points), len(nodes)), weights])[usable])
            nodes.append(cluster.bone_node.typed_id - 1)
            binds.append(matrix(cluster.geometry_to_bone))
    if len(loose := np.setdiff1d(np.arange(count), np.vstack(entries)[:, 0])):
        entries.append(np.column_stack([loose, np.full(len(loose), len(nodes)), np.ones(len(loose))]))
        nodes.append(node.typed_id - 1)
        binds.append(matrix(node.geometry_to_node))
    table = np.vstack(entries)
    table = table[np.lexsort((-table[:, 2], table[:, 0]))]
    points = table[:, 0].astype(np.int64)
    ranks = np.arange(len(table)) - np.searchsorted(points, points)
    bones, weights = np.zeros((count, ranks.max() + 1), np.int64), np.zeros((count, ranks.max() + 1))
    bones[points, ranks], weights[points, ranks] = table[:, 1:].T
    return {
        "bone_nodes": nodes,
        "binds": np.array(binds),
        "bones": bones,
        "weights": weights / weights.sum(axis=1, keepdims=True),
        "has_dual_quaternions": any("Q" in skin.skinning_method.name for skin in mesh.skin_deformers),
    }


def _shapes(mesh: Any, take: Take, alive: Callable[[], None]) -> dict[str, Any]:
    """Blend shapes, with a weight for each frame. An in-between is a shape of its own."""
    shapes = []
    for channel in (channel for deformer in mesh.blend_deformers for channel in deformer.channels):
        alive()
        amounts = np.full(len(take.times), channel.weight)
        if channel.element_id in take.keyed:
            amounts[:] = [channel.evaluate_blend_weight(take.anim, time) for time in take.times.tolist()]
        keys = sorted((key for key in channel.keyframes if key.target_weight), key=lambda key: key.target_weight)
        knots = np.unique([0.0, *(key.target_weight for key in keys)])
        for key in keys:
            shape, tent = key.shape, 1.0 * (knots == key.target_weight)
            points, offsets = _whole(shape.offset_vertices), reals(shape.position_offsets, 3)
            offsets[: len(shape.offset_weights)] *= reals(shape.offset_weights, 1)[: len(offsets)]
            span = np.searchsorted(knots, amounts).clip(1, len(knots) - 1) - 1  # The outer spans run on.
            shapes.append(
                {
                    "name": channel.name if len(keys) == 1 else f"{channel.name} {100 * key.target_weight:g}",
                    "points": points[points < mesh.num_vertices],
                    "offsets": offsets[points < mesh.num_vertices],
                    "weights": tent[span] + (amounts - knots[span]) * (np.diff(tent) / np.diff(knots))[span],
                }
            )
    return {"shapes": shapes}
