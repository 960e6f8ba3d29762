"""Articulated inertias inside kernels: symmetric 6 x 6 matrices, as their linear, coupling and angular blocks."""

from __future__ import annotations

from kinograph.mechanics.simd._spatial import Inertia, Spatial, add_pair, load_pair, store_pair
from kinograph.mechanics.simd.compiling import helper
from kinograph.mechanics.simd.lanes import Lanes, splat
from kinograph.mechanics.simd.vectors import (
    Symmetric,
    Vec,
    add,
    add_scaled,
    apply_symmetric,
    load_matrix,
    rotate,
    scale,
    store_matrix,
    unrotate,
)
from kinograph.model import Floats

Articulated = tuple[Symmetric, tuple[Vec, Vec, Vec], Symmetric]
"""The coupling block is the force for a unit angular acceleration about x, y and z."""


@helper
def as_articulated(inertia: Inertia) -> Articulated:
    mass, (x, y, z), rotational = inertia
    zero = splat(0.0)
    return ((mass, mass, mass), (zero, zero, zero)), ((zero, -z, y), (z, zero, -x), (-y, x, zero)), rotational


@helper
def load_articulated(table: Floats, row: int, column: int) -> Articulated:
    return load_pair(table, row, column), load_matrix(table, row, column + 6), load_pair(table, row, column + 15)


@helper
def store_articulated(table: Floats, row: int, column: int, inertia: Articulated) -> None:
    linear, coupling, angular = inertia
    store_pair(table, row, column, linear)
    store_matrix(table, row, column + 6, coupling)
    store_pair(table, row, column + 15, angular)


@helper
def add_articulated(a: Articulated, b: Articulated) -> Articulated:
    coupling = add(a[1][0], b[1][0]), add(a[1][1], b[1][1]), add(a[1][2], b[1][2])
    return add_pair(a[0], b[0]), coupling, add_pair(a[2], b[2])


@helper
def apply_articulated(inertia: Articulated, a: Spatial) -> Spatial:
    linear, coupling, angular = inertia
    force = add(apply_symmetric(linear, a[0]), rotate(coupling, a[1]))
    return force, add(apply_symmetric(angular, a[1]), unrotate(coupling, a[0]))


@helper
def _add_product(matrix: Symmetric, a: Vec, b: Vec) -> Symmetric:
    """matrix + a b', for parallel a and b."""
    d, o = matrix
    diagonal = d[0] + a[0] * b[0], d[1] + a[1] * b[1], d[2] + a[2] * b[2]
    return diagonal, (o[0] + a[1] * b[2], o[1] + a[2] * b[0], o[2] + a[0] * b[1])


@helper
def add_outer(inertia: Articulated, f: Spatial, factor: Lanes) -> Articulated:
    """inertia + factor f f'."""
    linear, (x, y, z), angular = inertia
    force, torque = scale(f[0], factor), f[1]
    coupling = add_scaled(x, force, torque[0]), add_scaled(y, force, torque[1]), add_scaled(z, force, torque[2])
    return _add_product(linear, force, f[0]), coupling, _add_product(angular, scale(torque, factor), torque)
