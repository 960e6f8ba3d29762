"""Quaternions inside kernels, as a vector and a scalar. They need not have unit length unless a function says so."""

from __future__ import annotations

from kinograph.mechanics.simd.compiling import helper
from kinograph.mechanics.simd.lanes import Lanes, load, sincos, sqrt, store
from kinograph.mechanics.simd.vectors import Rotation, Vec, add_cross, add_scaled, dot, load_vec, scale, store_vec
from kinograph.model import Floats

Quaternion = tuple[Vec, Lanes]


@helper
def load_quaternion(table: Floats, row: int, column: int) -> Quaternion:
    return load_vec(table, row, column), load(table, row, column + 3)


@helper
def store_quaternion(table: Floats, row: int, column: int, a: Quaternion) -> None:
    store_vec(table, row, column, a[0])
    store(table, row, column + 3, a[1])


@helper
def product(a: Quaternion, b: Quaternion) -> Quaternion:
    return add_cross(add_scaled(scale(a[0], b[1]), b[0], a[1]), a[0], b[0]), a[1] * b[1] - dot(a[0], b[0])


@helper
def about(axis: Vec, angle: Lanes) -> Quaternion:
    sine, cosine = sincos(angle * 0.5)
    return scale(axis, sine), cosine


@helper
def exponential(vector: Vec) -> Quaternion:
    angle = sqrt(dot(vector, vector) + 1e-200)
    return about(scale(vector, 1.0 / angle), angle)


@helper
def small_logarithm(a: Quaternion) -> Vec:
    """The rotation vector of a unit quaternion with a positive scalar, within 1e-7 of its length up to 0.5 rad."""
    tangent = scale(a[0], 1.0 / (1.0 + a[1]))  # Of a quarter of the angle.
    square = dot(tangent, tangent)
    return scale(tangent, (60.0 + 16.0 * square) / (15.0 + 9.0 * square))


@helper
def as_rotation(a: Quaternion) -> Rotation:
    (x, y, z), w = a
    sx, sy, sz = scale(a[0], 2.0 / (dot(a[0], a[0]) + w * w))
    return (
        (1.0 - sy * y - sz * z, sx * y + sz * w, sx * z - sy * w),
        (sx * y - sz * w, 1.0 - sx * x - sz * z, sy * z + sx * w),
        (sx * z + sy * w, sy * z - sx * w, 1.0 - sx * x - sy * y),
    )
