"""A flesh creature's bones under the pointer: which is grasped, and the pose that a drag asks for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kinograph.mechanics import IKTargets, forward_kinematics, solve_ik
from kinograph.model import Floats

_LOOSE = 0.05  # How firmly a bone that is not held stays where it is, while another is posed.


class Grip(NamedTuple):
    """A point on a bone, where it was grasped, and the pointer's offset from it."""

    bone: int
    along: float
    start: Floats
    offset: Floats


def bones_of(creature: Any, pose: Floats) -> Floats:
    """(bones, 2, 3): where each starts and ends."""
    (starts,), (rotations,) = forward_kinematics(creature.character.skeleton, pose[None])
    return np.stack([starts, starts + np.einsum("bij,bj->bi", rotations, creature.spans)], axis=1)


def grasp(bones: Floats, point: Floats) -> Grip:
    """At the nearest point of any bone."""
    starts, spans = bones[:, 0], bones[:, 1] - bones[:, 0]
    shares = ((point - starts) * spans).sum(axis=1) / np.maximum((spans**2).sum(axis=1), 1e-12)
    shares = shares.clip(0, 1).round(2)
    feet = starts + shares[:, None] * spans
    bone = int(np.linalg.norm(feet - point, axis=1).argmin())
    return Grip(bone, float(shares[bone]), feet[bone], point - feet[bone])


def posed(creature: Any, grip: Grip, pointer: Floats, draft: Floats, rest: Floats, held: Sequence[bool]) -> Floats:
    """From `draft`: the dragged point leads, held bones stay as `rest` has them, and the others give way."""
    character, spans = creature.character, creature.spans
    leading = IKTargets.points([grip.bone], spans[grip.bone] * grip.along, (pointer - grip.offset)[None, None])
    middles = bones_of(creature, rest).mean(axis=1)
    staying = IKTargets.points(list(range(len(spans))), spans / 2, middles[None], [1.0 if h else _LOOSE for h in held])
    aims, stiffness = leading.joined(staying), 0.01 * creature.length
    return solve_ik(character.skeleton, aims, draft, limits=character.limits, rest=rest, stiffness=stiffness)[0]
