"""Making a chain of joints passive: it loses its animation, and gets springs, and a mass if it had none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph import InputError
from kinograph.mechanics import joint_positions
from kinograph.model import Body, Bools, Capsule, Floats, Motion, as_vector
from kinograph.systems import SLACKEST
from kinograph_kinodynamics._attachments.system import AttachmentSystem
from kinograph_kinodynamics._skeletons.parts import part_groups
from kinograph_kinodynamics._skeletons.springs import carried_loads
from kinograph_kinodynamics._skeletons.system import SkeletonSystem

_SLENDERNESS = 0.02
"""The radius of a weightless chain, as a share of its length."""
_DENSITY = 300.0  # kg/m^3: hair and cloth are mostly air.


def made_passive(system: SkeletonSystem, top: int, tension: float, damping: float) -> AttachmentSystem:
    """The joint `top`, and all that hangs from it, swings about its mean pose in the clip."""
    skeleton, springs = system.motion.skeleton, system.springs
    joints, name = skeleton.subtree(top), skeleton.names[top]
    if top in part_groups(skeleton, system.body)["root"]:
        raise InputError(f'"{name}" carries the whole body, so nothing would be left to drive it')
    own = np.isin(skeleton.dof_joints, joints)
    motion = _held(system, own)
    body = _weighted(motion, system.body, joints)
    bones = [joint for joint in joints if body.masses[joint] > 0 and joint in skeleton.dof_joints[~skeleton.dof_slides]]
    if not bones:
        raise InputError(f'"{name}" has no bone that can turn. Name a joint higher up its chain')

    # Springs in series give way together, so each is stiffer by their number. The whole then swings as one joint would.
    links = max(len(set(bones).intersection(skeleton.lineage(joint))) for joint in bones)
    omega = SLACKEST / body.time_scale / (1 - tension) if tension < 1 else 0.0
    inertias = links * carried_loads(motion, body)[2][skeleton.dof_joints]
    springs = replace(
        springs,
        free=np.where(own, np.isin(skeleton.dof_joints, bones) & ~skeleton.dof_slides & (tension < 1), springs.free),
        stiffness=np.where(own, inertias * omega**2, springs.stiffness),
        damping=np.where(own, 2 * damping * omega * inertias, springs.damping),
        hinges=tuple(hinge for hinge in springs.hinges if hinge.joint not in joints),
    )
    freedom = system.freedom.copy()
    freedom[:, joints] = 1.0
    passive = {*joints, *(system.passive if isinstance(system, AttachmentSystem) else ())}
    return AttachmentSystem(motion, body, springs, freedom, system.floors, tuple(sorted(passive)))


def _held(system: SkeletonSystem, dofs: Bools) -> Motion:
    """Rotations are averaged, and not their angles."""
    motion, balls = system.motion, system.tracker.balls
    samples = motion.sample_poses(500)
    mean = samples[:1]
    for _ in range(3):
        mean = balls.add(mean, balls.subtract(samples, mean.repeat(len(samples), axis=0)).mean(axis=0, keepdims=True))
    poses = motion.poses.copy()
    poses[motion.lead_in :, dofs] = mean[0, dofs]
    return motion.with_poses(poses)


def _weighted(motion: Motion, body: Body, joints: list[int]) -> Body:
    """A chain that weighs nothing gets a thin rod on each bone."""
    if body.masses[joints].any():
        return body
    skeleton, pose = motion.skeleton, motion.poses[motion.lead_in]
    positions = joint_positions(skeleton, [pose])[0]
    radius = _SLENDERNESS * float(np.linalg.norm(positions[joints] - positions[joints[0]], axis=1).max())
    rods = []
    for joint in joints:
        for child in skeleton.children[joint]:
            slides = skeleton.slides(child)
            if (end := skeleton.offsets[child] + pose[slides] @ skeleton.dof_axes[slides]).any():
                rods.append(Capsule(joint, (0.0, 0.0, 0.0), as_vector(end), radius, radius))
    return replace(with_rods(body, rods, _DENSITY), shapes=(*body.shapes, *rods))


def with_rods(body: Body, rods: list[Capsule], density: float) -> Body:
    """The body with a cylinder's mass, from the joint to the rod's end, on some links that had none."""
    masses, centres, inertias = body.masses.copy(), body.centres.copy(), body.inertias.copy()
    for rod in sorted(rods, key=lambda rod: float(np.linalg.norm(rod.end))):  # Of a joint's rods, the longest stays.
        end, radius = np.array(rod.end), (rod.start_radius + rod.end_radius) / 2
        masses[rod.joint] = mass = density * np.pi * radius**2 * np.linalg.norm(end)
        centres[rod.joint], inertias[rod.joint] = end / 2, mass * _cylinder_inertia(end, radius)
    return replace(body, masses=masses, centres=centres, inertias=inertias)


def _cylinder_inertia(axis: Floats, radius: float) -> Floats:
    along = np.outer(axis, axis) / (axis @ axis)
    return radius**2 / 2 * along + (radius**2 / 4 + axis @ axis / 12) * (np.eye(3) - along)
