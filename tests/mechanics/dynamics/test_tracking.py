"""PD tracking against closed forms and MuJoCo, and at any gain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinograph.mechanics import Dynamics, Springs, TangentSpace, Tracker, forward_kinematics, joint_positions
from kinograph.model import GRAVITY, Body, Motion, Skeleton
from support.marked import HUMAN
from support.tracking import mujoco_tracker, mujoco_windows
from support.trees import depth_first, random_tree


def swaying(skeleton, fps, seconds, size, seed=0):
    """Each DOF eases from rest into a sine of its own."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * fps) + 1)[:, None] / fps
    rest, rates = rng.uniform(-0.6, 0.6, skeleton.dof_count), rng.uniform(3, 9, skeleton.dof_count)
    return Motion(skeleton, rest + size * np.sin(rates * times / 2) ** 2, fps)


def dropped(times, frequency, ratio):
    """How far a mass has fallen towards its rest on a spring, from 0 to 1."""
    decay = ratio * frequency
    if ratio == 1:
        return 1 - (1 + decay * times) * np.exp(-decay * times)
    spread = frequency * np.sqrt(abs(ratio**2 - 1))
    even, odd = (np.cos, np.sin) if ratio < 1 else (np.cosh, np.sinh)
    return 1 - (even(spread * times) + decay / spread * odd(spread * times)) * np.exp(-decay * times)


@pytest.mark.parametrize("ratio", [0.2, 1, 3])
@pytest.mark.parametrize(("step", "tolerance"), [(0.01, 0.01), (0.001, 1e-4)])
def test_a_mass_on_a_spring_follows_its_closed_form(ratio, step, tolerance):
    mass, frequency = 2.0, 10.0
    skeleton = Skeleton(("mass",), [-1], [[0, 0, 0]], [0], [[0, 1, 0]], [True])
    body = Body([mass], [[0, 0, 0]], [np.eye(3)])
    springs = Springs([True], [mass * frequency**2], [2 * mass * ratio * frequency], gravity=1.0, step=step)
    motion, tracker = Motion(skeleton, np.zeros((100, 1)), 50.0), Tracker(skeleton, body, springs)
    fallen = -tracker.follow(motion)[:, 0] * frequency**2 / GRAVITY
    assert np.abs(fallen - dropped(motion.times, frequency, ratio)).max() < tolerance


def test_a_tree_of_hinges_tracks_as_in_mujoco():
    skeleton, body = depth_first(*random_tree(np.random.default_rng(3), 8, hinges_only=True))
    body = replace(body, inertias=body.inertias + 0.5 * np.eye(3))  # MuJoCo wants inertias that a solid could have.
    motion = swaying(skeleton, 10000.0, 0.6, 0.6)
    springs = Springs(np.ones(8, bool), np.full(8, 900.0), np.full(8, 20.0), gravity=1.0)
    last = np.array([motion.frame_count - 1])
    theirs = mujoco_windows(mujoco_tracker(skeleton, body, springs, 1e-4), motion.poses, last, last[0])()[0]
    ours = Tracker(skeleton, body, springs).follow(motion)[-1]
    assert np.abs(ours - theirs).max() < 0.005 * np.abs(theirs - motion.poses[-1]).max()


def test_ball_joints_obey_their_springs_by_inverse_dynamics():
    skeleton, body, fps = HUMAN.skeleton, HUMAN.body, 20000.0
    motion, balls = swaying(skeleton, fps, 0.31, 1.0), TangentSpace(skeleton)
    free = skeleton.dof_joints > 0
    poses = Tracker(skeleton, body, Springs(free, np.full(44, 300.0), np.full(44, 6.0))).follow(motion)
    # The two steps about a frame, in that frame's axes.
    before, after = -balls.subtract(poses[[5999]], poses[[6000]]), balls.subtract(poses[[6001]], poses[[6000]])
    velocity, acceleration = (before + after) * fps / 2, (after - before) * fps**2
    torques = Dynamics(skeleton, body, ball_joints=True, gravity=0).joint_torques(poses[[6000]], velocity, acceleration)
    errors = balls.subtract(motion.poses[[6000]], poses[[6000]])[0]
    angles = np.abs(errors)
    angles[balls.dofs] = np.linalg.norm(errors[balls.dofs], axis=1, keepdims=True)
    pulls = 300 * errors * np.tan(angles / 2) / np.maximum(angles / 2, 1e-12) - 6 * velocity[0]
    assert np.abs(torques[0] - pulls)[free].max() < 2e-3 * np.abs(pulls[free]).max()


@pytest.mark.parametrize("stiffness", [0, 1e-3, 1, 1e2, 1e4, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("damping", [0, 1e-2, 1, 1e3, 1e6])
def test_a_step_of_10_ms_is_stable_at_any_gain(stiffness, damping):
    skeleton, motion = HUMAN.skeleton, swaying(HUMAN.skeleton, 100.0, 2.0, 0.5)
    held = motion.with_poses(np.vstack([motion.poses, motion.poses[[-1] * 300]]))
    springs = Springs(skeleton.dof_joints > 0, np.full(44, stiffness), np.full(44, damping))
    points = joint_positions(skeleton, Tracker(skeleton, HUMAN.body, springs).follow(held))
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=2).max(axis=1) * 100
    assert speeds[-100:].max() < 1.5 * speeds[:300].max()  # Nothing grows once the clip is still.
    if stiffness >= 1e9 and damping <= 1e3:
        assert np.abs(points - joint_positions(skeleton, held.poses)).max() < 1e-4


def test_offsets_turn_balls_about_their_own_axes_even_in_gimbal_lock():
    skeleton = Skeleton(("ball",), [-1], [[0, 0, 0]], [0, 0, 0], np.eye(3)[[2, 1, 0]], [False] * 3)
    rng, balls = np.random.default_rng(0), TangentSpace(skeleton)
    poses, offsets = rng.uniform(-4, 4, (20, 3)), rng.uniform(-1, 1, (20, 3))
    poses[:5, 1] = np.pi / 2
    turned = balls.add(poses, offsets)
    start, end = (forward_kinematics(skeleton, q).rotations[:, 0] for q in (poses, turned))
    assert np.allclose(end, start @ Rotation.from_rotvec(offsets).as_matrix(), atol=1e-12)
    assert np.allclose(balls.subtract(turned, poses), offsets, atol=1e-12)
