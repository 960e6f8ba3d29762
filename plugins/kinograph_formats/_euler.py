"""A joint's turns as three angles about perpendicular axes, which is all that BVH and AMC can hold."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import continuous_angles, nearest_angles
from kinograph.model import Floats, Skeleton

# X comes first where it can, since somersaults and most flexion are about it, and only the middle angle can lock.
ORDERS = ([0, 2, 1], [0, 1, 2], [2, 0, 1], [2, 1, 0], [1, 0, 2], [1, 2, 0])
_CLEAR_OF_LOCK = np.sin(np.radians(60))


def composed(axes: Floats, angles: Floats) -> Floats:
    """(N, 3, 3): the rotation that (N, K) turns about (K, 3) axes make, each carrying those after it."""
    rotations = np.tile(np.eye(3), (len(angles), 1, 1))
    for axis, angle in zip(axes, angles.T[..., None, None], strict=True):
        cross = np.cross(np.eye(3), axis)
        rotations = rotations @ (np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * (cross @ cross))
    return rotations


def steadiest(rotations: Floats, lead_in: int, own: tuple[list[int], Floats] | None = None) -> tuple[list[int], Floats]:
    """An order of X, Y and Z, and continuous (N, 3) angles in it.

    It is the first that stays clear of gimbal lock, or else the one whose angles change least in any frame. `own` is an
    order and angles that already give these rotations, and wins a tie.
    """

    def converted(order: list[int]) -> tuple[list[int], Floats]:
        return order, angles_in(np.eye(3)[order], rotations, lead_in)

    def is_clear(order: list[int]) -> bool:
        return bool(np.abs(rotations[lead_in:, order[0], order[2]]).max() < _CLEAR_OF_LOCK)

    def largest_step(choice: tuple[list[int], Floats]) -> float:
        return float(np.abs(np.diff(choice[1][lead_in:], axis=0)).max(initial=0)) / (1.5 if choice is own else 1)

    if own and is_clear(own[0]):
        return own
    if not own and (clear := next(filter(is_clear, ORDERS), None)):
        return converted(clear)
    return min([*([own] if own else []), *map(converted, ORDERS)], key=largest_step)


def angles_in(axes: Floats, rotations: Floats, lead_in: int) -> Floats:
    """(N, 3) turns about three perpendicular axes, continuous from the end of the lead-in."""
    ball = Skeleton(("",), np.array([-1]), np.zeros((1, 3)), np.zeros(3, np.int64), axes, np.zeros(3, np.bool_))
    angles = nearest_angles(axes, rotations, np.zeros((len(rotations), 3)))
    angles[lead_in:] = continuous_angles(ball, angles[lead_in:])
    return angles
