from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinograph
from kinograph.mechanics import forward_kinematics, is_ball, joint_positions, nearest_angles
from kinograph.testing import run_node
from kinograph_compose import mirror
from support import puppet, rigs

FLIP = np.diag([-1.0, 1, 1])


def restless(edit=rigs.plain, seed=0):
    """A walk in which every joint also moves in a way of its own."""
    motion, random = rigs.edit_rig(puppet.walk(30.0, seconds=2), edit), np.random.default_rng(seed)
    rates, phases, biases = random.uniform(-1, 1, (3, motion.skeleton.dof_count))
    noise = 0.2 * np.sin(6 * rates * motion.times[:, None] + 3 * phases) + 0.1 * biases
    return motion.with_poses(motion.poses + noise * ~motion.skeleton.dof_slides)


def twins_by_name(skeleton):
    swaps = {"Left": "Right", "SkirtL": "SkirtR", "HairL": "HairR", "foot_l": "foot_r", "hand_l": "hand_r"}
    swaps |= {other: one for one, other in swaps.items()}
    other = [next((name.replace(a, b) for a, b in swaps.items() if a in name), name) for name in skeleton.names]
    return [skeleton.names.index(name) if name in skeleton.names else None for name in other]


def reframed(motion, frames):
    """The same world positions, with each ball joint's frame turned by its matrix. Also the matrices that were used."""
    skeleton, poses, used = motion.skeleton, motion.poses.copy(), np.tile(np.eye(3), (len(frames) + 1, 1, 1))
    world = forward_kinematics(skeleton, motion.poses, [*range(skeleton.joint_count), -1]).rotations
    axes = skeleton.dof_axes.copy()
    for joint, parent in enumerate(skeleton.parents):
        turns = skeleton.turns(joint)
        used[joint] = frames[joint] if is_ball(skeleton, joint) else used[parent]
        if is_ball(skeleton, joint):
            local = (world[:, parent] @ used[parent]).swapaxes(1, 2) @ world[:, joint] @ used[joint]
            poses[:, turns] = nearest_angles(axes[turns], local, 0 * poses[:, turns])
        else:
            axes[turns] = axes[turns] @ used[parent]
    offsets = np.einsum("ja,jab->jb", skeleton.offsets, used[skeleton.parents])
    return replace(motion, skeleton=replace(skeleton, offsets=offsets, dof_axes=axes), poses=poses), used[:-1]


def check(motion, twins, frames=None, tolerance=1e-6):
    """Positions are mirrored, and so are the rotations of the rig before it was `reframed`. Twice gives the source."""
    skeleton, result = motion.skeleton, mirror(motion, axis="x")
    assert result.skeleton is skeleton
    ours = [joint for joint, twin in enumerate(twins) if twin is not None]
    theirs = [twins[joint] for joint in ours]
    before, after, again = (forward_kinematics(skeleton, m.poses) for m in (motion, result, mirror(result, axis="x")))
    assert np.abs(after.positions[:, ours] - before.positions[:, theirs] @ FLIP).max() < tolerance
    np.testing.assert_allclose(again.rotations, before.rotations, atol=1e-6)
    np.testing.assert_allclose(again.positions, before.positions, atol=1e-6)
    if frames is not None:
        old, new = (placed.rotations @ frames.swapaxes(-1, -2) for placed in (before, after))
        assert np.abs(new[:, ours] - FLIP @ old[:, theirs] @ FLIP).max() < 1e-6
    return result


def hinges(joints, add):
    for side, x in ("Left", 1), ("Right", -1):
        slanted = {"Leg": [[0.94, 0.34 * x, 0]], "ForeArm": [[x, 0, 0]], "Foot": [[1, 0.3 * x, 0], [0, 0, 1]]}
        for part, axes in (slanted | {"Hand": [[0, 1, 0]], "Shoulder": np.empty((0, 3))}).items():
            joint = joints[side + part]
            joint["axes"] = axes / np.linalg.norm(axes, axis=1, keepdims=True)
            joint["slides"], joint["values"] = joint["slides"][: len(axes)], joint["values"][:, : len(axes)]


@pytest.mark.parametrize("edit", [*rigs.KINDS, hinges])
@pytest.mark.parametrize("rename", [lambda motion: motion, rigs.nameless], ids=["named", "nameless"])
def test_any_rig_is_mirrored_exactly(edit, rename):
    motion = restless(edit)
    twins = twins_by_name(motion.skeleton)
    if edit is rigs.ik_targets_and_a_sword:
        twins = [
            None if "sword" in name.lower() else twin for name, twin in zip(motion.skeleton.names, twins, strict=True)
        ]
    check(rename(motion), twins, np.eye(3))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("edit", [rigs.fingers_and_face, hinges])
def test_frames_may_follow_any_convention(edit, seed):
    """Each frame is turned by quarter turns, and its twin's likewise but for a half turn, as rigging tools do."""
    motion, random = restless(edit, seed), np.random.default_rng(seed)
    twins, quarters = twins_by_name(motion.skeleton), Rotation.create_group("O").as_matrix().round()
    frames = quarters[random.integers(24, size=len(twins))]
    for joint, twin in enumerate(twins):
        if twin > joint:
            frames[twin] = FLIP @ frames[joint] @ [FLIP, -np.eye(3), np.diag([1, 1, -1])][seed % 3]
    turned, used = reframed(motion, frames)
    check(rigs.nameless(turned), twins, used)


@pytest.mark.parametrize("seed", range(4))
def test_positions_are_right_whatever_the_rest_pose(seed):
    motion = restless(rigs.fingers_and_face, seed)
    frames = Rotation.random(motion.skeleton.joint_count, random_state=seed).as_matrix()
    check(reframed(motion, frames)[0], twins_by_name(motion.skeleton), tolerance=1e-4)


def test_one_knee_may_be_bent_at_rest():
    def bent(joints, add):
        hinges(joints, add)
        joints["LeftForeArm"]["values"] = joints["LeftForeArm"]["values"] - 0.8
        for name in "LeftHand", "LeftHand tip":
            joints[name]["offset"] = Rotation.from_rotvec([0.8, 0, 0]).apply(joints[name]["offset"].copy())
        joints["LeftHand"]["axes"] = Rotation.from_rotvec([0.8, 0, 0]).apply(joints["LeftHand"]["axes"])

    motion = restless(bent)
    check(motion, twins_by_name(motion.skeleton))


def test_a_head_that_stays_turned_is_a_pose_and_not_a_frame():
    motion = restless()
    poses = motion.poses.copy()
    poses[:, motion.skeleton.turns(motion.skeleton.index("Head"))] = [0, 0, 1.5]
    check(motion.with_poses(poses), twins_by_name(motion.skeleton), np.eye(3))


def test_unequal_sides_are_remarked_on():
    def unequal(joints, add):
        joints["LeftFoot"]["offset"] = joints["LeftFoot"]["offset"] * 1.05 + [0.02, 0, 0.01]
        add("Watch", "LeftForeArm", (0.02, -0.2, 0), wobble=0.1)

    motion = restless(unequal)
    twins = [
        None if name == "Watch" else t
        for name, t in zip(motion.skeleton.names, twins_by_name(motion.skeleton), strict=True)
    ]
    lone, differ = check(motion, twins, tolerance=0.023).origin.remarks
    assert "Watch" in lone
    assert "up to 2.2 cm" in differ


def test_by_default_the_body_keeps_facing_its_way():
    motion = puppet.standing()
    poses = motion.poses.copy()
    poses[:, :4] += [1, 0, 2, np.pi / 2]
    turned = motion.with_poses(poses)
    before, after = (joint_positions(motion.skeleton, m.poses) for m in (turned, run_node(mirror, turned)))
    np.testing.assert_allclose(after, before[:, twins_by_name(motion.skeleton)] * [1, 1, -1], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "left", "right", "tolerance"),
    [
        ("bvh/cmu_02_01_walk.bvh", "LeftHand", "RightHand", 0.02),
        ("bvh/accad_male1_run.bvh", "LeftToeBase", "RightToeBase", 0.01),
        ("bvh/cmu_02_03_run_iclone.bvh", "CC_Base_L_Index3", "CC_Base_R_Index3", 0.002),
        ("bvh/cmu_run_jump_daz.bvh", "lHand", "rHand", 0.002),
        ("bvh/mass_backflip.bvh", "Character1_LeftHand", "Character1_RightHand", 0.001),
        ("bvh/dog_walk_run.bvh", "b_LeftHand", "b_RightHand", 1e-6),
        ("amc/cmu_16_35_run.amc", "ltoes", "rtoes", 0.02),
        ("gltf/fox.glb#Walk", "b_LeftHand_011", "b_RightHand_08", 1e-3),
    ],
)
def test_real_rigs_with_and_without_their_names(data, name, left, right, tolerance):
    motion = kinograph.call("formats.read", file=data / name).motion
    joints = list(map(motion.skeleton.index, (left, right)))
    motion = replace(motion, poses=motion.poses[motion.lead_in :], lead_in=0)
    twins = [dict(zip(joints, joints[::-1], strict=True)).get(joint) for joint in range(motion.skeleton.joint_count)]
    named, nameless = (check(one, twins, tolerance=tolerance) for one in (motion, rigs.nameless(motion)))
    np.testing.assert_allclose(named.poses, nameless.poses, atol=1e-9)
