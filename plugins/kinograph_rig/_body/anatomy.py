"""Which way each segment of a humanoid faces, whatever its rig's axes and rest pose.

A segment's anatomical frame is the world's when the person stands facing +z, with the arms down and the palms to the
thighs. Two rigs are in the same posture when these frames agree.
"""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np

from kinograph import InputError
from kinograph.mechanics import forward_kinematics, hinge_axis, joint_positions, unit_vectors
from kinograph.model import Body, Floats, Ints, Motion
from kinograph_rig._body.humanoid import hand_link, lying_flat
from kinograph_rig._body.names import suggests
from kinograph_rig._body.parts import SIDES
from kinograph_rig._body.samples import UP, Samples, square_to

LIMBS = {"leg": ("thigh", "shank", "foot"), "arm": ("upper_arm", "forearm", "hand")}


class Segment(NamedTuple):
    """A joint, and the anatomical axes as columns in its frame."""

    link: int
    axes: Floats


def unsided(part: str) -> str:
    return part.removeprefix("left_").removeprefix("right_")


def require_humanoid(body: Body, file: os.PathLike[str] | None = None) -> None:
    if body.kind != "humanoid":
        cause = "this needs a humanoid, and the skeleton was not recognised as one"
        raise InputError(f"{cause}. If it is one, name its parts in a character file (see docs/bodies.md)", file)


class Anatomy:
    """The segments are pelvis, chest, head and, on each side, collar, toe and those of `LIMBS`, where the rig has them.

    Attributes:
        stance: The rig's neutral pose: the T or A that it was built in, or else the clip's most upright frame.
    """

    def __init__(self, motion: Motion, body: Body) -> None:
        require_humanoid(body)
        self.skeleton, self.parts, self.samples = motion.skeleton, body.parts, Samples(motion)
        self.body, self.segments = body, dict[str, Segment]()
        candidates = np.vstack([np.zeros(motion.skeleton.dof_count), motion.poses[0]])
        built = [pose for pose in candidates if self._is_stance(pose)]
        upright = np.argsort(-self._uprightness(self.samples.positions), kind="stable")
        poses = built[0][None] if built else self.samples.poses[upright[: len(upright) // 3 + 1]]
        self.stance, self._is_built = poses[0], bool(built)
        self._neutral = Samples(Motion(motion.skeleton, poses, motion.fps))
        self._add_trunk()
        for side in SIDES:
            self._add_leg(side)
            self._add_arm(side)

    def rotations(self, poses: Floats) -> dict[str, Floats]:
        """Each segment's (N, 3, 3) anatomical frame in the world."""
        links = forward_kinematics(self.skeleton, poses, [link for link, _ in self.segments.values()]).rotations
        return {name: links[:, n] @ axes for n, (name, (_, axes)) in enumerate(self.segments.items())}

    def limb(self, side: str, limb: str) -> list[int]:
        return [self.parts[f"{side}_{part}"] for part in LIMBS[limb]]

    def lengths(self, side: str, limb: str) -> tuple[float, float]:
        top, middle, end = self.limb(side, limb)
        return self.samples.distance(top, middle), self.samples.distance(middle, end)

    def both(self, part: str) -> list[int]:
        return [self.parts[f"{side}_{part}"] for side in SIDES]

    def _uprightness(self, positions: Floats) -> Floats:
        """The cosine of the worst angle between a leg's segment and the trunk."""
        shoulders, hips, knees, ankles = (positions[:, self.both(p)] for p in ("upper_arm", *LIMBS["leg"]))
        legs = unit_vectors(np.concatenate([hips - knees, knees - ankles], axis=1))
        return np.einsum("nki,ni->nk", legs, unit_vectors((shoulders - hips).mean(axis=1))).min(axis=1)

    def _is_stance(self, pose: Floats) -> bool:
        """Whether it stands straight with its two sides alike, as no captured frame does."""
        positions = joint_positions(self.skeleton, pose[None])
        pairs = positions[0][np.array([self.both(part) for limb in LIMBS.values() for part in limb])]
        left, spans = unit_vectors(pairs[0, 0] - pairs[0, 1]), pairs[:, 0] - pairs[:, 1]
        askew = np.abs(np.r_[np.cross(spans, left).ravel(), (pairs.mean(axis=1) - pairs[0].mean(axis=0)) @ left])
        is_even = askew.max() < 0.05 * self.body.scale and (spans @ left > 0).all()
        return bool(is_even and self._uprightness(positions)[0] > 0.85)

    def _across(self, samples: Samples, part: str) -> Floats:
        left, right = self.both(part)
        return unit_vectors(samples.at(left) - samples.at(right))

    def _add_trunk(self) -> None:
        neutral = self._neutral
        # In a stance, the whole body's line is a better vertical than the trunk's, which depends on the rigger.
        base = neutral.at(*self.both("foot" if self._is_built else "thigh"))
        line = unit_vectors(neutral.at(*self.both("upper_arm")) - base)
        lean = np.degrees(np.arccos(min(np.median(line[:, 1]), 1)))
        for name, part, slight in ("pelvis", "thigh", 8), ("chest", "upper_arm", 8), ("head", "upper_arm", 30):
            if (link := self.parts.get(name)) is not None:
                # An actor who leans only slightly is upright for that person, and the head stays level for longer.
                up = _snapped(line[0], 12) if self._is_built else UP if lean < slight else line
                left, rise = (unit_vectors(neutral.vector_in(link, axis)) for axis in (self._across(neutral, part), up))
                left = left if self._is_built or name == "pelvis" else _snapped(left, 20)
                self.segments[name] = Segment(link, _frame(square_to(rise, left), left))

    def _in_frame_of(self, link: int, segment: str, samples: Samples, frames: slice | Ints = slice(None)) -> Floats:
        """Another segment's axes, as they typically lie in this link's frame."""
        other, axes = self.segments[segment]
        left, up = (samples.vector_in(link, samples.rotations[:, other] @ axes[:, k], frames) for k in (0, 1))
        return _frame(up, left)

    def _add_leg(self, side: str) -> None:
        samples, ankle, toe = self.samples, self.parts[f"{side}_foot"], self.parts.get(f"{side}_toe")
        self._add_hinged(side, "leg", self._across(self._neutral, "thigh"), 1)
        link, flat, up = lying_flat(samples, self.parts, side)
        left = self._in_frame_of(link, f"{side}_shank", self._neutral)[:, 0]
        if toe is not None:
            left = np.cross(up, samples.vector_in(link, samples.at(toe) - samples.at(ankle)))
        self.segments[f"{side}_foot"] = Segment(link, _frame(up, left))
        if toe is not None and toe in self.skeleton.dof_joints and self.skeleton.children[toe]:
            self.segments[f"{side}_toe"] = Segment(toe, self._in_frame_of(toe, f"{side}_foot", samples, flat))

    def _add_arm(self, side: str) -> None:
        neutral, (shoulder, elbow, _) = self._neutral, self.limb(side, "arm")
        chest, axes = self.segments["chest"]
        forward = neutral.rotations[:, chest] @ axes[:, 2]
        if (collar := int(self.skeleton.parents[shoulder])) != chest:
            self.segments[f"{side}_collar"] = Segment(collar, self._in_frame_of(collar, "chest", neutral))
        self._add_hinged(side, "arm", np.cross(neutral.at(shoulder) - neutral.at(elbow), forward), -1)

        link, fingers = hand_link(self.samples, self.parts, side, self.body.scale)
        below = self.skeleton.subtree(link)
        index, little = ([j for j in below if suggests(self.skeleton.names[j], f)] for f in ("index", "little"))
        thumbward = self._in_frame_of(link, f"{side}_forearm", neutral)[:, 2]
        if index and little and self.samples.distance(index[0], little[0]) > 0.02 * self.body.scale:
            thumbward = self.samples.vector_in(link, self.samples.at(index[0]) - self.samples.at(little[0]))
        elif self._is_built and abs(neutral.vector_in(link, forward) @ fingers) < 0.7:
            thumbward = neutral.vector_in(link, forward)  # Riggers turn the palms down, or to the thighs.
        self.segments[f"{side}_hand"] = Segment(link, _frame(-fingers, np.cross(thumbward, fingers)))

    def _add_hinged(self, side: str, limb: str, usual_left: Floats, sense: int) -> None:
        """A limb's two segments. Left is the hinge's axis: as the clip bends it, or else as is usual."""
        samples, (top, middle, end) = self.samples, self.limb(side, limb)
        bones = unit_vectors(samples.at(top) - samples.at(middle)), unit_vectors(samples.at(middle) - samples.at(end))
        turns = self.skeleton.dof_axes[self.skeleton.turns(middle)]
        for part, link, bone in zip(LIMBS[limb], (int(self.skeleton.parents[middle]), middle), bones, strict=False):
            usual = self._neutral.vector_in(link, usual_left)
            left, _ = hinge_axis(sense * bones[0], bones[1], samples.rotations[:, link], usual)
            left = np.copysign(1, turns[0] @ left) * turns[0] if len(turns) == 1 else left
            self.segments[f"{side}_{part}"] = Segment(link, _frame(samples.vector_in(link, bone), left))


def _frame(up: Floats, left: Floats) -> Floats:
    """Columns left, up and forward. Only `up` is kept exactly."""
    up = unit_vectors(up)
    if np.linalg.norm(square_to(left, up)) < 1e-9:
        left = np.eye(3)[np.argmin(np.abs(up))]
    left = unit_vectors(square_to(left, up))
    return np.column_stack([left, up, np.cross(left, up)])


def _snapped(direction: Floats, degrees: float) -> Floats:
    """The nearest coordinate axis, if it is this near: rigs are built square, but actors do not stand so."""
    axis = np.argmax(np.abs(direction))
    is_near = abs(direction[axis]) > np.cos(np.radians(degrees))
    return np.copysign(np.eye(3)[axis], direction) if is_near else direction
