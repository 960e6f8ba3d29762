import numpy as np

from kinograph import mechanics
from kinograph_physics._flight.reaching import reach_targets
from support import puppet
from support.trees import random_tree


def test_ik_reaches_targets_with_ball_joints_and_leaves_the_rest():
    motion = puppet.walk(seconds=0.5)
    skeleton = motion.skeleton
    free, toe = [skeleton.index(f"Left{part}") for part in ("UpLeg", "Leg")], skeleton.index("LeftToe")
    targets = mechanics.joint_positions(skeleton, motion.poses, [toe]) + np.array([0.03, 0.08, -0.02])
    poses = reach_targets(
        skeleton, motion.poses, dict.fromkeys(free, np.eye(3) * 1e3), [toe], [[0, 0, 0]], targets, iterations=20
    )
    assert np.abs(mechanics.joint_positions(skeleton, poses, [toe]) - targets).max() < 1e-4
    others = ~np.isin(skeleton.dof_joints, free)
    assert np.array_equal(poses[:, others], motion.poses[:, others])


def test_ik_with_hinges():
    rng = np.random.default_rng(1)
    skeleton, _ = random_tree(rng, 8, chain=True, hinges_only=True)
    poses = rng.normal(size=(5, 8))
    targets = mechanics.joint_positions(skeleton, poses + 0.1, [7])
    freedoms = dict.fromkeys(range(7), np.eye(3) * 1e3)
    solved = reach_targets(skeleton, poses, freedoms, [7], [[0, 0, 0]], targets, iterations=20)
    assert np.abs(mechanics.joint_positions(skeleton, solved, [7]) - targets).max() < 1e-4
