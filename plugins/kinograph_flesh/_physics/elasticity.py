"""Elastic forces by the finite-volume formula (sections 4.3 and 4.4), on eight tetrahedra at once.

    F = sum (x_i - x_0) g_i'      E = (F'F - 1) / 2      P = F (lambda tr(E) + 2 mu E)      f_i = -w V P g_i

g_i is the gradient of corner i's barycentric coordinate at rest, so -V g_i is the paper's b_i.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH, Lanes, add_to_points, any_less, gather_points, if_less, load, store
from kinograph.mechanics.simd.quaternions import as_rotation, load_quaternion
from kinograph.mechanics.simd.vectors import add, dot, load_matrix, rotate, scale, store_matrix, subtract
from kinograph.model import Floats, Ints
from kinograph_flesh._physics.diagonal import Matrix, diagonal_stress, margin, times_transposed
from kinograph_flesh._physics.elements import DEFORMATION, IS_PLAIN, LAME, MU, Elements


@helper
def _deformation(corners: Ints, table: Floats, batch: int, points: Floats) -> Matrix:
    origin = gather_points(points, corners, batch, 0)
    edges = (
        subtract(gather_points(points, corners, batch, 1), origin),
        subtract(gather_points(points, corners, batch, 2), origin),
        subtract(gather_points(points, corners, batch, 3), origin),
    )
    return times_transposed(edges, load_matrix(table, batch, 0))


@helper
def _plain_stress(f: Matrix, mu: Lanes, lame: Lanes) -> Matrix:
    xx, yy, zz = dot(f[0], f[0]) - 1.0, dot(f[1], f[1]) - 1.0, dot(f[2], f[2]) - 1.0
    yz, zx, xy = mu * dot(f[1], f[2]), mu * dot(f[2], f[0]), mu * dot(f[0], f[1])
    pressure = 0.5 * lame * (xx + yy + zz)
    return (
        rotate(f, (mu * xx + pressure, xy, zx)),
        rotate(f, (xy, mu * yy + pressure, yz)),
        rotate(f, (zx, yz, mu * zz + pressure)),
    )


@helper
def _push(corners: Ints, table: Floats, batch: int, stress: Matrix, forces: Floats) -> None:
    a, b, c = load_matrix(table, batch, 0)
    first, second, third = rotate(stress, a), rotate(stress, b), rotate(stress, c)
    add_to_points(forces, corners, batch, 0, add(add(first, second), third))
    add_to_points(forces, corners, batch, 1, scale(first, -1.0))
    add_to_points(forces, corners, batch, 2, scale(second, -1.0))
    add_to_points(forces, corners, batch, 3, scale(third, -1.0))


@kernel("")
def _push_diagonalised(corners: Ints, table: Floats, batch: int, queue: Floats, forces: Floats) -> None:
    stress = diagonal_stress(load_matrix(queue, 0, DEFORMATION), load(table, batch, MU), load(table, batch, LAME))
    _push(corners, table, batch, stress, forces)


@kernel("")
def add_elastic_forces(elements: Elements, points: Floats, turns: Floats, selective: bool, forces: Floats) -> int:
    """Adds to (N, 4) `forces`, and returns how many elements were diagonalised.

    `turns` has no rows, or a quaternion for each element. `points` are then displacements from a shape that is free of
    stress and in which the elements are turned so: F = R + grad u.
    """
    corners, table, count, waiting, queue = elements
    diagonalised = queued = 0
    first: Any = np.intp(0)  # Numba would compile the kernel again for a literal.
    for batch in range(len(table)):
        f = _deformation(corners, table, batch, points)
        if len(turns):
            turn = as_rotation(load_quaternion(turns, batch, 0))
            f = add(f[0], turn[0]), add(f[1], turn[1]), add(f[2], turn[2])
        if not selective:
            store_matrix(queue, 0, DEFORMATION, f)
            _push_diagonalised(corners, table, batch, queue, forces)
            continue
        plain = if_less(0.0, margin(f), 1.0, 0.0)
        stress = _plain_stress(f, plain * load(table, batch, MU), plain * load(table, batch, LAME))
        _push(corners, table, batch, stress, forces)
        if not any_less(plain, 0.5):
            continue
        # The others queue until they fill the lanes, so that each costs an eighth of a diagonalisation.
        store_matrix(queue, 1, DEFORMATION, f)
        store(queue, 1, IS_PLAIN, plain)
        for lane in range(min(WIDTH, count - WIDTH * batch)):
            if not queue[1, IS_PLAIN, lane]:
                for column in range(DEFORMATION):
                    queue[0, column, queued] = table[batch, column, lane]
                for column in range(DEFORMATION, IS_PLAIN):
                    queue[0, column, queued] = queue[1, column, lane]
                for corner in range(4):
                    waiting[0, corner, queued] = corners[batch, corner, lane]
                diagonalised, queued = diagonalised + 1, (queued + 1) % WIDTH
                if not queued:
                    _push_diagonalised(waiting, queue, first, queue, forces)
    if queued:
        for lane in range(queued, WIDTH):
            queue[0, MU, lane] = queue[0, LAME, lane] = 0.0
            for column in range(DEFORMATION, IS_PLAIN):
                queue[0, column, lane] = queue[0, column, 0]
        _push_diagonalised(waiting, queue, first, queue, forces)
    return diagonalised if selective else count
