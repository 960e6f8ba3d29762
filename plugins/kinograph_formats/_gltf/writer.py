"""Writing binary glTF 2.0: a skeleton, a figure skinned to it, and one animation."""

from __future__ import annotations

import json
import struct
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics import capsule_mesh, joint_positions
from kinograph.model import Body, Floats, Skeleton
from kinograph_formats._local_motion import local_positions, local_quaternions

_Json = dict[str, Any]

_COMPONENTS = {"<u2": 5123, "<u4": 5125, "<f4": 5126}
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
_VERTICES, _INDICES = 34962, 34963
_MATERIAL = {"baseColorFactor": [0.1, 0.3, 0.6, 1.0], "metallicFactor": 0.0, "roughnessFactor": 0.6}


class _Buffer:
    """The binary chunk, with one view and one accessor for each array."""

    def __init__(self) -> None:
        self.data, self.views, self.accessors = bytearray(), list[_Json](), list[_Json]()

    def add(self, values: ArrayLike, dtype: str = "<f4", target: int | None = None, bounds: bool = False) -> int:
        """The number of the new accessor. Every element is a multiple of four bytes, so all stay aligned."""
        array = np.asarray(values).astype(dtype)
        rows = array.reshape(len(array), -1)
        accessor = {"componentType": _COMPONENTS[dtype], "count": len(rows), "type": _TYPES[rows.shape[1]]}
        extent = {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()} if bounds else {}
        self.accessors.append({"bufferView": len(self.views), **accessor, **extent})
        view = {"buffer": 0, "byteOffset": len(self.data), "byteLength": rows.nbytes}
        self.views.append(view | ({"target": target} if target else {}))
        self.data += rows.tobytes()
        return len(self.accessors) - 1


def glb_bytes(skeleton: Skeleton, body: Body, poses: Floats, fps: float, *, name: str = "figure") -> bytes:
    """The GLB file, in metres with Y up. Node j is joint j, and the figure is bound at the zero pose."""
    nodes: list[_Json] = [
        {"name": label, "translation": offset} | ({"children": children} if children else {})
        for label, offset, children in zip(skeleton.names, skeleton.offsets.tolist(), skeleton.children, strict=True)
    ]
    roots = np.flatnonzero(skeleton.parents < 0).tolist()
    if len(roots) > 1:  # A skin's joints must have a common root.
        nodes.append({"name": "roots", "children": roots})
        roots = [len(nodes) - 1]

    buffer, rest = _Buffer(), joint_positions(skeleton, np.zeros((1, skeleton.dof_count)))[0]
    unbind = np.tile(np.eye(4), (len(rest), 1, 1))
    unbind[:, 3, :3] = -rest  # Matrices are stored by columns.
    skin = {"joints": list(range(len(rest))), "skeleton": roots[0], "inverseBindMatrices": buffer.add(unbind)}
    document: _Json = {"asset": {"version": "2.0", "generator": "Kinograph"}, "nodes": nodes, "skins": [skin]}
    if body.shapes:
        roots.append(len(nodes))
        nodes.append({"name": f"{name} mesh", "mesh": 0, "skin": 0})
        document["meshes"] = [{"name": name, "primitives": [_figure(buffer, body, rest)]}]
        document["materials"] = [{"name": name, "pbrMetallicRoughness": _MATERIAL}]
    if skeleton.dof_count:
        document["animations"] = [{"name": name, **_animation(buffer, skeleton, poses, fps)}]
    document |= {"scene": 0, "scenes": [{"nodes": roots}], "buffers": [{"byteLength": len(buffer.data)}]}
    document |= {"bufferViews": buffer.views, "accessors": buffer.accessors}

    text = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(buffer.data), b"BIN\0")
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks) + len(buffer.data)) + chunks + buffer.data


def _figure(buffer: _Buffer, body: Body, rest: Floats) -> _Json:
    """All capsules as one primitive, each vertex wholly on its capsule's joint."""
    points, normals, triangles = (np.array(part) for part in zip(*map(capsule_mesh, body.shapes), strict=True))
    count, each = points.shape[:2]
    joints = np.repeat([shape.joint for shape in body.shapes], each)
    first_only = np.tile([1, 0, 0, 0], (len(joints), 1))
    attributes = {
        "POSITION": buffer.add(points.reshape(-1, 3) + rest[joints], target=_VERTICES, bounds=True),
        "NORMAL": buffer.add(normals.reshape(-1, 3), target=_VERTICES),
        "JOINTS_0": buffer.add(first_only * joints[:, None], "<u2", _VERTICES),
        "WEIGHTS_0": buffer.add(first_only, target=_VERTICES),
    }
    indices = (triangles + each * np.arange(count)[:, None, None]).ravel()
    return {"attributes": attributes, "indices": buffer.add(indices, "<u4", _INDICES), "material": 0}


def _animation(buffer: _Buffer, skeleton: Skeleton, poses: Floats, fps: float) -> _Json:
    times = buffer.add(np.arange(len(poses)) / fps, bounds=True)
    samplers, channels = list[_Json](), list[_Json]()
    for joint, counts in enumerate(np.diff(skeleton.dof_ranges).tolist()):
        tracks = ("translation", local_positions), ("rotation", local_quaternions)
        for (path, track), count in zip(tracks, counts, strict=True):
            if count:
                channels.append({"sampler": len(samplers), "target": {"node": joint, "path": path}})
                values = buffer.add(track(skeleton, poses, joint))
                samplers.append({"input": times, "output": values, "interpolation": "LINEAR"})
    return {"samplers": samplers, "channels": channels}
