import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from kinograph.mechanics import IKTargets, forward_kinematics, point_positions, solve_ik
from kinograph.model import Skeleton
from support.trees import random_tree

FREE = Skeleton(("root",), [-1], [[0, 0, 0]], [0] * 6, np.vstack([np.eye(3)] * 2), [True] * 3 + [False] * 3)


def cloud(rng, skeleton, poses):
    joints = np.repeat(np.arange(skeleton.joint_count), 3).tolist()
    local = rng.normal(size=(len(joints), 3)) * 0.2
    return IKTargets.points(joints, local, point_positions(skeleton, poses, joints, local))


@pytest.mark.parametrize("seed", range(6))
def test_the_minimum_is_scipys_with_limits_weights_and_noise(seed):
    rng = np.random.default_rng(seed)
    skeleton, _ = random_tree(rng, 9)
    truth = rng.uniform(-0.5, 0.5, (1, skeleton.dof_count))
    exact, ends = cloud(rng, skeleton, truth), [4, 8]
    targets = exact._replace(
        goals=exact.goals + rng.normal(size=exact.goals.shape) * 0.02, weights=rng.uniform(0.3, 2, exact.weights.shape)
    ).joined(IKTargets.orientations(ends, forward_kinematics(skeleton, truth, ends).rotations, 0.3))
    limits, start = np.tile([-0.35, 0.4], (skeleton.dof_count, 1)), np.zeros(skeleton.dof_count)

    def residuals(pose):
        return np.r_[(targets.misses(skeleton, pose[None]) * targets.weights[..., None]).ravel(), 0.05 * pose]

    ours = solve_ik(skeleton, targets, start, limits=limits, stiffness=0.05)[0]
    theirs = least_squares(residuals, start, bounds=limits.T)
    assert (ours >= -0.35).all() and (ours <= 0.4).all() and np.isin(ours, [-0.35, 0.4]).any()
    assert (residuals(ours) ** 2).sum() / 2 == pytest.approx(theirs.cost, rel=1e-3)


@pytest.mark.parametrize("cutoff", [None, 0.2])
def test_a_free_joint_tracks_through_gimbal_lock_far_from_the_origin(cutoff):
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, 4 * np.pi, 161), [0, 1, 0])).as_matrix()[:, None]
    place = np.full((161, 1, 3), 3e4)
    targets = IKTargets.points([0], [0, 0, 0], place).joined(IKTargets.orientations([0], turns, 0.1))
    positions, rotations = forward_kinematics(FREE, solve_ik(FREE, targets, np.zeros(6), stiffness=0, cutoff=cutoff))
    assert np.abs(rotations - turns).max() < 2e-4 and np.abs(positions - place).max() < 2e-4


def test_the_gain_at_the_cutoff_is_a_half_across_windows():
    frames = np.arange(3000)
    wave = np.sin(2 * np.pi * 0.02 * frames)
    targets = IKTargets.points([0], [0, 0, 0], wave[:, None, None] * [1.0, 0, 0])
    fitted = solve_ik(FREE, targets, np.zeros(6), stiffness=0, cutoff=0.02)[:, 0]
    assert np.abs(fitted - wave / 2)[150:-150].max() < 2e-3


def test_a_gap_is_bridged():
    rng = np.random.default_rng(1)
    skeleton, _ = random_tree(rng, 6, hinges_only=True)
    truth = 0.6 * np.sin(np.outer(np.arange(120), rng.uniform(0.02, 0.05, skeleton.dof_count)))
    targets = cloud(rng, skeleton, truth)
    weights = np.ones(targets.weights.shape)
    weights[50:70] = targets.goals[50:70] = 0
    targets.goals[55] = np.nan
    held, bridged = (
        np.abs(solve_ik(skeleton, targets._replace(weights=weights), truth[0], stiffness=0, cutoff=c) - truth).max()
        for c in (None, 0.1)
    )
    assert bridged < 0.01 < 0.1 < held


def test_stiff_and_idle_dofs_keep_their_start():
    rng = np.random.default_rng(2)
    skeleton, _ = random_tree(rng, 6, chain=True, hinges_only=True)
    start = rng.uniform(-0.3, 0.3, (4, 6))
    targets = IKTargets.points([3], [0.1, 0, 0], rng.normal(size=(4, 1, 3)) * 0.2)
    fitted = solve_ik(skeleton, targets, start, stiffness=[0.01, np.inf, 0.01, 0.01, 0.01, 0.01])
    assert (fitted == start).all(axis=0).tolist() == [False, True, False, False, True, True]
    with pytest.raises(ValueError, match="finite"):
        solve_ik(skeleton, targets._replace(goals=targets.goals * np.nan), start)
