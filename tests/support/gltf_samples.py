"""Small glTF files that use the corners of the format."""

import base64
import json
import struct

import numpy as np
from scipy.spatial.transform import Rotation

CODES = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}
TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
PNG = base64.b64decode("iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGP4z8AAAAMBAQDJ/pLvAAAAAElFTkSuQmCC")


class Sample:
    def __init__(self, nodes):
        self.json = {"asset": {"version": "2.0"}, "nodes": nodes, "accessors": [], "bufferViews": [], "animations": []}
        self.data = b""

    def view(self, data, **more):
        self.json["bufferViews"].append({"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data), **more})
        self.data += data + bytes(-len(data) % 4)
        return len(self.json["bufferViews"]) - 1

    def add(self, values, dtype="f4", stride=None, normalized=False, sparse=False):
        rows = np.reshape(values, (len(values), -1))
        rows = (np.round(rows * np.iinfo(dtype).max) if normalized else rows).astype("<" + dtype)
        accessor = {"componentType": CODES[dtype], "count": len(rows), "type": TYPES[rows.shape[1]]}
        accessor |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        if sparse:
            places = np.flatnonzero(rows.any(axis=1)).astype("u1")
            indices = {"bufferView": self.view(places.tobytes()), "componentType": 5121}
            values = {"bufferView": self.view(rows[places].tobytes())}
            accessor["sparse"] = {"count": len(places), "indices": indices, "values": values}
        elif stride:
            data = b"".join((b"junk" + row.tobytes()).ljust(stride, b"\xff") for row in rows)
            accessor |= {"bufferView": self.view(data, byteStride=stride), "byteOffset": 4}
        else:
            accessor["bufferView"] = self.view(rows.tobytes())
        self.json["accessors"].append(accessor | ({"normalized": True} if normalized else {}))
        return len(self.json["accessors"]) - 1

    def animate(self, name, tracks):
        """Each track is a node, a path, an interpolation, times and values."""
        animation = {"samplers": [], "channels": []} | ({"name": name} if name else {})
        for number, (node, path, kind, times, values) in enumerate(tracks):
            packing = {"dtype": "i2", "normalized": True} if (path, kind) == ("rotation", "STEP") else {}
            output = self.add(np.ravel(values) if path == "weights" else values, **packing)
            animation["samplers"].append({"input": self.add(times), "output": output, "interpolation": kind})
            animation["channels"].append({"sampler": number, "target": {"node": node, "path": path}})
        self.json["animations"].append(animation)
        return self

    def whole(self, **buffer):
        whole = self.json | {"buffers": [{"byteLength": len(self.data), **buffer}]}
        return {key: value for key, value in whole.items() if value != []}

    def gltf(self, uri=None):
        uri = uri or "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        return json.dumps(self.whole(uri=uri)).encode()

    def glb(self):
        text = json.dumps(self.whole()).encode()
        text += b" " * (-len(text) % 4)
        body = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.data), b"BIN") + self.data
        return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


def odd_rig(seed=0, scale=(2, 2, 2), scaled_clip=False):
    """Five bones under a matrix node, two skins, a rigid part, a camera, morph targets and two clips."""
    rng = np.random.default_rng(seed)

    def turns(count):
        return Rotation.random(count, rng=rng).as_quat()

    def matrix(scale):
        result = np.eye(4)
        result[:3] = np.c_[Rotation.from_quat(turns(1)[0]).as_matrix() * scale, rng.normal(size=3)]
        return result.T.ravel().tolist()

    def place(**more):
        return {"translation": (0.3 * rng.normal(size=3)).tolist(), "rotation": turns(1)[0].tolist(), **more}

    sample = Sample([
        place(name="hand", extras={"note": "kept"}), place(children=[0, 6], scale=[0.5, 0.5, 0.5]),
        {"name": "fixed", "matrix": matrix([-1, 1, 1]), "children": [1]}, place(name="hip", children=[2, 4]),
        place(name="tail"), {"name": "rig", "matrix": matrix(scale), "children": [3]},
        place(name="hat", mesh=1, scale=[1, 2, 3]), {"name": "body", "mesh": 0, "skin": 0},
        {"name": "cloak", "mesh": 0, "skin": 1}, place(name="eye", camera=0), place(name="floor", mesh=1),
    ])  # fmt: skip
    weights, bulge = rng.multinomial(255, [0.2] * 5, 6) / 255, np.zeros((6, 3))
    weights, bones, bulge[[1, 4]] = np.pad(weights, ((0, 0), (0, 3))), np.tile([0, 1, 2, 3, 4, 0, 0, 0], (6, 1)), 0.25
    skinned = {"POSITION": sample.add(rng.normal(size=(6, 3)), stride=20), "TEXCOORD_0": sample.add(rng.random((6, 2)))}
    for n in 0, 1:
        skinned[f"JOINTS_{n}"] = sample.add(bones[:, 4 * n :][:, :4], "u1")
        skinned[f"WEIGHTS_{n}"] = sample.add(weights[:, 4 * n :][:, :4], "u1", normalized=True)
    targets = [{"POSITION": sample.add(bulge, sparse=True)}, {"POSITION": sample.add(rng.normal(size=(6, 3)))}]
    rigid = {"POSITION": sample.add(rng.uniform(-1, 1, (5, 3)), "i2", stride=12, normalized=True)}
    fan = {"attributes": rigid, "mode": 6, "indices": sample.add([4, 3, 2, 1, 0], "u1")}
    surface = {"baseColorFactor": [0.5, 0.25, 1, 1], "baseColorTexture": {"index": 0}}
    sample.json |= {
        "scenes": [{"nodes": [5, 7, 8, 9, 10]}],
        "meshes": [
            {"primitives": [{"attributes": skinned, "targets": targets, "material": 0}], "weights": [0.5, 0.25]},
            {"primitives": [{"attributes": rigid, "mode": 5}, fan]},
        ],
        "skins": [
            {"joints": joints, "inverseBindMatrices": sample.add([matrix(1) for _ in joints])}
            for joints in ([0, 1, 2, 3, 4], [4, 2, 3, 0, 1])
        ],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 1.0, "znear": 0.1}}],
        "materials": [{"pbrMetallicRoughness": surface, "extensions": {"KHR_materials_unlit": {}}}],
        "textures": [{"source": 0}],
        "images": [{"uri": "data:image/png;base64," + base64.b64encode(PNG).decode()}],
        "extensionsUsed": ["KHR_mesh_quantization", "KHR_materials_unlit"],
        "extensionsRequired": ["KHR_mesh_quantization", "KHR_materials_unlit"],
        "extras": {"studio": ["é", 1]},
    }
    times = 0.5 + np.array([0, 3, 4, 10, 15]) / 30
    spline = np.stack([0.3 * rng.normal(size=(5, 4)), turns(5), 0.3 * rng.normal(size=(5, 4))], axis=1).reshape(-1, 4)
    tracks = [
        (3, "translation", "CUBICSPLINE", times, rng.normal(size=(15, 3))), (3, "rotation", "LINEAR", times, turns(5)),
        (1, "rotation", "CUBICSPLINE", times, spline), (4, "rotation", "STEP", times[1:4], turns(3)),
        (7, "weights", "LINEAR", times, rng.random((5, 2))), (9, "translation", "LINEAR", times[:2], np.eye(3)[:2]),
        *[(3, "scale", "LINEAR", times, rng.uniform(0.5, 2, (5, 3)))] * scaled_clip,
    ]  # fmt: skip
    return sample.animate("Odd", tracks).animate(None, [(0, "rotation", "LINEAR", [0, 1], turns(2))])
