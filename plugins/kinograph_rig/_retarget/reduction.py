"""Taking away the DOFs that a person does not have (Rose et al., section 2): fitting the 44-DOF human to a clip."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import IKTargets, joint_positions, solve_ik
from kinograph.model import Body, Character, Floats, Motion, Origin, Skeleton
from kinograph_rig._body.anatomy import LIMBS, Anatomy, unsided
from kinograph_rig._body.parts import SIDES
from kinograph_rig._retarget.copying import copy_turns
from kinograph_rig._retarget.jumps import spread_jumps

# The metres of miss that a radian is worth, for an adult. Positions settle most of a limb's segments.
_ORIENTATION = {"pelvis": 0.12, "chest": 0.08, "head": 0.08, "foot": 0.06, "hand": 0.04}
_ORIENTATION |= dict.fromkeys(("thigh", "shank", "upper_arm", "forearm"), 0.05)
_STIFFNESS = {"collar": 0.02, "upper_arm": 0.005, "hand": 0.008}
_POSITION = {"foot": 2.0, "toe": 2.0}  # Any miss there shows as skating.


class Matching(NamedTuple):
    """The model at the subject's size, and what it is fitted to. The targets are the `placed` parts' points, and
    then the `turned` parts' orientations.
    """

    skeleton: Skeleton
    placed: list[str]
    turned: list[str]
    targets: IKTargets
    stiffness: Floats
    start: Floats


class Reduction(NamedTuple):
    """For each part and each frame after the lead-in, the metres and the radians by which it misses the source's."""

    motion: Motion
    distances: dict[str, Floats]
    angles: dict[str, Floats]


def reduce_motion(motion: Motion, body: Body, human: Character) -> Reduction:
    skeleton, placed, turned, targets, stiffness, start = match(motion, body, human)
    limits, true = human.limits, slice(motion.lead_in, None)
    poses = solve_ik(skeleton, targets, start, limits=limits, rest=0 * start[0], stiffness=stiffness)
    poses[true] = spread_jumps(skeleton, poses[true], start[true], motion.fps, targets.at(true), limits, stiffness)
    misses = np.linalg.norm(targets.at(true).misses(skeleton, poses[true]), axis=2).T
    chords = np.linalg.norm(misses[len(placed) :].reshape(len(turned), 3, -1), axis=1)
    angles = 2 * np.arcsin(np.minimum(chords / np.sqrt(8), 1))
    origin = Origin("reduced", motion.origin.unit, motion.origin.up)
    reduced = replace(motion, skeleton=skeleton, poses=poses, origin=origin)
    return Reduction(reduced, dict(zip(placed, misses, strict=False)), dict(zip(turned, angles, strict=True)))


def match(motion: Motion, body: Body, human: Character) -> Matching:
    anatomy = Anatomy(motion, body)
    skeleton = _resized(human, anatomy, body.size)
    poses = motion.poses
    parts = {part: joint for part, joint in human.body.parts.items() if part in body.parts}
    placed = {part: joint for part, joint in parts.items() if part not in ("pelvis", "chest")}
    positions = joint_positions(motion.skeleton, poses, [body.parts[part] for part in placed])
    points = IKTargets.points([*placed.values()], [0] * 3, positions, [_POSITION.get(unsided(p), 1.0) for p in placed])

    rotations = anatomy.rotations(poses)
    turned = [part for part in parts if unsided(part) in _ORIENTATION]
    goals, weights = np.stack([rotations[part] for part in turned], axis=1), [_ORIENTATION[unsided(p)] for p in turned]
    orientations = IKTargets.orientations([parts[part] for part in turned], goals, body.scale * np.array(weights))
    stiffness = [_STIFFNESS.get(unsided(skeleton.names[j]), 0.002) * bool(j) for j in skeleton.dof_joints]
    links, turning = {parts[part]: rotations[part] for part in turned}, set(skeleton.dof_joints.tolist())
    start = copy_turns(skeleton, np.zeros(skeleton.dof_count), links, turning, human.limits)
    start[:, skeleton.slides(0)] = positions[:, [list(placed).index(f"{side}_thigh") for side in SIDES]].mean(axis=1)
    return Matching(skeleton, [*placed], turned, points.joined(orientations), body.scale * np.array(stiffness), start)


def _resized(human: Character, anatomy: Anatomy, size: float) -> Skeleton:
    """The model with the offsets that can be measured on the subject. The others are scaled."""
    samples, parts, frames = anatomy.samples, anatomy.parts, anatomy.rotations(anatomy.samples.poses)
    usual = dict(zip(human.skeleton.names, human.skeleton.offsets * size / human.body.size, strict=True))
    hips, shoulders = (samples.at(*anatomy.both(part)) for part in ("thigh", "upper_arm"))

    def seen_from(segment: str, vectors: Floats) -> Floats:
        return np.median(np.einsum("nji,nj->ni", frames[segment], vectors), axis=0)

    rise = seen_from("pelvis", shoulders - hips)
    waist, _ = _pivot(frames["pelvis"], frames["chest"], shoulders - hips, 0.3 * rise, 0.7 * rise)
    offsets, pivot = {"chest": waist}, hips + frames["pelvis"] @ waist
    middle = seen_from("chest", shoulders - pivot)
    offsets["neck"] = middle + usual["neck"] - usual["left_collar"] * [0, 1, 1]
    if "head" in parts:
        to_head = samples.at(parts["head"]) - pivot
        skull = 0.5 * (seen_from("chest", to_head) - middle)
        offsets["neck"], offsets["head"] = _pivot(frames["chest"], frames["head"], to_head, middle + skull, skull)
    for side in SIDES:
        for limb, (_, lower, end) in LIMBS.items():
            for part, length in zip((lower, end), anatomy.lengths(side, limb), strict=True):
                offsets[f"{side}_{part}"] = np.array([0, -length, 0])
        offsets[f"{side}_thigh"] = seen_from("pelvis", samples.at(parts[f"{side}_thigh"]) - hips)
        collar = offsets[f"{side}_collar"] = middle + usual[f"{side}_collar"] * [1, 0, 0]
        offsets[f"{side}_upper_arm"] = seen_from("chest", samples.at(parts[f"{side}_upper_arm"]) - pivot) - collar
        if (toe := parts.get(f"{side}_toe")) is not None:
            foot = samples.at(toe) - samples.at(parts[f"{side}_foot"])
            offsets[f"{side}_foot tip"] = seen_from(f"{side}_foot", foot)
    scaled = zip(human.skeleton.names, human.skeleton.offsets * (size / human.body.size), strict=True)
    return replace(human.skeleton, offsets=np.array([offsets.get(name, offset) for name, offset in scaled]))


def _pivot(lower: Floats, upper: Floats, spans: Floats, near: Floats, far: Floats) -> tuple[Floats, Floats]:
    """The one joint that best stands for a chain: lower a + upper b = span, with a and b near to a guess."""
    rows = np.concatenate([lower, upper], axis=2).reshape(-1, 6)
    doubt = 0.005 * len(spans) * np.diag([4, 1, 4, 4, 1, 4])
    solution = np.linalg.solve(rows.T @ rows + doubt, rows.T @ spans.ravel() + doubt @ np.r_[near, far])
    return solution[:3], solution[3:]
