"""Shapiro and Lee's angular-momentum algorithm, for eight candidate momenta at once."""

from __future__ import annotations

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import splat, sqrt
from kinograph.mechanics.simd.vectors import (
    Rotation,
    Vec,
    add,
    add_scaled,
    constant,
    dot,
    gather_vec,
    rotate,
    scale,
    scatter_vec,
    subtract,
    turned,
    unrotate,
)
from kinograph.model import Floats

# Columns of a step's row, all in the root's frame: at each end, the composite inertia and the limbs' own momentum.
INERTIA_BEFORE, OWN_BEFORE, INERTIA_AFTER, OWN_AFTER, INVERSE_MEAN_INERTIA = 0, 9, 12, 21, 24
_ITERATIONS = 16


@helper
def _matrix(table: Floats, row: int, column: int) -> Rotation:
    return constant(table, row, column), constant(table, row, column + 3), constant(table, row, column + 6)


@helper
def _stepped(rotation: Rotation, turn: Vec) -> Rotation:
    angle = sqrt(dot(turn, turn) + 1e-200)
    return turned(rotation, scale(turn, 1.0 / angle), angle)


@kernel("angular momentum")
def integrate_root(start: Floats, steps: Floats, momenta: Floats, step_time: float, orientations: Floats) -> None:
    """From the (1, 9) `start`, turn the root so that each of S steps has the momentum in each lane of (8, 3) `momenta`.

    A step's momentum is the mean over its two ends of R (I w + a), where I and a do not depend on the root (Eq. 2).
    Each iteration solves that for the root's angular velocity w with the end's R held (Eq. 5). Matrices are stored by
    columns, and `orientations` is (8, 9 S).
    """
    momentum = gather_vec(momenta, 0, 0)
    rotation = _matrix(start, 0, 0)
    velocity = splat(0.0), splat(0.0), splat(0.0)
    for step in range(len(steps)):
        after = rotation
        for _ in range(_ITERATIONS):
            after = _stepped(rotation, scale(velocity, step_time))
            first = add(rotate(_matrix(steps, step, INERTIA_BEFORE), velocity), constant(steps, step, OWN_BEFORE))
            second = add(rotate(_matrix(steps, step, INERTIA_AFTER), velocity), constant(steps, step, OWN_AFTER))
            miss = subtract(momentum, scale(add(rotate(rotation, first), rotate(after, second)), 0.5))
            local_miss = add(unrotate(rotation, miss), unrotate(after, miss))
            velocity = add_scaled(velocity, rotate(_matrix(steps, step, INVERSE_MEAN_INERTIA), local_miss), 0.5)
        rotation = after
        for column in range(3):
            scatter_vec(orientations, 0, 9 * step + 3 * column, rotation[column])
