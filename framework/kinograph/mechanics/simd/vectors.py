"""3-vectors and 3 x 3 matrices inside kernels, as tuples of lanes, so that nothing is allocated.

A rotation is its three columns. A symmetric matrix is two vectors: (xx, yy, zz) and (yz, zx, xy).
"""

from __future__ import annotations

from kinograph.mechanics.simd.compiling import helper
from kinograph.mechanics.simd.lanes import Lanes, gather, load, scatter, sincos, splat, store
from kinograph.model import Floats

Vec = tuple[Lanes, Lanes, Lanes]
Rotation = tuple[Vec, Vec, Vec]
Symmetric = tuple[Vec, Vec]


@helper
def constant(table: Floats, row: int, column: int) -> Vec:
    """table[row, column : column + 3], the same in every lane."""
    return splat(table[row, column]), splat(table[row, column + 1]), splat(table[row, column + 2])


@helper
def load_vec(table: Floats, row: int, column: int) -> Vec:
    return load(table, row, column), load(table, row, column + 1), load(table, row, column + 2)


@helper
def store_vec(table: Floats, row: int, column: int, a: Vec) -> None:
    store(table, row, column, a[0])
    store(table, row, column + 1, a[1])
    store(table, row, column + 2, a[2])


@helper
def load_matrix(table: Floats, row: int, column: int) -> Rotation:
    return load_vec(table, row, column), load_vec(table, row, column + 3), load_vec(table, row, column + 6)


@helper
def store_matrix(table: Floats, row: int, column: int, matrix: Rotation) -> None:
    store_vec(table, row, column, matrix[0])
    store_vec(table, row, column + 3, matrix[1])
    store_vec(table, row, column + 6, matrix[2])


@helper
def gather_vec(samples: Floats, first: int, column: int) -> Vec:
    return gather(samples, first, column), gather(samples, first, column + 1), gather(samples, first, column + 2)


@helper
def scatter_vec(samples: Floats, first: int, column: int, a: Vec) -> None:
    scatter(samples, first, column, a[0])
    scatter(samples, first, column + 1, a[1])
    scatter(samples, first, column + 2, a[2])


@helper
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@helper
def subtract(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@helper
def scale(a: Vec, factor: Lanes) -> Vec:
    return a[0] * factor, a[1] * factor, a[2] * factor


@helper
def add_scaled(a: Vec, b: Vec, factor: Lanes) -> Vec:
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@helper
def dot(a: Vec, b: Vec) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def add_cross(a: Vec, b: Vec, c: Vec) -> Vec:
    """a + b x c, ordered so that each step is one fused multiply-add."""
    return a[0] + b[1] * c[2] - b[2] * c[1], a[1] + b[2] * c[0] - b[0] * c[2], a[2] + b[0] * c[1] - b[1] * c[0]


@helper
def rotate(rotation: Rotation, a: Vec) -> Vec:
    return add_scaled(add_scaled(scale(rotation[0], a[0]), rotation[1], a[1]), rotation[2], a[2])


@helper
def unrotate(rotation: Rotation, a: Vec) -> Vec:
    return dot(rotation[0], a), dot(rotation[1], a), dot(rotation[2], a)


@helper
def turned(rotation: Rotation, axis: Vec, angle: Lanes) -> Rotation:
    """The frame after a turn about one of its own unit vectors."""
    sine, cosine = sincos(angle)
    return turned_by(rotation, axis, sine, cosine)


@helper
def turned_by(rotation: Rotation, axis: Vec, sine: Lanes, cosine: Lanes) -> Rotation:
    """The frame times Rodrigues's matrix. Crossing its own columns instead would compound rounding down a chain."""
    x, y, z = rotation
    along, across, back = scale(rotate(rotation, axis), 1.0 - cosine), scale(axis, sine), scale(axis, -sine)
    return (
        add_scaled(add_scaled(add_scaled(scale(x, cosine), along, axis[0]), y, across[2]), z, back[1]),
        add_scaled(add_scaled(add_scaled(scale(y, cosine), along, axis[1]), z, across[0]), x, back[2]),
        add_scaled(add_scaled(add_scaled(scale(z, cosine), along, axis[2]), x, across[1]), y, back[0]),
    )


@helper
def apply_symmetric(matrix: Symmetric, a: Vec) -> Vec:
    diagonal, off = matrix
    return (
        diagonal[0] * a[0] + off[2] * a[1] + off[1] * a[2],
        off[2] * a[0] + diagonal[1] * a[1] + off[0] * a[2],
        off[1] * a[0] + off[0] * a[1] + diagonal[2] * a[2],
    )
