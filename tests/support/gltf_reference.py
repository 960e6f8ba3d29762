"""glTF as its specification has it, a value at a time, on pygltflib. It shares no code with our reader."""

import base64
import struct
from functools import cache

import numpy as np
import pygltflib
from scipy.spatial.transform import Rotation, Slerp

CODES = {5120: "b", 5121: "B", 5122: "h", 5123: "H", 5125: "I", 5126: "f"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
LARGEST = {"b": 127, "B": 255, "h": 32767, "H": 65535}


class Reference:
    def __init__(self, data, folder=None):
        is_binary = data[:4] == b"glTF"
        self.gltf = (
            pygltflib.GLTF2.load_from_bytes(data) if is_binary else pygltflib.GLTF2.gltf_from_json(data.decode())
        )
        self.buffers = []
        for buffer in self.gltf.buffers:
            if buffer.uri is None:
                self.buffers.append(self.gltf.binary_blob())
            elif buffer.uri.startswith("data:"):
                self.buffers.append(base64.b64decode(buffer.uri.split(",")[1]))
            else:
                self.buffers.append((folder / buffer.uri).read_bytes())
        self.parents = {child: index for index, node in enumerate(self.gltf.nodes) for child in node.children}
        self.accessor = cache(self._accessor)

    def view(self, index):
        view = self.gltf.bufferViews[index]
        return self.buffers[view.buffer][view.byteOffset or 0 :][: view.byteLength]

    def _rows(self, source, layout, count):
        stride = self.gltf.bufferViews[source.bufferView].byteStride or struct.calcsize(layout)
        data = self.view(source.bufferView)
        return np.array([struct.unpack_from(layout, data, (source.byteOffset or 0) + stride * n) for n in range(count)])

    def _accessor(self, index):
        accessor = self.gltf.accessors[index]
        code, width = CODES[accessor.componentType], WIDTHS[accessor.type]
        layout, sparse = f"<{width}{code}", accessor.sparse
        rows = np.zeros((accessor.count, width))
        if accessor.bufferView is not None:
            rows = self._rows(accessor, layout, accessor.count)
        if sparse:
            places = self._rows(sparse.indices, "<" + CODES[sparse.indices.componentType], sparse.count)
            rows[places[:, 0]] = self._rows(sparse.values, layout, sparse.count)
        return np.maximum(rows / LARGEST[code], -1) if accessor.normalized else rows

    def channels(self, clip):
        """Each (node, path)'s interpolation, times and values."""
        animation, found = self.gltf.animations[clip], {}
        for channel in animation.channels:
            sampler = animation.samplers[channel.sampler]
            keys = self.accessor(sampler.input)[:, 0], self.accessor(sampler.output)
            found[channel.target.node, channel.target.path] = (sampler.interpolation or "LINEAR", *keys)
        return found

    def span(self, clip):
        times = np.concatenate([times for _, times, _ in self.channels(clip).values()])
        return times.min(), times.max()

    def values(self, clip, time):
        channels = {} if clip is None else self.channels(clip)
        return {target: interpolate(*keys, target[1], time) for target, keys in channels.items()}

    def worlds(self, clip, time):
        values = self.values(clip, time)

        @cache
        def world(index):
            node, matrix = self.gltf.nodes[index], np.eye(4)
            rotation = Rotation.from_quat(values.get((index, "rotation"), node.rotation or [0, 0, 0, 1]))
            matrix[:3, :3] = rotation.as_matrix() @ np.diag(values.get((index, "scale"), node.scale or [1, 1, 1]))
            matrix[:3, 3] = values.get((index, "translation"), node.translation or [0, 0, 0])
            matrix = np.reshape(node.matrix, (4, 4)).T if node.matrix else matrix
            return world(self.parents[index]) @ matrix if index in self.parents else matrix

        return np.array([world(index) for index in range(len(self.gltf.nodes))])

    def positions(self, clip, times, names):
        """(times, names, 3). Of nodes with one name, the one without a mesh is meant."""
        ranked = sorted(enumerate(self.gltf.nodes), key=lambda pair: pair[1].mesh is None)
        nodes = {node.name or f"node_{index}": index for index, node in ranked}
        return np.array([self.worlds(clip, time)[[nodes[name] for name in names], :3, 3] for time in times])

    def surfaces(self, clip, time):
        """The world positions of each primitive's vertices, node by node."""
        worlds, values, found = self.worlds(clip, time), self.values(clip, time), []
        for index, node in enumerate(self.gltf.nodes):
            for primitive in [] if node.mesh is None else self.gltf.meshes[node.mesh].primitives:
                attributes = vars(primitive.attributes)
                points = self.accessor(attributes["POSITION"])
                weights = values.get((index, "weights"), self.gltf.meshes[node.mesh].weights or [])
                for weight, target in zip(weights, primitive.targets, strict=False):
                    points = points + weight * self.accessor(target["POSITION"])
                matrices = np.tile(worlds[index], (len(points), 1, 1))
                if node.skin is not None:
                    skin = self.gltf.skins[node.skin]
                    bones = worlds[skin.joints] @ self.accessor(skin.inverseBindMatrices).reshape(-1, 4, 4).mT
                    sets = [key[-1] for key, value in attributes.items() if key[:6] == "JOINTS" and value is not None]
                    joints, shares = (
                        np.hstack([self.accessor(attributes[f"{key}_{n}"]) for n in sets])
                        for key in ("JOINTS", "WEIGHTS")
                    )
                    matrices = np.einsum("vk,vkab->vab", shares / shares.sum(axis=1, keepdims=True), bones[joints])
                found.append(np.einsum("vab,vb->va", matrices[:, :3, :3], points) + matrices[:, :3, 3])
        return found


def interpolate(kind, times, values, path, time):
    keys = values.reshape(len(times), 3 if kind == "CUBICSPLINE" else 1, -1)
    points = keys[:, keys.shape[1] // 2]
    k = max(int((times <= time + 1e-6).sum()) - 1, 0)
    if kind == "STEP" or time <= times[0] or k == len(times) - 1:
        return points[k]
    span = times[k + 1] - times[k]
    t = max(time - times[k], 0) / span
    if kind == "CUBICSPLINE":
        leaving = (2 * t**3 - 3 * t**2 + 1) * points[k] + span * (t**3 - 2 * t**2 + t) * keys[k, 2]
        return leaving + (-2 * t**3 + 3 * t**2) * points[k + 1] + span * (t**3 - t**2) * keys[k + 1, 0]
    if path == "rotation":
        return Slerp([0, 1], Rotation.from_quat(points[k : k + 2]))(t).as_quat()
    return (1 - t) * points[k] + t * points[k + 1]
