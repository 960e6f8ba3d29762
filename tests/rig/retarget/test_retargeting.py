import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinograph
from kinograph import InputError
from kinograph.mechanics import forward_kinematics, joint_positions, nearest_angles
from kinograph.model import Motion
from kinograph_formats import bvh_bytes, read_bvh
from kinograph_physics import detect_contacts
from kinograph_rig import make_body
from kinograph_rig._character.human import read_human
from kinograph_rig._retarget.reduction import reduce_motion
from kinograph_rig._retarget.retargeting import retarget_motion
from support import puppet, rigs
from support.clips import REAL, audited
from support.validity import planted

MODEL = Path(__file__).parents[3] / "characters" / "human44.toml"
HUMAN = read_human(MODEL)
LIMBS = [
    f"{s}_{part}" for s in ("left", "right") for part in ("thigh", "shank", "foot", "upper_arm", "forearm", "hand")
]


def limb_joints(motion):
    parts = make_body(motion).parts
    return joint_positions(motion.skeleton, motion.poses[motion.lead_in :], [parts[part] for part in LIMBS])


def bones(motion):
    vectors = np.diff(limb_joints(motion).reshape(-1, 4, 3, 3), axis=2)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def degrees_between(first, second):
    return np.degrees(np.arccos(np.clip((first * second).sum(axis=-1), -1, 1)))


def tangled(motion, seed):
    """The same motion with every joint's axes turned at random, so that the zero pose is no pose at all."""
    skeleton, poses = motion.skeleton, motion.poses.copy()
    turns = np.concatenate([Rotation.random(skeleton.joint_count, rng=seed).as_matrix(), np.eye(3)[None]])
    world = forward_kinematics(skeleton, poses, [*range(skeleton.joint_count), -1]).rotations @ turns
    for joint in np.unique(skeleton.dof_joints):
        dofs, local = skeleton.turns(joint), world[:, skeleton.parents[joint]].mT @ world[:, joint]
        poses[:, dofs] = nearest_angles(skeleton.dof_axes[dofs], local, 0 * poses[:, dofs])
    offsets = np.einsum("jba,jb->ja", turns[skeleton.parents], skeleton.offsets)
    return Motion(replace(skeleton, offsets=offsets), poses, motion.fps)


def retargeted(motion, rig):
    body = make_body(motion)
    return retarget_motion(motion, body, detect_contacts(motion, body), rig, make_body(rig)).motion


def still(skeleton):
    return Motion(skeleton, np.zeros((1, skeleton.dof_count)), 30)


def test_the_model_has_the_papers_dofs_and_mirrored_sides():
    skeleton = HUMAN.skeleton
    assert skeleton.dof_count == 44 and np.isfinite(HUMAN.limits).all(axis=1).sum() == 38
    rng = np.random.default_rng(0)
    pose = np.zeros(44)
    for name in (name for name in HUMAN.dof_names if name.startswith("left_")):
        pair = [HUMAN.dof(name), HUMAN.dof(name.replace("left_", "right_"))]
        pose[pair] = rng.uniform(*HUMAN.limits[pair[0]])
        assert np.array_equal(*HUMAN.limits[pair])
    places = dict(zip(skeleton.names, joint_positions(skeleton, pose[None])[0], strict=True))
    for name in (name for name in places if name.startswith("left_")):
        assert np.allclose(places[name] * [-1, 1, 1], places[name.replace("left_", "right_")])


@pytest.mark.parametrize("kind", rigs.KINDS)
def test_any_kind_of_rig_reduces_to_its_own_joints(kind):
    motion = rigs.nameless(rigs.edit_rig(puppet.keyframed_jump(), kind))
    reduced, distances, _ = reduce_motion(motion, make_body(motion), HUMAN)
    misses = np.linalg.norm(limb_joints(reduced) - limb_joints(motion), axis=2)
    assert misses.mean() < 0.002
    assert np.allclose(misses.T, [distances[part] for part in LIMBS], atol=1e-9)


def test_the_reduced_angles_do_not_depend_on_the_rigs_axes():
    motion = puppet.keyframed_jump()
    first, second = (reduce_motion(m, make_body(m), HUMAN).motion.poses for m in (motion, tangled(motion, 3)))
    for name in "left_knee", "right_elbow", "left_hip_twist", "right_ankle_flex", "left_wrist_twist", "neck_twist":
        assert np.abs(first - second)[:, HUMAN.dof(name)].max() < np.radians(8), name


def test_a_knee_that_bends_backwards_is_held_at_its_limit_and_reported():
    motion = puppet.standing()
    poses, knee = motion.poses.copy(), motion.skeleton.turns(motion.skeleton.index("LeftLeg")).start
    poses[-8:, knee] = -0.5
    reduced, distances, _ = reduce_motion(motion.with_poses(poses), make_body(motion), HUMAN)
    assert reduced.poses[-1, HUMAN.dof("left_knee")] == 0
    assert distances["left_shank"][-1] > 0.04 > 0.01 > distances["left_shank"][0]


@pytest.mark.parametrize("name", [name for name in REAL if name.startswith(("cmu", "accad"))])
def test_real_clips_reduce_within_limits_and_without_flips(data, name):
    motion = read_bvh(data / "bvh" / f"{name}.bvh")
    reduced = reduce_motion(motion, make_body(motion), HUMAN).motion
    assert reduced.frame_count == motion.frame_count
    assert np.linalg.norm(limb_joints(reduced) - limb_joints(motion), axis=2).mean() < 0.015
    assert ((reduced.poses >= HUMAN.limits[:, 0]) & (reduced.poses <= HUMAN.limits[:, 1])).all()
    assert np.degrees(np.abs(np.diff(reduced.poses[motion.lead_in :, 6:], axis=0))).max() < 45


@pytest.mark.parametrize("seed", range(3))
def test_retargeting_onto_the_same_body_in_other_axes_twists_nothing(seed):
    motion = puppet.walk(seconds=2)
    expected = tangled(motion, seed)
    result = retargeted(motion, expected)
    ours, theirs = (
        forward_kinematics(m.skeleton, m.poses, np.unique(m.skeleton.dof_joints)) for m in (result, expected)
    )
    assert np.degrees(Rotation.from_matrix(ours.rotations.mT @ theirs.rotations).magnitude()).max() < 10
    assert np.abs(ours.positions - theirs.positions).max() < 0.03


@pytest.mark.parametrize("kind", rigs.KINDS)
def test_feet_stay_planted_on_any_kind_of_rig_with_other_proportions(kind):
    def stretch(joints, add):
        for side in "Left", "Right":
            for name, factor in {"UpLeg": 1.5, "Leg": 0.7, "Foot": 0.9, "Toe": 1.3, "ForeArm": 0.85}.items():
                joints[side + name]["offset"] = joints[side + name]["offset"] * factor
        kind(joints, add)

    motion = puppet.walk(seconds=2)
    result = retargeted(motion, rigs.edit_rig(puppet.keyframed_jump(), stretch))
    speeds, depths = planted(audited(result, floor=0.0))
    assert len(speeds) > 100 and speeds.mean() < 0.005 and np.abs(depths).mean() < 0.003
    assert degrees_between(bones(result), bones(motion)).mean() < 4


def test_a_t_pose_with_no_animation_bends_its_elbows_forwards_and_turns_its_palms_in():
    def raise_arms(joints, add):
        for side, x in ("Left", 1), ("Right", -1):
            for name in "ForeArm", "Hand", "Hand tip":
                joints[side + name]["offset"] = joints[side + name]["offset"][[1, 0, 2]] * -x

    motion = puppet.walk(seconds=1)
    result = retargeted(motion, still(rigs.edit_rig(motion, raise_arms).skeleton))
    assert degrees_between(bones(result), bones(motion)).max() < 6
    for name in "LeftArm", "LeftForeArm", "LeftHand":  # Forward in the T is forward with the arms down.
        ours, theirs = (forward_kinematics(m.skeleton, m.poses, [m.skeleton.index(name)]) for m in (result, motion))
        assert degrees_between(ours.rotations[..., 2], theirs.rotations[..., 2]).max() < 6


def test_a_foot_that_pivots_is_not_held_by_both_ends():
    count = 90
    yaw = 120 * np.clip(np.linspace(-0.5, 1.5, count), 0, 1)
    motion = puppet.standing(count)
    poses = motion.poses.copy()
    poses[:, 3] += np.radians(yaw)
    toe = motion.skeleton.index("LeftToe")
    poses[:, :3] -= (
        joint_positions(motion.skeleton, poses, [toe])[:, 0] - joint_positions(motion.skeleton, poses[:1], [toe])[0]
    )
    result = retargeted(motion.with_poses(poses), puppet.keyframed_jump())
    foot = [motion.skeleton.index("LeftFoot")]
    ours, theirs = (forward_kinematics(motion.skeleton, p, foot).rotations[..., 2] for p in (result.poses, poses))
    assert degrees_between(ours, theirs).max() < 15


@pytest.mark.parametrize("onto", ["bvh/cmu_02_01_walk.bvh", "bvh/rokoko_dance.bvh", "gltf/cesium_man.glb"])
def test_the_accad_walk_keeps_its_feet_on_real_rigs_and_goes_on_through_repair(data, tmp_path, onto):
    walk, settings = data / "bvh" / "accad_male1_walk.bvh", {"cache": tmp_path / "cache", "pictures": False, "jobs": 0}
    assert kinograph.run("retarget", clips=walk, onto=data / onto, out=tmp_path, **settings).ok
    written = tmp_path / f"{walk.stem}{Path(onto).suffix}"
    result = kinograph.call("formats.read", file=written).motion
    assert result.skeleton.names == kinograph.call("formats.read", file=data / onto).motion.skeleton.names
    assert (result.frame_count, result.fps) == (183, 30)
    assert planted(audited(result))[0].mean() < 0.02 < planted(audited(read_bvh(walk)))[0].mean()
    assert degrees_between(bones(result), bones(read_bvh(walk))).mean() < 3
    repair = kinograph.run("repair", clips=f"{written}#{walk.stem}" if onto.endswith("glb") else written, **settings)
    assert repair["after_audit"].score >= max(repair["audit"].score, 95)


def test_reduce_writes_hinges_and_each_joints_error(tmp_path):
    assert kinograph.run("reduce", out=tmp_path, cache=tmp_path / "cache", pictures=False, jobs=0).ok
    reduced, record = (
        read_bvh(tmp_path / "keyframed_jump.bvh"),
        json.loads((tmp_path / "keyframed_jump.json").read_text()),
    )
    source = read_bvh(MODEL.with_name("keyframed_jump.bvh"))
    for name in "left_shank", "right_forearm":
        assert (np.ptp(reduced.poses[:, reduced.skeleton.turns(reduced.skeleton.index(name))], axis=0) > 0).sum() == 1
    misses = np.linalg.norm(limb_joints(reduced) - limb_joints(source), axis=2).mean(axis=0)
    assert np.allclose(misses, [record["joints"][part]["mean_error"] for part in LIMBS], atol=2e-6)
    assert record["joints"]["left_shank"]["source"] == "LeftLeg"


def test_what_is_no_humanoid_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"luxo\.toml: this needs a humanoid"):
        kinograph.call("rig.read_rig", file=MODEL.with_name("luxo.toml"))
    with pytest.raises(InputError, match=r'human\.toml: a model needs .* no "chest"'):
        read_human(MODEL.with_name("human.toml"))

    def one_armed(joints, add):
        joints["LeftShoulder"]["parent"] = "gone"

    (tmp_path / "odd.bvh").write_bytes(bvh_bytes(rigs.edit_rig(puppet.standing(), one_armed)))
    result = kinograph.run("reduce", clips=tmp_path / "odd.bvh", cache=tmp_path / "cache", pictures=False, jobs=0)
    assert "odd.bvh: this needs a humanoid" in result.clips[0].error
