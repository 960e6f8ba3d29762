"""Smaller morph targets. Most vertices need only the first few, so the later ones are stored sparsely."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats
from kinograph_formats._gltf.document import VERTICES, Document, extent

_CUTS = 12


def thinned(targets: Floats, weights: Floats, wanted: Floats, tolerance: float) -> Floats:
    """(K, V, 3) targets, with each vertex left out of those that it can do without.

    With their (N, K) weights, they still give the (N, V, 3) `wanted` within the tolerance.
    """
    needed, rows = np.full(targets.shape[1], len(targets)), np.arange(targets.shape[1])
    misses, taken = wanted, 0
    for count in np.unique(np.linspace(0, len(targets), _CUTS, endpoint=False).astype(np.int64)).tolist():
        misses = misses - np.tensordot(weights[:, taken:count], targets[taken:count, rows], axes=1)
        is_met = np.einsum("nvi,nvi->nv", misses, misses).max(axis=0) <= tolerance**2
        needed[rows[is_met]] = count
        misses, rows, taken = misses[:, ~is_met], rows[~is_met], count
    return np.where((np.arange(len(targets))[:, None] < needed)[..., None], targets, 0.0)


def add_offsets(document: Document, offsets: Floats, *, bounds: bool = False) -> int:
    """The number of a new accessor for (V, 3) offsets, which is sparse if that is smaller."""
    values = offsets.astype("<f4")
    rows = np.flatnonzero(values.any(axis=1)) if values.any() else np.zeros(1, np.intp)
    rows = rows.astype("<u2" if len(values) < 0xFFFF else "<u4")
    if rows.nbytes + values[rows].nbytes >= 0.9 * values.nbytes:
        return document.add(values, target=VERTICES, bounds=bounds)
    places = {"bufferView": document.add_view(rows.tobytes()), "componentType": 5123 if rows.itemsize == 2 else 5125}
    sparse = {
        "count": len(rows),
        "indices": places,
        "values": {"bufferView": document.add_view(values[rows].tobytes())},
    }
    accessor = {"componentType": 5126, "count": len(values), "type": "VEC3", "sparse": sparse}
    return document.append("accessors", accessor | (extent(values) if bounds else {}))
