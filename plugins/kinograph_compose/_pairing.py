"""Which joint is the other side's twin of which. Names decide where they can, and shapes where they cannot."""

from __future__ import annotations

import itertools
import re

import numpy as np

from kinograph.mechanics import find_limb_pairs, forward_kinematics
from kinograph.model import Floats, Motion
from kinograph_compose._local import local_frames

_SIDES = {"left": "right", "right": "left", "lf": "rt", "rt": "lf", "l": "r", "r": "l"}
_ALIKE = 0.15  # How much twins may differ in length, and lie off each other's image, as a share of their length.
_SAMPLES = 200
_FEWEST_IN_A_BODY = 10


class Anatomy:
    """What a clip shows of its rig. Tables have a last row for the world, which is joint -1.

    Attributes:
        bones: Each joint's usual place in its parent's frame. It is zero for one that roams, or lies on its parent.
        seats: The same, but of the first joint at or below it that lies apart from that parent and its siblings.
        is_seated: Whether that is the joint itself. If not, its seat depends on the poses.
        twins: Each joint's twin: itself in the middle of the body, or None on one side with nothing on the other.
    """

    def __init__(self, motion: Motion) -> None:
        self.skeleton = skeleton = motion.skeleton
        poses, count = motion.sample_poses(_SAMPLES), skeleton.joint_count
        self.children = [*skeleton.children, tuple(np.flatnonzero(skeleton.parents < 0).tolist())]
        places, self.turns = local_frames(skeleton, poses)
        positions, rotations = forward_kinematics(skeleton, poses, [*range(count), -1])
        self.attitudes: Floats = rotations
        self.bones: Floats = places.mean(axis=0)
        lengths = np.linalg.norm(self.bones, axis=1)
        self.roams = np.linalg.norm(places - self.bones, axis=2).max(axis=0) > 0.2 * lengths + 1e-9
        self.roams[skeleton.parents < 0] = True
        self._least = 1e-3 * lengths[~self.roams].sum() / np.sqrt(count) + 1e-12
        self.bones[self.roams | (lengths < self._least)] = 0
        self._lengths: Floats = np.linalg.norm(self.bones, axis=1)
        self._below = [skeleton.subtree(joint) for joint in range(count)]
        self.weights = np.array([len(below) for below in self._below], dtype=np.float64)
        self.seats, self.is_seated = np.zeros((count, 3)), np.zeros(count, dtype=bool)
        for joint, parent in enumerate(skeleton.parents.tolist()):
            gaps = np.linalg.norm(self.bones[list(self.children[parent])] - self.bones[joint], axis=1)
            below = self._below[joint][int((gaps < self._least).sum() > 1 and not self.roams[joint]) :]
            apart = next((one for one in below if self._lengths[one] or self.roams[one]), joint)
            self.is_seated[joint] = apart == joint
            away = positions[:, apart] - positions[:, parent]
            self.seats[joint] = np.einsum("nji,nj->i", rotations[:, parent], away) / len(poses)
        limbs = find_limb_pairs(skeleton, positions[:, :-1])
        self._limbs = [[skeleton.lineage(chain[0]) for chain in pair.chains] for pair in limbs]

        self.twins: list[int | None] = [*[None] * count, -1]
        for joint in range(-1, count):
            if (twin := self.twins[joint]) == joint:
                pairs = self._pairs_among(joint)
                pairs += [(child, child) for child in set(self.children[joint]) - set(itertools.chain(*pairs))]
            else:
                pairs = self._pairs_across(joint, twin) if twin is not None and twin > joint else []
            for one, other in pairs:
                self.twins[one], self.twins[other] = other, one

    def _pairs_among(self, joint: int) -> list[tuple[int, int]]:
        """The twins among the children of a joint in the middle."""
        every = list(itertools.combinations(self.children[joint], 2))
        named = [pair for pair in every if self._name_match(*pair)]
        pairs = _disjoint(sorted(named, key=lambda pair: self._difference(*pair) - self._name_match(*pair)))
        # Two characters in one file are each mirrored in themselves.
        every = [pair for pair in every if not self._are_bodies(list(pair))]
        limbs = [(a, b) for a, b in every for one, other in self._limbs if _forks(a, b, one, other)]
        alike = [pair for pair in every if pair in limbs or self._difference(*pair) < _ALIKE]
        alike = [pair for pair in alike if self._apart(*pair).any()]
        # Twins lie on either side of one plane. The right one also has the other children in it.
        normals = [self._apart(*pair) for pair in pairs if self._apart(*pair).any()][:1]
        normals = normals or [np.array([1.0, 0, 0]), *(self._apart(*pair) for pair in alike)] * bool(alike)
        if normals:
            _, found = max((self._divided(joint, alike, normal) for normal in normals), key=lambda option: option[0])
            pairs = _disjoint(pairs + found)
        return _disjoint(pairs + [pair for pair in limbs if self._could_match(*pair, 2 * _ALIKE)])

    def _are_bodies(self, joints: list[int]) -> bool:
        return bool(self.roams[joints].all() and self.weights[joints].min() > _FEWEST_IN_A_BODY)

    def _divided(self, joint: int, alike: list[tuple[int, int]], normal: Floats) -> tuple[float, list[tuple[int, int]]]:
        """How many joints a plane accounts for, and the twins that it makes."""

        def miss(pair: tuple[int, int]) -> float:
            one, other = self.seats[list(pair)]
            gap = np.linalg.norm(one - 2 * (one @ normal) * normal - other)
            return float(gap / (np.linalg.norm(one) + np.linalg.norm(other) + self._least))

        facing = [pair for pair in alike if miss(pair) < _ALIKE and abs(self._apart(*pair) @ normal) > 0.8]
        pairs = _disjoint(sorted(facing, key=lambda pair: miss(pair) + self._difference(*pair)))
        paired = list(itertools.chain(*pairs))
        middle = [child for child in self.children[joint] if child not in paired and miss((child, child)) < _ALIKE]
        return self.weights[paired + middle].sum(), pairs

    def _pairs_across(self, joint: int, twin: int) -> list[tuple[int, int]]:
        """The twins between the children of two twins."""
        from scipy.optimize import linear_sum_assignment

        ours, theirs = self.children[joint], self.children[twin]
        if len(ours) == len(theirs) == 1 or not ours or not theirs:
            return list(zip(ours, theirs, strict=False))
        costs = np.array([[self._difference(a, b) - 4 * self._name_match(a, b) for b in theirs] for a in ours])
        # Fingers of one length still differ in how far they are from the rest.
        groups = self.seats[list(ours)], self.seats[list(theirs)]
        spans = [np.linalg.norm(seats - seats.mean(axis=0), axis=1) for seats in groups]
        spacing = np.abs(spans[0][:, None] - spans[1]) / (spans[0].max() + spans[1].max() + self._least)
        first, second = self._lengths[list(ours), None], self._lengths[list(theirs)]
        sizes = np.abs(first - second) / (first + second + 10 * self._least)
        sizes += np.abs(np.log(self.weights[list(ours), None] / self.weights[list(theirs)]))
        order = 1e-4 * np.subtract.outer(np.arange(len(ours)), np.arange(len(theirs))) ** 2
        rows, columns = linear_sum_assignment(costs + sizes + 0.2 * spacing + order)
        pairs = [(ours[row], theirs[column]) for row, column in zip(rows, columns, strict=True)]
        return [pair for pair in pairs if self._name_match(*pair) or self._could_match(*pair, 0.5)]

    def _could_match(self, one: int, other: int, limit: float) -> bool:
        """Helpers may have stray offsets on one side, so an equal number of joints will also do."""
        return bool(self.weights[one] == self.weights[other]) or self._difference(one, other) < limit

    def _apart(self, one: int, other: int) -> Floats:
        """The direction between two siblings, or zero if they are in one place."""
        step = self.seats[one] - self.seats[other]
        return np.asarray(step / length if (length := np.linalg.norm(step)) > self._least else 0 * step)

    def _difference(self, one: int, other: int) -> float:
        """From 0 to about 1: how much two subtrees differ in their bones' lengths, and in their number."""
        a, b = (np.sort(self._lengths[self._below[joint]])[::-1] for joint in (one, other))
        shared = min(len(a), len(b))
        gap = np.abs(a[:shared] - b[:shared]).sum() + a[shared:].sum() + b[shared:].sum()
        gap += abs(self._lengths[one] - self._lengths[other])
        return float(gap / (a.sum() + b.sum() + self._least) + abs(len(a) - len(b)) / (len(a) + len(b)))

    def _name_match(self, one: int, other: int) -> float:
        """1 if the names differ only in their side, and a half if also in their numbers."""
        a, b = (self.skeleton.names[joint].casefold() for joint in (one, other))
        return 1.0 if _are_opposite(a, b) else 0.5 * _are_opposite(re.sub(r"[\d_]", "", a), re.sub(r"[\d_]", "", b))


def _are_opposite(name: str, other: str) -> bool:
    if re.sub("left|right", lambda side: _SIDES[side[0]], name) == other != name:
        return True
    marks = [(mark.start(), side) for side in _SIDES for mark in re.finditer(side, name)]
    return any(name[:at] + _SIDES[side] + name[at + len(side) :] == other for at, side in marks)


def _forks(a: int, b: int, one: list[int], other: list[int]) -> bool:
    """Whether two lineages part at these siblings."""
    return (a in one and b in other) or (b in one and a in other)


def _disjoint(pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Those that share no joint with one before them."""
    kept: list[tuple[int, int]] = []
    for pair in pairs:
        if not any(joint in earlier for earlier in kept for joint in pair):
            kept.append(pair)
    return kept
