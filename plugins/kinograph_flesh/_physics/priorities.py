"""Linear constraints in order of priority, each level by the singularity-robust inverse (section 3.1).

    y += A' (A A' + alpha)^-1 (d - C y)        with  A = C (1 - Q'Q)

for a level C y = d, where the rows of Q span the levels before it. That is the paper's V diag(s / (s^2 + alpha)) U' in
the null space of those levels, without the SVD.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.model import Floats, Ints

LEVELS = 4
"""Level 0 is for limits. Then come the primary, secondary and tertiary constraints."""
_INDEPENDENT = 1e-9


class Constraints(NamedTuple):
    """For n unknowns: `rows` of n coefficients and a value, at `levels` (-1 is unused), and each level's alpha.

    The rest is workspace.
    """

    rows: Floats
    levels: Ints
    alphas: Floats
    projected: Floats
    gram: Floats
    basis: Floats
    solution: Floats


@helper
def row_dot(a: Floats, row: int, b: Floats, other: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += a[row, k] * b[other, k]
    return total


@helper
def _add_row(a: Floats, row: int, b: Floats, other: int, factor: float, count: int) -> None:
    for k in range(count):
        a[row, k] += factor * b[other, k]


@helper
def factorise(matrix: Floats, size: int) -> None:
    """Cholesky's L over the lower triangle, with the inverses of its diagonal."""
    for row in range(size):
        for column in range(row):
            matrix[row, column] -= row_dot(matrix, row, matrix, column, column)
            matrix[row, column] *= matrix[column, column]
        matrix[row, row] = 1.0 / math.sqrt(max(matrix[row, row] - row_dot(matrix, row, matrix, row, row), 1e-300))


@helper
def substitute(factor: Floats, size: int, values: Floats, row: int) -> None:
    """values[row] becomes L^-1 values[row]."""
    for k in range(size):
        values[row, k] = (values[row, k] - row_dot(factor, k, values, row, k)) * factor[k, k]


@helper
def substitute_back(factor: Floats, size: int, values: Floats, row: int) -> None:
    """values[row] becomes L'^-1 values[row]."""
    for k in range(size - 1, -1, -1):
        values[row, k] *= factor[k, k]
        _add_row(values, row, factor, k, -values[row, k], k)


@kernel("")
def solve_levels(constraints: Constraints) -> None:
    """Fills the one row of `solution`. Rows should be of about unit length, since alpha is absolute."""
    rows, levels, alphas, projected, gram, basis, solution = constraints
    n, rank, right = solution.shape[1], 0, len(rows)
    for k in range(n):
        solution[0, k] = 0.0
    for level in range(LEVELS):
        size = 0
        for row in range(len(rows)):
            if levels[row] == level:
                for k in range(n):
                    projected[size, k] = rows[row, k]
                for taken in range(rank):
                    _add_row(projected, size, basis, taken, -row_dot(projected, size, basis, taken, n), n)
                for other in range(size + 1):
                    gram[size, other] = row_dot(projected, size, projected, other, n)
                gram[size, size] += alphas[level]
                gram[right, size] = rows[row, n] - row_dot(rows, row, solution, 0, n)
                size += 1
        factorise(gram, size)
        substitute(gram, size, gram, right)
        substitute_back(gram, size, gram, right)
        for row in range(size):
            _add_row(solution, 0, projected, row, gram[right, row], n)
        earlier = rank
        for row in range(size if level < LEVELS - 1 else 0):
            for taken in range(earlier, rank):
                _add_row(projected, row, basis, taken, -row_dot(projected, row, basis, taken, n), n)
            square = row_dot(projected, row, projected, row, n)
            if square > _INDEPENDENT and rank < n:
                inverse = 1.0 / math.sqrt(square)
                for k in range(n):
                    basis[rank, k] = projected[row, k] * inverse
                rank += 1
        if rank == n:
            break
