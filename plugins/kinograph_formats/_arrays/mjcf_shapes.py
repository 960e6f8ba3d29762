"""A body's tapered capsules as MuJoCo's even ones, and which of them must not collide."""

from __future__ import annotations

import itertools
import math

import numpy as np

from kinograph.mechanics import joint_positions
from kinograph.model import Capsule, Floats, Skeleton

_STEP = 0.15
"""The most by which a piece is too thin, as a share of the capsule's greater radius."""


def even_pieces(shape: Capsule) -> list[tuple[Floats, Floats, float]]:
    """The start, end and radius of each piece. They lie inside the shape, so they touch nothing that it is clear of."""
    ends = sorted([(*shape.start, shape.start_radius), (*shape.end, shape.end_radius)], key=lambda end: end[3])
    thin, thick = ends[0][3], ends[1][3]
    if thick <= 0:
        return []
    balls = np.linspace(ends[0], ends[1], max(math.ceil((thick - thin) / (_STEP * thick)), 1) + 1)
    pieces = [(first[:3], second[:3], first[3]) for first, second in itertools.pairwise(balls) if first[3] > 0]
    if thin < thick:
        pieces.append((balls[-1, :3], balls[-1, :3], thick))
    return pieces


def neighbours(skeleton: Skeleton, shapes: tuple[Capsule, ...]) -> list[tuple[int, int]]:
    """Pairs of joints whose shapes follow each other in the tree, or overlap at the zero pose."""
    origins = joint_positions(skeleton, np.zeros((1, skeleton.dof_count)))[0]
    balls: dict[int, Floats] = {}
    for shape in shapes:
        row = np.linspace((*shape.start, shape.start_radius), (*shape.end, shape.end_radius), 24)
        row[:, :3] += origins[shape.joint]
        balls[shape.joint] = np.vstack([balls.get(shape.joint, row[:0]), row])
    pairs = []
    for first, second in itertools.combinations(sorted(balls), 2):
        a, b = balls[first][:, None], balls[second]
        overlap = (np.linalg.norm(a[..., :3] - b[:, :3], axis=2) < a[..., 3] + b[:, 3]).any()
        if overlap or [joint for joint in skeleton.lineage(second) if joint in balls][-2:] == [first, second]:
            pairs.append((first, second))
    return pairs
