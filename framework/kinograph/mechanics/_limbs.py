"""Finding limbs on any skeleton, as chains of bones that mirror each other in length.

Lengths say nothing of names, axes or rest pose, and helper bones seldom come in long matching chains.
"""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from kinograph.model import Floats, Skeleton

_LONGEST_CHAIN = 40


@dataclass(frozen=True)
class LimbPair:
    """Two chains of joints that leave `base`, without the joints that lie on their parents. Neither side is first."""

    base: int
    chains: tuple[tuple[int, ...], tuple[int, ...]]
    length: float


def bone_lengths(skeleton: Skeleton, positions: Floats) -> Floats:
    """Each joint's distance from its parent, over (N, J, 3) sample positions.

    It is 0 for a joint that lies on its parent, and for one that roams, as a root or an IK target does.
    """
    distances = np.linalg.norm(positions - positions[:, skeleton.parents], axis=2)
    distances[:, skeleton.parents < 0] = 0
    distances.sort(axis=0)
    lengths: Floats = distances[len(distances) // 2]
    lengths[distances[-1] - distances[0] > 0.5 * lengths] = 0
    lengths[lengths < 1e-3 * lengths.sum() / np.sqrt(len(lengths))] = 0
    return lengths


def find_limb_pairs(skeleton: Skeleton, positions: Floats) -> list[LimbPair]:
    """The main pairs of limbs, the legs first, and then by length. `positions` are (N, J, 3) samples in any unit."""
    lengths: list[float] = bone_lengths(skeleton, positions).tolist()
    onward: list[list[int]] = [[] for _ in lengths]
    reach = [0.0] * len(lengths)
    for joint in reversed(range(len(lengths))):
        for child in skeleton.children[joint]:
            onward[joint] += [child] if lengths[child] else onward[child]
        reach[joint] = lengths[joint] + max((reach[step] for step in onward[joint]), default=0)

    @functools.cache
    def match(a: int, b: int, depth: int) -> tuple[float, tuple[tuple[int, int], ...]]:
        """The most length that chains from a and b share, less twice what they differ by."""
        steps = itertools.product(onward[a], onward[b]) if depth < _LONGEST_CHAIN else ()
        score, rest = max([(0.0, ()), *(match(c, d, depth + 1) for c, d in steps)], key=lambda found: found[0])
        return score + min(lengths[a], lengths[b]) - 2 * abs(lengths[a] - lengths[b]), ((a, b), *rest)

    candidates = []
    for base in (joint for joint, length in enumerate(lengths) if length or skeleton.parents[joint] < 0):
        long_enough = [step for step in onward[base] if reach[step] > 0.1 * max(reach)]
        candidates += [match(a, b, 0) for a, b in itertools.combinations(long_enough, 2)]

    pairs: list[LimbPair] = []
    taken: set[int] = set()
    for score, steps in sorted(candidates, key=lambda candidate: -candidate[0]):
        first, second = zip(*steps, strict=True)
        length = sum(lengths[joint] for joint in first + second) / 2
        if score < 0.65 * length or (pairs and length < 0.25 * pairs[0].length):
            continue
        members = {*skeleton.subtree(first[0]), *skeleton.subtree(second[0])}
        if not members & taken:
            taken |= members
            pairs.append(LimbPair(skeleton.common_ancestor([first[0], second[0]]), (first, second), length))
    if pairs:
        # Legs hang nearest to the root, measured along the bones.
        long_pairs = [pair for pair in pairs if pair.length > 0.55 * pairs[0].length]
        legs = min(long_pairs, key=lambda pair: sum(lengths[j] for j in skeleton.lineage(pair.base)) - pair.length)
        pairs.sort(key=lambda pair: pair is not legs)
    return pairs
