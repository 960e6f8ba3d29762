"""The foot lock, on puppets whose faults are known. Slip and depth are measured by `support.validity`."""

import numpy as np
import pytest

from kinograph import InputError
from kinograph.contact import lock_feet
from kinograph.mechanics import forward_kinematics, joint_positions
from support import puppet, rigs
from support.clips import audited
from support.validity import acceleration, planted


def skating(depth=0.0, **walk):
    motion = puppet.walk(seconds=3, **walk)
    poses = motion.poses.copy()
    poses[:, :3] += 0.04 * np.column_stack([np.cos(3 * motion.times), 0 * motion.times, np.sin(3 * motion.times)])
    poses[:, 1] -= depth
    return motion.with_poses(poses)


@pytest.mark.parametrize("kind", rigs.KINDS)
@pytest.mark.parametrize("fps", [30.0, 120.0])
def test_skating_sunk_feet_stand_still_on_the_floor_without_a_pop(kind, fps):
    clip = audited(rigs.edit_rig(skating(0.03, fps=fps), kind), floor=0)
    locked = lock_feet(*clip[:3])
    (slips, depths), (new_slips, new_depths) = planted(clip), planted(clip._replace(motion=locked))
    assert slips.mean() > 0.1 and np.median(depths) > 0.01
    assert new_slips.mean() < 0.01 and np.percentile(np.abs(new_depths), 90) < 0.004
    assert acceleration(clip, locked) < 1.15 * acceleration(clip, clip.motion)


def test_only_the_named_leg_bends():
    clip = audited(skating())
    locked, skeleton = lock_feet(*clip[:3], parts=["left_foot"]), clip.motion.skeleton
    changed = {skeleton.names[j] for j in skeleton.dof_joints[(locked.poses != clip.motion.poses).any(axis=0)]}
    assert {"LeftUpLeg", "LeftLeg", "LeftFoot"} <= changed <= {"LeftUpLeg", "LeftLeg", "LeftFoot", "LeftToe"}
    with pytest.raises(InputError, match='Did you mean "left_foot"'):
        lock_feet(*clip[:3], parts=["left_fot"])


@pytest.mark.parametrize("seconds", [1.0, 8.0])
def test_a_foot_that_pivots_on_its_toe_still_does(seconds):
    motion = puppet.standing(round(seconds * puppet.standing().fps))
    poses, (foot, toe) = motion.poses.copy(), map(motion.skeleton.index, ("LeftFoot", "LeftToe"))
    poses[:, 3] += np.radians(90) * np.linspace(0, 1, len(poses))
    toes = joint_positions(motion.skeleton, poses, [toe])[:, 0]
    poses[:, :3] -= toes - toes[0]
    locked = lock_feet(*audited(motion.with_poses(poses))[:3], parts=["left_foot"])
    ours, theirs = (forward_kinematics(motion.skeleton, p, [foot]).rotations[:, 0, :, 2] for p in (locked.poses, poses))
    assert np.degrees(np.arccos((ours * theirs).sum(axis=1).min())) < 12


@pytest.mark.parametrize("frames", [1, 2, 3])
def test_a_few_frames_of_standing_stay_as_they_are(frames):
    clip = audited(puppet.standing(frames))
    assert np.abs(lock_feet(*clip[:3]).poses - clip.motion.poses).max() < 0.02
