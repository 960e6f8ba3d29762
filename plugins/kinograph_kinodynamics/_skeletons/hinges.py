"""Finding knees and elbows on any rig, from how the clip bends them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from kinograph.mechanics import Hinge, forward_kinematics, limb_chains
from kinograph.model import Body, Floats, Motion, as_vector

_HUMAN = ("thigh", "shank", "foot"), ("upper_arm", "forearm", "hand")
_LEAST_BEND = np.sin(np.radians(4))  # A joint that never bends further shows no axis.
_ONE_WAY = 0.8  # The share of a creature's bending that must be about one axis.
_GRID = np.radians(10)  # Axes are rounded, so that an edited clip finds the same ones.


def find_hinges(motion: Motion, body: Body) -> tuple[tuple[Hinge, ...], list[int]]:
    """The hinges, and the knees and elbows that are straight throughout, which had better stay so."""
    skeleton, human = motion.skeleton, body.kind == "humanoid"
    positions, rotations = forward_kinematics(skeleton, motion.sample_poses(400))
    hinges, straight = [], []
    for above, joint, below in _limb_joints(motion, body):
        upper = np.einsum(
            "nji,nj->ni", rotations[:, skeleton.parents[joint]], positions[:, joint] - positions[:, above]
        )
        bone = positions[:, below] - positions[:, joint]
        if min(np.linalg.norm(upper[0]), np.linalg.norm(bone[0])) < 1e-3 * body.size:
            continue
        bends = np.cross(_unit(upper), _unit(np.einsum("nji,nj->ni", rotations[:, skeleton.parents[joint]], bone)))
        sizes = np.linalg.norm(bends, axis=1)
        total = sizes @ bends  # Slight bends say little of the axis.
        if sizes.max() < _LEAST_BEND or np.linalg.norm(total) <= (0.0 if human else _ONE_WAY) * (sizes @ sizes):
            straight += [joint] if human else []
            continue
        axis, lower = _rounded(total, _unit(upper[0])), _unit(bone[0] @ rotations[0, joint])
        hinges.append(Hinge(joint, as_vector(axis), as_vector(_unit(upper[0])), as_vector(lower)))
    return tuple(hinges), straight


def _limb_joints(motion: Motion, body: Body) -> list[tuple[int, ...]]:
    """Each joint that may be a hinge, between the joints at the far ends of its two bones."""
    if body.kind == "humanoid":
        limbs = [[f"{side}_{part}" for part in limb] for side in ("left", "right") for limb in _HUMAN]
        return [tuple(body.parts[part] for part in limb) for limb in limbs if set(limb) <= set(body.parts)]
    legs = [
        chain for chain, point in zip(limb_chains(motion.skeleton, body), body.points, strict=True) if point.is_foot
    ]
    return sorted({(above, joint, below) for leg in legs for (above, joint), (_, below) in pairwise(pairwise(leg))})


def _rounded(axis: Floats, bone: Floats) -> Floats:
    """The nearest of the directions that are spaced evenly round the bone."""
    first = _unit(np.cross(bone, np.eye(3)[np.abs(bone).round(3).argmin()]))
    second = np.cross(bone, first)
    angle = _GRID * np.round(np.arctan2(axis @ second, axis @ first) / _GRID)
    return np.cos(angle) * first + np.sin(angle) * second


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
