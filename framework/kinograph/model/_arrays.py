"""Array types, and the check that every message gives its arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Vector = tuple[float, float, float]


def as_vector(values: Floats) -> Vector:
    x, y, z = values.tolist()
    return x, y, z


def about(*dims: str, unit: str = "") -> dict[str, Any]:
    """Field metadata: the names of an array's dimensions, and its unit."""
    return {"dims": dims, "unit": unit}


def freeze(message: object, name: str, shape: tuple[int | None, ...], dtype: DTypeLike = np.float64) -> None:
    """Replace a field by a read-only contiguous array, after checking its shape and that it is finite."""
    array = np.ascontiguousarray(getattr(message, name), dtype=dtype).view()
    label = f"{type(message).__name__}.{name}"
    if array.ndim != len(shape) or any(want not in (None, have) for want, have in zip(shape, array.shape, strict=True)):
        expected = ", ".join("any" if size is None else str(size) for size in shape)
        raise ValueError(f"{label} must have the shape ({expected}), but has {array.shape}")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{label} must be finite, but holds {array[place]} at {place}")
    array.flags.writeable = False
    object.__setattr__(message, name, array)


def runs_of(mask: ArrayLike) -> list[tuple[int, int]]:
    """The (start, end) of each stretch of True, end exclusive."""
    edges = np.flatnonzero(np.diff(np.asarray(mask, dtype=bool), prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
