"""Finding limbs on any skeleton, as chains of bones that mirror each other in length.

Lengths say nothing of names, axes or rest pose, and helper bones seldom come in long matching chains.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from kinograph.model import Body, Floats, Skeleton

_LONGEST_CHAIN = 40
_MOST_BRANCHES = 64  # Of one joint, the farthest reaching. Every two of them are compared.
_MOST_STRETCH = 2.5  # A stretchy bone's longest, over its shortest.
_Matched = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class LimbPair:
    """Two chains of joints that leave `base`, without the joints that lie on their parents. Neither side is first."""

    base: int
    chains: tuple[tuple[int, ...], tuple[int, ...]]
    length: float


def bone_lengths(skeleton: Skeleton, positions: Floats) -> Floats:
    """Each joint's distance from its parent, over (N, J, 3) sample positions.

    It is 0 for a joint that lies on its parent, and for one that roams, as a root or an IK target does. A bone that
    an animator stretches or squashes has the length at which it rests.
    """
    distances = np.linalg.norm(positions - positions[:, skeleton.parents], axis=2)
    distances[:, skeleton.parents < 0] = 0
    distances.sort(axis=0)
    lengths: Floats = distances[len(distances) // 2].copy()
    varies = distances[-1] - distances[0] > 0.5 * lengths
    lengths[varies] = 0
    lengths[lengths < 1e-3 * lengths.sum() / np.sqrt(len(lengths))] = 0
    for joint in np.flatnonzero(varies & (distances[-1] < _MOST_STRETCH * distances[0])):
        if lengths[skeleton.parents[joint]]:  # What roams hangs from no bone.
            lengths[joint] = _commonest(distances[:, joint])
    return lengths


def _commonest(ordered: Floats) -> float:
    """The middle of the narrowest range that holds an eighth of the values."""
    count = max(len(ordered) // 8, 1)
    return float(ordered[np.argmin(ordered[count:] - ordered[:-count]) + count // 2])


def find_limb_pairs(skeleton: Skeleton, positions: Floats) -> list[LimbPair]:
    """The main pairs of limbs, the legs first, and then by length. `positions` are (N, J, 3) samples in any unit."""
    lengths: list[float] = bone_lengths(skeleton, positions).tolist()
    onward: list[list[int]] = [[] for _ in lengths]
    reach = [0.0] * len(lengths)
    for joint, parent in reversed(list(enumerate(skeleton.parents.tolist()))):
        reach[joint] += lengths[joint]
        if parent >= 0:
            onward[parent][:0] = [joint] if lengths[joint] else onward[joint]
            reach[parent] = max(reach[parent], reach[joint])
            if len(onward[parent]) > _MOST_BRANCHES:
                kept = set(sorted(onward[parent], key=lambda step: -reach[step])[:_MOST_BRANCHES])
                onward[parent] = [step for step in onward[parent] if step in kept]

    longest = max(reach)

    def alike(a: int, b: int) -> bool:
        return abs(lengths[a] - lengths[b]) < 0.15 * (lengths[a] + lengths[b]) + 0.01 * longest

    def match(a: int, b: int, depth: int) -> tuple[float, _Matched]:
        """The most length that chains from a and b share, less twice what they differ by."""
        score = 0.0
        rest: _Matched = ()
        for c, d in itertools.product(onward[a], onward[b]) if depth < _LONGEST_CHAIN else ():
            if min(reach[c], reach[d]) > score and alike(c, d) and (found := match(c, d, depth + 1))[0] > score:
                score, rest = found
        return score + min(lengths[a], lengths[b]) - 2 * abs(lengths[a] - lengths[b]), ((a, b), *rest)

    candidates = []
    for base, steps in enumerate(onward):
        if len(steps) > 1 and (lengths[base] or skeleton.parents[base] < 0):
            long_enough = [step for step in steps if reach[step] > 0.1 * longest]
            candidates += [match(a, b, 0) for a, b in itertools.combinations(long_enough, 2) if alike(a, b)]

    def are_copies(one: tuple[int, ...], other: tuple[int, ...]) -> bool:
        shared = min(len(one), len(other))
        return bool(np.abs(positions[:, one[:shared]] - positions[:, other[:shared]]).max() < 0.01 * longest)

    pairs: list[LimbPair] = []
    taken: set[int] = set()
    for score, matched in sorted(candidates, key=lambda candidate: -candidate[0]):
        first, second = zip(*matched, strict=True)
        length = sum(lengths[joint] for joint in first + second) / 2
        if score < 0.65 * length or (pairs and length < 0.25 * pairs[0].length):
            continue
        # Some rigs hold two skeletons in one place. A chain and its copy are no pair, and a copied pair counts once.
        if are_copies(first, second) or any(are_copies(first, chain) for pair in pairs for chain in pair.chains):
            continue
        members = {*skeleton.subtree(first[0]), *skeleton.subtree(second[0])}
        if not members & taken:
            taken |= members
            pairs.append(LimbPair(skeleton.common_ancestor([first[0], second[0]]), (first, second), length))
    if pairs:
        # Legs hang nearest to the root, measured along the bones.
        long_pairs = [pair for pair in pairs if pair.length > 0.55 * pairs[0].length]
        long_pairs = [pair for pair in long_pairs if not _are_controls(skeleton, pair, pairs)] or long_pairs
        legs = min(long_pairs, key=lambda pair: sum(lengths[j] for j in skeleton.lineage(pair.base)) - pair.length)
        pairs.sort(key=lambda pair: pair is not legs)
    return pairs


def _are_controls(skeleton: Skeleton, pair: LimbPair, pairs: list[LimbPair]) -> bool:
    """Pole and IK targets hang from above the body, whose legs and arms are longer, or have more joints."""
    others = [o.base for o in pairs if o is not pair and (o.length > pair.length or len(pair.chains[0]) < 3)]
    return len(others) > 1 and pair.base in skeleton.lineage(skeleton.common_ancestor(others[:2]))[:-1]


def limb_chains(skeleton: Skeleton, body: Body) -> list[list[int]]:
    """For each contact point, the joints that bend its limb, from the top. They are those below the last heavy fork."""
    # A humanoid's twist bones must not bend.
    bending = set(body.parts.values() if body.kind == "humanoid" else np.flatnonzero(body.masses).tolist())
    carried = [body.masses[skeleton.subtree(joint)].sum() for joint in range(skeleton.joint_count)]
    chains = []
    for point in body.points:
        chain: list[int] = []
        for joint in reversed(skeleton.lineage(point.joint)):
            if sum(carried[child] > 0 for child in skeleton.children[joint]) > 1 or skeleton.parents[joint] < 0:
                break
            if joint in bending and joint in skeleton.dof_joints:
                chain.insert(0, joint)
        chains.append(chain)
    return chains
