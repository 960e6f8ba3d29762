"""Vertices over time, as a GLB. glTF has no vertex cache, so each part gets a rigid motion and morph targets."""

from __future__ import annotations

import itertools

import numpy as np

from kinograph.mechanics import moved_normals, nearest_rotations, same_signs
from kinograph.model import Floats, Mesh, MeshMotion, vertex_spans
from kinograph_formats._gltf.binding import unit_normals
from kinograph_formats._gltf.container import from_glb
from kinograph_formats._gltf.document import INDICES, VERTICES, Document, Json
from kinograph_formats._gltf.materials import Materials
from kinograph_formats._gltf.principal import principal_shapes


def mesh_motion_glb(motion: MeshMotion, tolerance: float) -> bytes:
    """Neighbouring meshes of one name share a node, so that no crack opens between the materials of a surface."""
    from scipy.spatial.transform import Rotation

    source = from_glb(motion.details["glb"]) if "glb" in motion.details else None
    document = Document({"asset": {"version": "2.0", "generator": "Kinograph"}, "scene": 0})
    if source and "copyright" in source.json["asset"]:
        document.json["asset"]["copyright"] = source.json["asset"]["copyright"]
    materials, tracks = Materials(document, source), list[tuple[int, str, Floats]]()
    for name, group in itertools.groupby(zip(motion.meshes, motion.spans, strict=True), lambda pair: pair[0].name):
        meshes, spans = zip(*group, strict=True)
        places, turns, local = _rigid_motion(motion.vertices[:, spans[0].start : spans[-1].stop].astype(np.float64))
        base = local.mean(axis=0)
        shapes, weights = principal_shapes(local - base, tolerance)
        primitives = [
            _primitive(materials, mesh, local[:, span], base[span], shapes[:, span], weights)
            for mesh, span in zip(meshes, vertex_spans(meshes), strict=True)
        ]
        whole: Json = {"name": name or "mesh", "primitives": primitives}
        quaternions = same_signs(Rotation.from_matrix(turns).as_quat())
        rest = {"translation": places[0].tolist(), "rotation": quaternions[0].tolist()}
        node = document.append("nodes", {"name": whole["name"], "mesh": document.append("meshes", whole)} | rest)
        tracks += [(node, "translation", places), (node, "rotation", quaternions)]
        if len(shapes):
            whole["weights"] = weights[0].tolist()
            tracks.append((node, "weights", weights.ravel()))
    document.append("scenes", {"nodes": list(range(len(document.all("nodes"))))})
    document.add_animation("motion", np.arange(motion.frame_count) / motion.fps, tracks)
    return document.glb()


def _rigid_motion(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The centre and the best rotation from the first frame (Kabsch) of (N, V, 3) points, and what is left of them."""
    places = points.mean(axis=1)
    points = points - places[:, None]
    turns = nearest_rotations(points.swapaxes(1, 2) @ points[0])
    return places, turns, points @ turns


def _primitive(materials: Materials, mesh: Mesh, local: Floats, base: Floats, shapes: Floats, weights: Floats) -> Json:
    """Frame n of `local` is `base` plus the sum of `weights`[n, k] x `shapes`[k]."""
    document, primitive = materials.document, materials.primitive(mesh)
    primitive["indices"] = document.add(mesh.faces.ravel(), "<u2" if len(mesh.vertices) < 0xFFFF else "<u4", INDICES)
    primitive["attributes"]["POSITION"] = document.add(base, target=VERTICES, bounds=True)
    targets = [{"POSITION": document.add(each, target=VERTICES, bounds=True)} for each in shapes]
    if mesh.normals is not None:
        normals = moved_normals(mesh, local)
        mean = normals.mean(axis=0)
        primitive["attributes"]["NORMAL"] = document.add(unit_normals(mean), target=VERTICES)
        # The weights' columns are orthogonal, so each target's normals are fitted alone. Viewers normalise the sum.
        lengths = np.maximum(np.linalg.norm(mean, axis=1, keepdims=True), 0.1)
        for target, column in zip(targets, weights.T, strict=True):
            fitted = np.tensordot(column, normals, axes=1) / max(column @ column, 1.0)
            target["NORMAL"] = document.add(fitted / lengths, target=VERTICES)
    return primitive | ({"targets": targets} if targets else {})
