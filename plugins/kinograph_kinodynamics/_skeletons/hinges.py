"""Finding knees and elbows on any rig, from how the clip bends them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from kinograph.mechanics import Hinge, forward_kinematics, hinge_axis, limb_chains, unit_vectors
from kinograph.model import Body, Floats, Motion, as_vector

_HUMAN = ("thigh", "shank", "foot"), ("upper_arm", "forearm", "hand")
_ONE_WAY = 0.8  # The share of a creature's bending that must be about one axis.
_GRID = np.radians(10)  # Axes are rounded, so that an edited clip finds the same ones.


def find_hinges(motion: Motion, body: Body) -> tuple[tuple[Hinge, ...], list[int]]:
    """The hinges, and the knees and elbows that are straight throughout, which had better stay so."""
    skeleton, human = motion.skeleton, body.kind == "humanoid"
    positions, rotations = forward_kinematics(skeleton, motion.sample_poses(400))
    hinges, straight = [], []
    for above, joint, below in _limb_joints(motion, body):
        upper, lower = positions[:, joint] - positions[:, above], positions[:, below] - positions[:, joint]
        if min(np.linalg.norm(upper[0]), np.linalg.norm(lower[0])) < 1e-3 * body.size:
            continue
        axis, share = hinge_axis(upper, lower, parent := rotations[:, skeleton.parents[joint]])
        if share <= (0.0 if human else _ONE_WAY):
            straight += [joint] if human else []
            continue
        upper, lower = unit_vectors(upper[0] @ parent[0]), unit_vectors(lower[0] @ rotations[0, joint])
        hinges.append(Hinge(joint, as_vector(_rounded(axis, upper)), as_vector(upper), as_vector(lower)))
    return tuple(hinges), straight


def _limb_joints(motion: Motion, body: Body) -> list[tuple[int, ...]]:
    """Each joint that may be a hinge, between the joints at the far ends of its two bones."""
    if body.kind == "humanoid":
        limbs = [[f"{side}_{part}" for part in limb] for side in ("left", "right") for limb in _HUMAN]
        return [tuple(body.parts[part] for part in limb) for limb in limbs if set(limb) <= set(body.parts)]
    legs = [chain for chain, end in zip(limb_chains(motion.skeleton, body), body.points, strict=True) if end.is_foot]
    return sorted({(above, joint, below) for leg in legs for (above, joint), (_, below) in pairwise(pairwise(leg))})


def _rounded(axis: Floats, bone: Floats) -> Floats:
    """The nearest of the directions that are spaced evenly round the bone."""
    first = unit_vectors(np.cross(bone, np.eye(3)[np.abs(bone).round(3).argmin()]))
    second = np.cross(bone, first)
    angle = _GRID * np.round(np.arctan2(axis @ second, axis @ first) / _GRID)
    return np.cos(angle) * first + np.sin(angle) * second
