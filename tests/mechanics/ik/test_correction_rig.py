import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinograph.mechanics import CorrectionRig, IKTargets, centre_of_mass, contact_positions, hinge_axis, solve_ik
from kinograph_rig import make_body
from support import puppet, rigs
from support.trees import random_tree


@pytest.mark.parametrize("seed", range(5))
def test_a_hinge_is_found_in_a_tumbling_frame_and_a_straight_limb_takes_the_usual_one(seed):
    rng = np.random.default_rng(seed)
    bone, axis, _ = Rotation.random(rng=rng).as_matrix()
    frames = Rotation.random(50, rng=rng)
    lower = Rotation.from_rotvec(np.outer(rng.uniform(0, 2, 50), axis)).apply(bone)
    found, share = hinge_axis(frames.apply(bone), 3 * frames.apply(lower), frames.as_matrix())
    assert found == pytest.approx(axis) and share == pytest.approx(1)
    found, share = hinge_axis(frames.apply(bone), frames.apply(bone), frames.as_matrix(), 2 * axis)
    assert found == pytest.approx(axis) and share == 0


@pytest.mark.parametrize("kind", rigs.KINDS)
def test_a_foot_reaches_its_goal_on_the_clips_own_channels(kind):
    motion = rigs.edit_rig(puppet.walk(seconds=1), kind)
    body = make_body(motion)
    ends, skeleton = body.points_by_part["left_foot"], motion.skeleton
    goals, rig = (
        contact_positions(skeleton, body, motion.poses)[:, ends] + [0.02, 0.08, 0],
        CorrectionRig(motion, body, ends),
    )
    poses = rig.to_source(motion.poses, rig.reach(rig.from_source(motion.poses), goals, 1.0, stiffness=1e-3))
    assert np.abs(contact_positions(skeleton, body, poses)[:, ends] - goals).max() < 1e-3
    others = ~np.isin(skeleton.dof_joints, skeleton.subtree(body.parts["left_thigh"]))
    assert np.array_equal(poses[:, others], motion.poses[:, others])

    kept = rig.reach(rig.from_source(motion.poses), goals, 1.0, stiffness=1e-3, keep_com=True)
    assert rig.com(kept) == pytest.approx(centre_of_mass(motion, body), abs=1e-9)
    assert np.abs(contact_positions(rig.skeleton, rig.body, kept)[:, ends] - goals).max() < 2e-3


def test_each_frame_keeps_to_its_own_limits():
    rng = np.random.default_rng(1)
    skeleton, _ = random_tree(rng, 4, chain=True, hinges_only=True)
    widths = np.linspace(0.01, 0.3, 6)
    limits = np.tile(widths[:, None, None] * [-1, 1], (1, 4, 1))
    far = IKTargets.points([3], [0.2, 0.1, 0.3], np.full((6, 1, 3), 9.0))
    poses = solve_ik(skeleton, far, np.zeros((6, 4)), limits=limits)
    assert np.abs(poses).max(axis=1) == pytest.approx(widths)
    with pytest.raises(ValueError, match="the same in every frame"):
        solve_ik(skeleton, far, np.zeros((6, 4)), limits=limits, cutoff=0.1)
