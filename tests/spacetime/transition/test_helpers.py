"""What becomes of a rig's weightless joints in a transition."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinograph.mechanics import forward_kinematics, joint_positions
from kinograph_compose import MotionUnit
from support import gestures, strolling
from support.rigs import edit_rig
from support.transitions import joined


def game_rig(motion):
    """With a root marker on the floor, about which the hips sway, and an IK target on the left foot."""
    rig = motion.skeleton
    positions, rotations = forward_kinematics(rig, motion.poses, [rig.index("Hips"), rig.index("LeftFoot")])
    marker = positions[:, 0] * [0, 0, 1]

    def edit(joints, add):
        add("Reference", None, (0, 0, 0), path=marker)
        add("ik_foot", "Reference", (0, 0, 0), path=positions[:, 1] - marker)
        joints["ik_foot"]["values"][:, 3:] = Rotation.from_matrix(rotations[:, 1]).as_euler("XYZ")
        hips = joints["Hips"]
        hips["parent"], hips["values"] = "Reference", hips["values"] - np.pad(marker, ((0, 0), (0, 3)))

    return edit_rig(motion, edit)


def by_node(first, second):
    return joined(first, second, duration=1.2).motion


def by_expression(first, second):
    unit = MotionUnit(first)
    return unit.concatenate(1.2, MotionUnit(second, onto=unit)).sp().motion()


@pytest.mark.parametrize("join", [by_node, by_expression])
def test_an_ik_target_keeps_to_its_foot_and_a_root_marker_to_the_hips(join):
    motion = join(game_rig(strolling.stroll()), game_rig(gestures.bow()))
    joints = [motion.skeleton.index(name) for name in ("ik_foot", "LeftFoot", "Reference", "Hips")]
    positions, rotations = forward_kinematics(motion.skeleton, motion.poses, joints)
    assert np.abs(positions[:, 0] - positions[:, 1]).max() < 1e-6
    assert np.abs(rotations[:, 0] - rotations[:, 1]).max() < 1e-6
    assert np.abs(positions[:, 2] - positions[:, 3])[:, 2].max() < 0.02
    assert np.ptp(positions[:, 2, 1]) < 0.01


def test_a_chain_of_foot_controls_keeps_to_the_ankle(data):
    clip = joined("kenney_character_maya.fbx", "accad_male1_walk.bvh")
    rig, poses = clip.motion.skeleton, clip.motion.poses[clip.join.start : clip.join.end]
    for side in "Left", "Right":
        target, ankle = joint_positions(rig, poses, [rig.index(f"{side}FootIK"), rig.index(f"{side}Foot")]).swapaxes(
            0, 1
        )
        assert np.linalg.norm(target - ankle, axis=1).max() < 0.04
