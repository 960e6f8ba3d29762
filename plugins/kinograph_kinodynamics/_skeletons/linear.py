"""A skeleton's small motions about a pose: how its points move, and its modes."""

from __future__ import annotations

import numpy as np

from kinograph import mechanics
from kinograph.model import Floats, Motion
from kinograph.modes import Modes, find_modes

_CUTOFF = 5.0  # Hz. Faster accelerations are mostly noise, and too brief to move the slow modes that set the window.
_NUDGE = 1e-6


def point_rates(tracker: mechanics.Tracker, pose: Floats, joints: list[int], positions: Floats) -> Floats:
    """(P, 3, D): how each offset of a pose moves some points, by differences."""
    poses = np.tile(pose, (len(pose) + 1, 1))
    poses = tracker.balls.add(poses, np.eye(*poses.shape) * _NUDGE)
    points = mechanics.point_positions(tracker.skeleton, poses, joints, positions)
    rates = (points[:-1] - points[-1]).transpose(1, 2, 0) / _NUDGE
    return np.where(np.abs(rates) > 1e-7, rates, 0.0)


def skeleton_modes(
    motion: Motion, tracker: mechanics.Tracker, freedom: Floats, joints: list[int], positions: Floats
) -> Modes:
    """The modes in the pose that takes the most effort to follow, loaded by the whole clip's accelerations."""
    skeleton, springs, poses = motion.skeleton, tracker.springs, motion.poses[motion.lead_in :]
    dofs, axes = tracker.freedoms
    if not len(dofs) or len(poses) < 2:
        return Modes(*np.empty((4, 0)))
    balls = np.isin(np.arange(skeleton.joint_count), tracker.balls.joints)
    dynamics = mechanics.Dynamics(skeleton, tracker.body, ball_joints=balls, gravity=springs.gravity)
    steps = mechanics.low_pass(mechanics.step_velocities(skeleton, poses, motion.fps), motion.fps, _CUTOFF)
    velocities = mechanics.steps_to_frames(steps)
    torques = dynamics.joint_torques(poses, velocities, mechanics.rate_at_frames(steps, motion.fps))
    torques += springs.damping * velocities
    torques *= freedom[motion.lead_in :, skeleton.dof_joints] ** 2
    stiffness = springs.stiffness[dofs]
    pose = poses[[(torques[:, dofs] ** 2 @ (1 / stiffness)).argmax()]]

    # A column for each way to give, as an offset.
    ways, rotations = np.eye(skeleton.dof_count)[:, dofs], mechanics.forward_kinematics(skeleton, pose).rotations[0]
    for column, joint in enumerate(skeleton.dof_joints[dofs]):
        if balls[joint] and not skeleton.dof_slides[dofs[column]]:
            parent = rotations[skeleton.parents[joint]] if skeleton.parents[joint] >= 0 else np.eye(3)
            ways[skeleton.turns(joint), column] = rotations[joint].T @ parent @ axes[column]
    still = np.zeros_like(pose)
    weightless = mechanics.Dynamics(skeleton, tracker.body, ball_joints=balls, gravity=0.0)
    mass = weightless.joint_torques(pose.repeat(len(dofs), 0), still.repeat(len(dofs), 0), ways.T) @ ways
    rates = point_rates(tracker, pose[0], joints, positions) @ ways
    return find_modes(mass, stiffness, springs.damping[dofs], torques @ ways, rates)
