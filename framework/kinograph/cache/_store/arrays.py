"""An entry's blobs as zarr 3 arrays.

The zarr library chunks and compresses the large ones. The rest are one uncompressed chunk, a plain file of their bytes,
and are written here: with the library writing entries, a cold audit of ten-second clips takes 28% more processor time.
"""

from __future__ import annotations

import itertools
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kinograph._atomic import write_new
from kinograph.cache._digests import digest_bytes
from kinograph.cache._store.codec import Blob

_CHUNKED_FROM_BYTES = 16 << 20
_CHUNK_BYTES = 4 << 20


def write_blobs(folder: str, blobs: Mapping[str, Blob]) -> None:
    lengths: dict[str, int] = {}
    for name, blob in blobs.items():
        shape, dimensions = (len(blob.data),) if isinstance(blob.data, bytes) else blob.data.shape, list[str]()
        # xarray needs each dimension named, and one length for each name in a group.
        for wanted, length in zip(blob.dimensions or [None] * len(shape), shape, strict=True):
            names = (f"{wanted or 'dim'}{f'_{count}' * (count > 1)}" for count in itertools.count(1))
            dimensions.append(next(n for n in names if n not in dimensions and lengths.setdefault(n, length) == length))
        if isinstance(blob.data, bytes) or blob.data.nbytes < _CHUNKED_FROM_BYTES:
            _write_single_chunk(f"{folder}/{name}", blob, shape, dimensions)
        else:
            _write_chunked(f"{folder}/{name}", blob.data, blob.attributes, dimensions)


def read_blob(folder: Path, listing: dict[str, Any]) -> Any:
    """The bytes or array that ``listing`` describes. Raises ValueError if the content has another digest."""
    data: Any
    if listing["dtype"] == "bytes":
        data = (folder / _chunk_name(1)).read_bytes()
    else:
        import numpy as np

        dtype, shape = np.dtype(listing["dtype"]).newbyteorder("<"), listing["shape"]
        if dtype.itemsize * math.prod(shape) < _CHUNKED_FROM_BYTES:
            data = np.fromfile(folder / _chunk_name(len(shape)), dtype).reshape(shape)
        else:
            import zarr

            data = np.asarray(zarr.open_array(folder, mode="r")[...], dtype, order="C").reshape(shape)
    if digest_bytes(memoryview(data)) != listing["digest"]:
        raise ValueError(f"{folder.name} does not match its digest")
    return data


def _chunk_name(dimension_count: int) -> str:
    return "c" + ".0" * dimension_count


def _write_single_chunk(folder: str, blob: Blob, shape: tuple[int, ...], dimensions: list[str]) -> None:
    dtype, data = ("uint8", blob.data) if isinstance(blob.data, bytes) else (blob.data.dtype.name, blob.data.data)
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": False if dtype == "bool" else [0, 0] if dtype.startswith("complex") else 0,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
        "dimension_names": dimensions,
        "attributes": blob.attributes,
    }
    os.mkdir(folder)  # noqa: PTH102
    write_new(f"{folder}/zarr.json", json.dumps(metadata).encode())
    write_new(f"{folder}/{_chunk_name(len(shape))}", data)


def _write_chunked(folder: str, array: Any, attributes: dict[str, Any], dimensions: list[str]) -> None:
    import zarr
    from zarr.codecs import BloscCodec

    rows = max(1, _CHUNK_BYTES * len(array) // array.nbytes)
    stored = zarr.create_array(
        folder,
        shape=array.shape,
        dtype=array.dtype,
        chunks=(rows, *array.shape[1:]),
        compressors=BloscCodec(cname="lz4", clevel=1, shuffle="shuffle", typesize=array.itemsize),
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=dimensions,
        attributes=attributes,
        config={"write_empty_chunks": True},  # Or a chunk of negative zeros could come back positive.
    )
    for start in range(0, len(array), rows):  # A chunk at a time bounds the memory that compression takes.
        stored[start : start + rows] = array[start : start + rows]
