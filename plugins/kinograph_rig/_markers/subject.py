"""The model at a subject's size, with markers on it, and its poses for given marker positions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kinograph.mechanics import IKTargets, nearest_angles, nearest_rotations, point_positions, solve_ik
from kinograph.model import ADULT_SIZE, Bools, Character, Floats, Ints, Skeleton
from kinograph_rig._body.anatomy import unsided
from kinograph_rig._body.parts import SIDES
from kinograph_rig._markers.landmarks import LANDMARKS

NOISE = 0.01
"""Metres by which skin and a simple skeleton typically keep a marker from its place."""

# How people of one height differ: the joints that move on their parents, along which axis, and by how many metres.
_PROPORTIONS = (
    (("thigh",), 0, 0.007),
    (("shank",), 1, 0.02),
    (("foot",), 1, 0.02),
    (("foot tip",), 2, 0.01),
    (("collar", "neck"), 1, 0.025),
    (("head",), 1, 0.015),
    (("upper_arm",), 0, 0.012),
    (("forearm",), 1, 0.015),
    (("hand",), 1, 0.015),
)
_WAIST_BEHIND = 0.023  # The middle of the waist, between the front and back of the pelvis, lies behind the hips.
# What markers leave open falls back on a relaxed stance, in radians, and more firmly in joints that move little.
_RELAXED = {"shoulder_raise": 0.08, "shoulder_sweep": -0.12, "elbow": 0.3, "knee": 0.1}
_STIFFNESS = {"collar": 0.06, "ankle_twist": 0.02, "ankle_roll": 0.01, "wrist": 0.008, "waist": 0.01, "neck": 0.005}


@dataclass(frozen=True)
class Subject:
    """Joint offsets and marker places are linear in `sizes`: the scale, and then each proportion in its own spreads.

    Attributes:
        landmarks: For each of K markers, its landmark or segment.
        shifts: (K, 3) from those landmarks to the markers, in their links' frames.
    """

    model: Character
    landmarks: tuple[str, ...]
    sizes: Floats
    shifts: Floats

    @classmethod
    def typical(cls, model: Character, landmarks: Sequence[str], scale: float) -> Subject:
        return cls(model, tuple(landmarks), np.r_[scale, np.zeros(len(_PROPORTIONS))], np.zeros((len(landmarks), 3)))

    @property
    def scale(self) -> float:
        return float(self.sizes[0])

    @cached_property
    def skeleton(self) -> Skeleton:
        source = self.model.skeleton
        offsets = source.offsets * self.scale * ADULT_SIZE / self.model.body.size
        for size, (joints, axis, spread) in zip(self.sizes[1:], _PROPORTIONS, strict=True):
            for joint, name in enumerate(source.names):
                if unsided(name) in joints:
                    offsets[joint, axis] += size * spread * np.sign(source.offsets[joint, axis])
        if not source.offsets[chest := source.index("chest"), 2]:
            offsets[chest, 2] -= _WAIST_BEHIND * self.scale
            offsets[list(source.children[chest]), 2] += _WAIST_BEHIND * self.scale
        return replace(source, offsets=offsets)

    @cached_property
    def links(self) -> list[int]:
        return [self.skeleton.index(LANDMARKS[name].link) for name in self.landmarks]

    @cached_property
    def anchors(self) -> Ints:
        return np.array([self.skeleton.index(LANDMARKS[name].anchor) for name in self.landmarks])

    @cached_property
    def places(self) -> Floats:
        """(K, 3) in their links' frames."""
        bases = self.skeleton.offsets[self.anchors] * (self.anchors != self.links)[:, None]
        return bases + np.array([LANDMARKS[name].place for name in self.landmarks]) * self.scale / 100 + self.shifts

    @cached_property
    def spreads(self) -> Floats:
        return np.array([LANDMARKS[name].spread for name in self.landmarks]) * self.scale / 100

    @cached_property
    def relaxed(self) -> Floats:
        return np.clip([_RELAXED.get(unsided(name), 0.0) for name in self.model.dof_names], *self.model.limits.T)

    @cached_property
    def stiffness(self) -> Floats:
        springs = [next((k for word, k in _STIFFNESS.items() if word in name), 0.003) for name in self.model.dof_names]
        return np.where(self.skeleton.dof_joints == 0, 1e-6, springs) * self.scale

    @cached_property
    def importance(self) -> Floats:
        """The trunk is half of the mass. Its few markers lie on bone, and must not be outvoted by the limbs' many."""
        return np.array([2.0 if LANDMARKS[name].link in ("pelvis", "chest") else 1.0 for name in self.landmarks])

    def on(self, *joints: str) -> Bools:
        """Which markers these joints carry, themselves or further down."""
        return np.isin(self.links, [j for name in joints for j in self.skeleton.subtree(self.skeleton.index(name))])

    @cached_property
    def regions(self) -> dict[str, Bools]:
        regions = {
            f"{side} {name}": self.on(f"{side}_{top}")
            for name, top in (("leg", "thigh"), ("arm", "upper_arm"))
            for side in SIDES
        }
        regions["head"] = self.on("neck")
        return regions | {"trunk": ~np.any(list(regions.values()), axis=0)}

    def positions(self, poses: Floats) -> Floats:
        return point_positions(self.skeleton, poses, self.links, self.places)

    def misses(self, poses: Floats, goals: Floats) -> Floats:
        return np.linalg.norm(goals - self.positions(poses), axis=2)

    def fit(
        self, goals: Floats, weights: Floats, start: Floats, rest: Floats | None = None, cutoff: float | None = None
    ) -> Floats:
        targets = IKTargets.points(self.links, self.places, goals, weights * self.importance)
        if not self.on("chest").any():  # An unmarked trunk stays upright, and does not swing with the pelvis.
            upward = np.broadcast_to([0.0, 1, 0], (len(goals), 1, 3))
            targets = targets.joined(IKTargets.directions([self.skeleton.index("chest")], [0, 1, 0], upward, 0.03))
        rest = self.relaxed if rest is None else rest
        return solve_ik(
            self.skeleton, targets, start, limits=self.model.limits, rest=rest, stiffness=self.stiffness, cutoff=cutoff
        )

    def placed(self, goals: Floats, weights: Floats) -> Floats:
        """(N, D): the relaxed stance, moved as a whole onto the markers, and above all onto the trunk's."""
        poses = np.tile(self.relaxed, (len(goals), 1))
        own = self.positions(poses[:1])[0]
        shares = weights**2 * np.where(self.regions["trunk"], 1, 0.01) + 1e-12
        shares /= shares.sum(axis=1, keepdims=True)
        here, there = shares @ own, np.einsum("nk,nki->ni", shares, goals)
        rotations = nearest_rotations(np.einsum("nk,nki,nkj->nij", shares, goals - there[:, None], own - here[:, None]))
        turns, slides, axes = self.skeleton.turns(0), self.skeleton.slides(0), self.skeleton.dof_axes
        poses[:, turns] = nearest_angles(axes[turns], rotations, poses[:, turns])
        poses[:, slides] = (there - np.einsum("nij,nj->ni", rotations, here)) @ axes[slides].T
        return poses

    def track(self, goals: Floats, weights: Floats) -> Floats:
        """From frame to frame. Wherever that has lost its way, as after a gap, a fresh start takes over."""
        placed = self.placed(goals, weights)
        tracked, fresh = self.fit(goals, weights, placed[0]), self.fit(goals, weights, placed)
        costs = [
            ((weights * self.misses(poses, goals)) ** 2).sum(axis=1)
            + ((self.stiffness * (poses - self.relaxed)) ** 2).sum(axis=1)
            for poses in (tracked, fresh)
        ]
        return np.where((costs[1] < 0.8 * costs[0])[:, None], fresh, tracked)
