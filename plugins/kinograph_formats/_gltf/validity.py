"""Correcting the small faults that exporters leave, which would make the file that we write invalid too.

Only the faulty numbers change, in place, and to what a viewer would have made of them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinograph_formats._gltf.binding import merged_influences, unit_normals
from kinograph_formats._gltf.channels import target_of, unit_quaternions
from kinograph_formats._gltf.document import Document, Json, extent
from kinograph_formats._gltf.images import image_bytes, media_type

_UNIT_SLACK = 0.005  # How far from 1 the length of a normal or a quaternion may be.


def make_valid(document: Document, parents: list[int]) -> None:
    bounded = {n for n, accessor in enumerate(document.all("accessors")) if "min" in accessor or "max" in accessor}
    for primitive in (primitive for mesh in document.all("meshes") for primitive in mesh["primitives"]):
        attributes = primitive["attributes"]
        bounded |= {each["POSITION"] for each in (attributes, *primitive.get("targets", ())) if "POSITION" in each}
        _mend_weights(document, attributes)
        for name in sorted(attributes.keys() & {"NORMAL", "TANGENT"}):
            _mend_directions(document, attributes[name])
    for animation in document.all("animations"):
        bounded |= {sampler["input"] for sampler in animation["samplers"]}
        for channel in animation["channels"]:
            sampler = animation["samplers"][channel["sampler"]]
            if target_of(document, channel)[1] == "rotation" and _is_float(document, sampler["output"]):
                values = document.floats(sampler["output"])
                keys = values[1::3] if sampler.get("interpolation") == "CUBICSPLINE" else values
                _replace_rows(keys, unit_quaternions(keys), _UNIT_SLACK)
                _store(document, sampler["output"], values)
    for node in document.all("nodes"):
        if "rotation" in node and abs(np.linalg.norm(node["rotation"]) - 1) > _UNIT_SLACK:
            node["rotation"] = unit_quaternions(np.array([node["rotation"]]))[0].tolist()
    for skin in document.all("skins"):
        _mend_skin(document, skin, parents)
    for image in document.all("images"):
        if "mimeType" in image:
            image["mimeType"] = media_type(image_bytes(document, image)) or image["mimeType"]
    for index in sorted(bounded):
        accessor, stored = document.item("accessors", index), document.stored(index)
        if ("bufferView" in accessor or "sparse" in accessor) and np.isfinite(stored).all():
            for end, true in extent(stored).items():
                if not np.array_equal(np.array(accessor.get(end, []), np.float32), np.array(true, np.float32)):
                    accessor[end] = true


def _mend_weights(document: Document, attributes: Json) -> None:
    sets = [n for n in range(len(attributes)) if f"JOINTS_{n}" in attributes and f"WEIGHTS_{n}" in attributes]
    if not sets:
        return
    of_bones, of_weights = ([attributes[f"{name}_{n}"] for n in sets] for name in ("JOINTS", "WEIGHTS"))
    bones = np.hstack([document.stored(index) for index in of_bones])
    weights = np.hstack([document.floats(index) for index in of_weights])
    true_bones, true_weights = merged_influences(bones, weights)
    totals, counts = np.cumsum(weights, axis=1, dtype=np.float32)[:, -1], np.count_nonzero(weights, axis=1)
    wrong = ~(np.abs(totals - 1.0) <= 2e-7 * counts)
    regrouped = counts != np.count_nonzero(true_weights, axis=1)
    wrong &= ~regrouped
    weights[wrong] /= weights[wrong].sum(axis=1, keepdims=True)
    bones[regrouped], weights[regrouped] = true_bones[regrouped], true_weights[regrouped]
    if not _is_float(document, of_weights[0]):
        whole = np.iinfo(document.stored(of_weights[0]).dtype).max
        weights = np.round(weights * whole)
        weights[np.arange(len(weights)), weights.argmax(axis=1)] += whole - weights.sum(axis=1)
    if (wrong | regrouped).any():
        for index, values in zip(of_bones + of_weights, np.hsplit(np.c_[bones, weights], 2 * len(sets)), strict=True):
            _store(document, index, values)


def _mend_directions(document: Document, index: int) -> None:
    if _is_float(document, index) and "bufferView" in document.item("accessors", index):
        values = np.nan_to_num(document.floats(index))
        _replace_rows(values[:, :3], unit_normals(values[:, :3]), _UNIT_SLACK)
        values[:, 3:] = np.where(values[:, 3:] < 0, -1, 1)
        _store(document, index, values)


def _mend_skin(document: Document, skin: Json, parents: list[int]) -> None:
    if "inverseBindMatrices" in skin:
        matrices = document.floats(skin["inverseBindMatrices"])
        matrices[:, 3::4] = 0, 0, 0, 1
        _store(document, skin["inverseBindMatrices"], matrices)
    for joint in map(int, skin["joints"]):
        while joint >= 0 and joint != skin.get("skeleton"):
            joint = parents[joint]
        if joint < 0:  # The hint names a node that is not above every joint.
            skin.pop("skeleton", None)


def _is_float(document: Document, index: int) -> bool:
    return bool(document.item("accessors", index)["componentType"] == 5126)


def _replace_rows(values: NDArray[Any], better: NDArray[Any], slack: float) -> None:
    wrong = np.linalg.norm(values - better, axis=1) > slack
    values[wrong] = better[wrong]


def _store(document: Document, index: int, values: NDArray[Any]) -> None:
    accessor, stored = document.item("accessors", index), document.stored(index)
    if "bufferView" not in accessor or "sparse" in accessor or np.array_equal(stored, values.astype(stored.dtype)):
        return
    view = int(accessor["bufferView"])
    data = bytearray(document.views[view])
    np.ndarray(stored.shape, stored.dtype, data, int(accessor.get("byteOffset", 0)), stored.strides)[:] = values
    document.views[view] = bytes(data)
