"""Putting a humanoid's motion on another humanoid rig, of any proportions and rest pose, with its contacts kept.

Each segment first turns as the source's does, and the hips follow the source's path at the new legs' scale. Then the
IK brings feet and planted hands to their footholds, with the least change of limbs and hips.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph import InputError
from kinograph.contact import plan_foot_lock
from kinograph.mechanics import IKTargets, contact_positions, frames_from, joint_positions, low_pass, solve_ik
from kinograph.model import Body, Bools, Contacts, Floats, Motion
from kinograph_rig._body.anatomy import Anatomy, unsided
from kinograph_rig._body.parts import SIDES
from kinograph_rig._body.samples import UP
from kinograph_rig._retarget.contacts import Carried, carry_contacts
from kinograph_rig._retarget.copying import copy_turns
from kinograph_rig._retarget.followers import carry_followers
from kinograph_rig._retarget.jumps import spread_jumps

# The metres of miss that a radian is worth, for an adult: about the segment's left axis, and about the others.
# So a knee bends easily, but hardly turns out of its plane.
_TURNS = {"pelvis": (0.4, 0.4), "chest": (0.4, 0.4), "head": (0.1, 0.1), "collar": (0.1, 0.1), "toe": (0.02, 0.05)}
_TURNS |= {"thigh": (0.04, 0.08), "shank": (0.04, 0.08), "foot": (0.06, 0.1)}
_TURNS |= {"upper_arm": (0.05, 0.08), "forearm": (0.05, 0.08), "hand": (0.03, 0.03)}
_HIPS, _PLANTED, _SWINGING, _STIFFNESS = 0.4, 6.0, 1.0, 0.003


class Retargeting(NamedTuple):
    """`contacts` are the source's, on the new body. `scale` is the ratio of the legs."""

    motion: Motion
    contacts: Contacts
    scale: float
    turn_errors: dict[str, Floats]


def retarget_motion(
    motion: Motion, body: Body, contacts: Contacts, rig: Motion, rig_body: Body, limits: Floats | None = None
) -> Retargeting:
    """`rig` holds any poses of the new skeleton: they help to find its knees, elbows and soles."""
    source, target, skeleton = Anatomy(motion, body), Anatomy(rig, rig_body), rig.skeleton
    goals = {name: frames for name, frames in source.rotations(motion.poses).items() if name in target.segments}
    stiffness, scale = _stiffness(target, rig_body.scale), _leg(target) / _leg(source)
    carried = carry_contacts(motion, contacts, source, target, scale)

    hips = joint_positions(motion.skeleton, motion.poses, source.both("thigh")).mean(axis=1)
    level = replace(contacts, supports=()).floor_under(hips)
    path = hips * scale
    path[:, 1] = carried.contacts.floor + (hips[:, 1] - level) * _hip_height(target) / _hip_height(source)
    pelvis = target.segments["pelvis"].link
    between_hips = target.samples.point_in(pelvis, target.samples.at(*target.both("thigh")))
    travel = IKTargets.points([pelvis], between_hips, path[:, None], _HIPS)
    posture = _posture(target, goals, rig_body.scale).joined(travel)

    free = set(skeleton.dof_joints[np.isfinite(stiffness) & ~skeleton.dof_slides].tolist())
    links = {link: goals[name] @ axes.T for name, (link, axes) in reversed(target.segments.items()) if name in goals}
    copied = copy_turns(skeleton, target.stance, links, free, limits)
    poses = solve_ik(skeleton, posture, copied, limits=limits, rest=target.stance, stiffness=stiffness)
    true = slice(motion.lead_in, None)
    if limits is not None:
        poses[true] = spread_jumps(skeleton, poses[true], copied[true], motion.fps, posture.at(true), limits, stiffness)
    poses[true] = _planted(target, poses[true], carried, posture.at(true), stiffness, limits, motion.fps)

    result = Motion(skeleton, poses, motion.fps, motion.lead_in, replace(rig.origin, inferred={}, remarks=()))
    reached = target.rotations(poses[true])
    cosines = {name: ((reached[name] * frames[true]).sum(axis=(1, 2)) - 1) / 2 for name, frames in goals.items()}
    errors = {name: np.arccos(np.clip(cosine, -1, 1)) for name, cosine in cosines.items()}
    return Retargeting(carry_followers(result, rig, rig_body, is_edit=False), carried.contacts, scale, errors)


def _leg(anatomy: Anatomy) -> float:
    return float(np.mean([sum(anatomy.lengths(side, "leg")) for side in SIDES]))


def _hip_height(anatomy: Anatomy) -> float:
    """Above the soles, on straight legs."""
    samples, (link, axes) = anatomy.samples, anatomy.segments["left_foot"]
    ankle = samples.point_in(link, samples.at(anatomy.parts["left_foot"]))
    points = [point for point in anatomy.body.points if point.joint == link]
    depths = [(ankle - point.position) @ axes[:, 1] + point.radius for point in points]
    return _leg(anatomy) + float(max(depths, default=0.0))


def _stiffness(target: Anatomy, scale: float) -> Floats:
    """Finite for the joints that are posed: the body's own, and not twist bones, fingers or helpers."""
    skeleton, parts = target.skeleton, target.parts
    top = skeleton.common_ancestor([parts["pelvis"], parts["chest"]])
    above, counts = skeleton.lineage(top), np.diff(skeleton.dof_ranges)
    sliders = [joint for joint in above if counts[joint, 0] == 3]
    if not sliders:
        raise InputError("the rig cannot travel: no joint that carries its whole body has three position channels")
    turner = max((joint for joint in above if counts[joint, 1] == 3), default=top)
    posed = {turner, *parts.values()}
    for name, (link, _) in target.segments.items():
        path = skeleton.lineage(link)[len(above) :]
        if unsided(name) in ("pelvis", "chest", "head", "collar", "toe"):
            posed.update(path if unsided(name) != "toe" else [link])
        elif unsided(name) == "hand":  # A forearm may twist at a joint of its own.
            forearm = path[path.index(parts[name.replace("hand", "forearm")]) :]
            posed.update(joint for joint in forearm if counts[joint, 1] == 1 or joint >= parts[name])
    stiffness = np.where(np.isin(skeleton.dof_joints, list(posed)) & ~skeleton.dof_slides, _STIFFNESS * scale, np.inf)
    stiffness[skeleton.slides(sliders[-1])] = stiffness[skeleton.turns(turner)] = 0
    return stiffness


def _posture(target: Anatomy, goals: dict[str, Floats], scale: float) -> IKTargets:
    """Each segment's left and up axes."""
    links, axes = zip(*(target.segments[name] for name in goals), strict=True)
    frames, weights = np.stack(list(goals.values()), axis=1), scale * np.array([_TURNS[unsided(n)] for n in goals])
    left, up = (IKTargets.directions(links, np.array(axes)[..., k], frames[..., k], weights[:, 1 - k]) for k in (0, 1))
    return left.joined(up)


def _planted(
    target: Anatomy,
    poses: Floats,
    carried: Carried,
    posture: IKTargets,
    stiffness: Floats,
    limits: Floats | None,
    fps: float,
) -> Floats:
    skeleton, body, (contacts, ends, clearances) = target.skeleton, target.body, carried
    touching, clearances = contacts.touching[-len(poses) :], clearances[-len(poses) :]
    if not ends or len(poses) < 3:
        return poses
    chosen = [n for end in ends for n in end]
    joints, local = [body.points[n].joint for n in chosen], [body.points[n].position for n in chosen]
    radii, posed = np.array([point.radius for point in body.points]), poses
    weights = np.column_stack([_pull(touching[:, n], body.points[n].is_foot, fps) for n in chosen])

    # The hips first take up the slow part of the feet's height error, so that the knees keep their bend.
    positions = contact_positions(skeleton, body, poses)
    lifts = (contacts.floor_under(positions) + radii + clearances - positions[..., 1]) * touching
    if (down := np.flatnonzero(touching.any(axis=1))).size:
        lift = np.interp(np.arange(len(poses)), down, lifts[down].sum(axis=1) / touching[down].sum(axis=1))
        raised = low_pass(lift, fps, 0.7)[:, None, None] * UP * posture.is_point[:, None]
        posture = posture._replace(goals=posture.goals + raised)
        poses = solve_ik(skeleton, posture, poses, limits=limits, stiffness=stiffness)
    # Footholds that a rigid foot cannot meet all at once come to agree in a few rounds.
    for _ in range(3):
        positions = contact_positions(skeleton, body, poses)
        floors = (contacts.floor_under(positions) + radii + clearances)[:, chosen]
        lock = plan_foot_lock(body, contacts, fps, chosen, positions[:, chosen], touching[:, chosen])
        goals, _ = lock.goals(positions[:, chosen], body, fps, floors)
        targets = posture.joined(IKTargets.points(joints, local, goals, weights))
        poses = solve_ik(skeleton, targets, poses, limits=limits, rest=posed, stiffness=stiffness)
    return poses


def _pull(touching: Bools, is_foot: bool, fps: float) -> Floats:
    """How hard a point is pulled. It fades on a log scale, as its effect does, so that a limb never snaps free."""
    return np.maximum(_PLANTED * np.exp(-frames_from(touching) / (0.04 * fps)), _SWINGING * is_foot)
