import numpy as np
import pytest
from scipy.signal import butter, filtfilt
from scipy.spatial.transform import Rotation

from kinograph import mechanics
from kinograph.model import Skeleton
from support import puppet, rigs


def ball(axes):
    return Skeleton(("ball",), [-1], [[0, 0, 0]], [0, 0, 0], axes, [False] * 3)


def rotations(skeleton, poses):
    return mechanics.forward_kinematics(skeleton, poses).rotations[:, 0]


def test_rounding_does_not_grow_down_a_rope_of_a_thousand_joints():
    count, rng = 1000, np.random.default_rng(0)
    dofs = np.repeat(np.arange(count), 3), np.tile(np.eye(3), (count, 1)), [False] * 3 * count
    rope = Skeleton(tuple(map(str, range(count))), np.arange(count) - 1, [[0, 1, 0]] * count, *dofs)
    angles = rng.uniform(-3, 3, (count, 3))
    turned, tip = Rotation.identity(), np.zeros(3)
    for turn in Rotation.from_euler("XYZ", angles):
        turned, tip = turned * turn, tip + turned.apply([0, 1, 0])
    assert mechanics.joint_positions(rope, angles.reshape(1, -1))[0, -1] == pytest.approx(tip, abs=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_angles_are_recovered_even_in_gimbal_lock(seed):
    rng = np.random.default_rng(seed)
    skeleton = ball(Rotation.random(rng=rng).as_matrix() * [[1], [1], [(-1) ** seed]])
    angles = rng.uniform(-9, 9, (50, 3))
    angles[:5, 1] = np.pi / 2
    near = angles + rng.normal(size=angles.shape) * 0.01
    found = mechanics.nearest_angles(skeleton.dof_axes, rotations(skeleton, angles), near)
    assert np.abs(rotations(skeleton, found) - rotations(skeleton, angles)).max() < 1e-12
    assert np.abs(found - angles).max() < 0.05


def test_a_steady_turn_through_gimbal_lock_has_a_steady_velocity_and_resamples_exactly():
    skeleton, velocity = ball(np.eye(3)), np.array([0.01, 4.0, 0.0])
    poses = Rotation.from_rotvec(np.outer(np.arange(60) / 30, velocity)).as_euler("XYZ")
    assert np.allclose(mechanics.step_velocities(skeleton, poses, 30), velocity)
    frames = np.linspace(0, 59, 137)
    expected = Rotation.from_rotvec(np.outer(frames / 30, velocity)).as_matrix()
    assert np.abs(rotations(skeleton, mechanics.resample_poses(skeleton, poses, frames)) - expected).max() < 1e-5


def test_low_pass_is_a_butterworth_filter_run_both_ways():
    noise = np.random.default_rng(0).normal(size=(3000, 2))
    expected = filtfilt(*butter(2, 6, fs=1000), noise, axis=0)
    assert np.abs(mechanics.low_pass(noise, 1000, 6) - expected)[500:-500].max() < 1e-3 * expected.std()


@pytest.mark.parametrize("kind", [rigs.plain, rigs.marker_on_the_floor, rigs.ik_targets_and_a_sword])
def test_a_whole_pose_is_turned_and_shifted(kind):
    motion, rng = rigs.edit_rig(puppet.keyframed_jump(), kind), np.random.default_rng(0)
    turns, shifts = rng.uniform(-3, 3, motion.frame_count), rng.normal(size=(motion.frame_count, 3))
    moved = mechanics.move_poses(motion.skeleton, motion.poses, turns, shifts)
    before, after = (mechanics.joint_positions(motion.skeleton, poses) for poses in (motion.poses, moved))
    expected = before @ Rotation.from_rotvec(np.outer(turns, [0, 1, 0])).as_matrix().mT + shifts[:, None]
    hips = motion.skeleton.subtree(motion.skeleton.index("Hips"))
    assert np.abs(after - expected)[:, hips].max() < 1e-9


@pytest.mark.parametrize("frames", [2, 700, 5000])
def test_step_velocities_are_the_turns_between_frames_however_joints_are_batched(frames):
    orders = ["XYZ", "ZXY", "YXZ", "ZYX", "XZY", "YZX", "XYZ"]
    axes, count = np.eye(3)[["XYZ".index(axis) for axis in "".join(orders)]], len(orders)
    dofs = np.repeat(np.arange(count), 3), axes, [False] * 3 * count
    chain = Skeleton(tuple(map(str, range(count))), np.arange(count) - 1, [[0, 1, 0]] * count, *dofs)
    angles = np.random.default_rng(frames).uniform(-3, 3, (frames, count, 3))
    velocities = mechanics.step_velocities(chain, angles.reshape(frames, -1), 30).reshape(-1, count, 3)
    for joint, order in enumerate(orders):
        turns = Rotation.from_euler(order, angles[:, joint])
        assert np.allclose(velocities[:, joint], 30 * (turns[:-1].inv() * turns[1:]).as_rotvec(), atol=1e-9)
