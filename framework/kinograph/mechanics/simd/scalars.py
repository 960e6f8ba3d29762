"""3-vectors of plain numbers inside kernels. The arithmetic of `kinograph.mechanics.simd.vectors` works on them too."""

from __future__ import annotations

import math

from kinograph.mechanics.simd.compiling import helper
from kinograph.mechanics.simd.lanes import first_lane
from kinograph.mechanics.simd.vectors import Rotation, Vec, dot, scale, turned_by
from kinograph.model import Floats


@helper
def get(table: Floats, row: int, column: int) -> Vec:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@helper
def put(table: Floats, row: int, column: int, a: Vec) -> None:
    table[row, column], table[row, column + 1], table[row, column + 2] = a


@helper
def gain(table: Floats, row: int, column: int, a: Vec, factor: float) -> None:
    table[row, column] += a[0] * factor
    table[row, column + 1] += a[1] * factor
    table[row, column + 2] += a[2] * factor


@helper
def get_rotation(table: Floats, row: int, column: int) -> Rotation:
    return get(table, row, column), get(table, row, column + 3), get(table, row, column + 6)


@helper
def put_rotation(table: Floats, row: int, column: int, rotation: Rotation) -> None:
    put(table, row, column, rotation[0])
    put(table, row, column + 3, rotation[1])
    put(table, row, column + 6, rotation[2])


@helper
def spun(rotation: Rotation, spin: Vec, seconds: float) -> Rotation:
    """The frame after turning at an angular velocity in its own axes. A rotation vector is a spin for one second."""
    rate = math.sqrt(dot(spin, spin)) + 1e-300
    return turned_by(rotation, scale(spin, 1.0 / rate), math.sin(rate * seconds), math.cos(rate * seconds))


@helper
def single(a: Vec) -> Vec:
    """From lanes that all hold the same."""
    return first_lane(a[0]), first_lane(a[1]), first_lane(a[2])


@helper
def fill(table: Floats, value: float) -> None:
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            table[row, column] = value
