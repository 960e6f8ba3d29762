import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinograph import InputError
from kinograph.formats import Hints
from kinograph.mechanics import find_limb_pairs, forward_kinematics, is_ball, joint_positions
from kinograph.model import Origin
from kinograph.testing import sample
from kinograph_formats._conventions import TO_Y_UP
from kinograph_formats._node_tree.tree import NodeTree, rebase, world_matrices

AS_STATED = Hints(1.0, "y", None, 0)


def matrices(translations, rotations, scales=1.0):
    result = np.tile(np.eye(4), (len(rotations), 1, 1))
    result[:, :3, :3] = rotations * np.reshape(np.broadcast_to(scales, (len(rotations), 3)), (-1, 1, 3))
    result[:, :3, 3] = translations
    return result


def random_tree(seed, scales, count=9, frames=6):
    rng = np.random.default_rng(seed)
    label = rng.permutation(count)
    parents = [-1] * count
    for node in range(1, count):
        parents[label[node]] = int(label[rng.integers(node)])
    local = [
        matrices(rng.normal(size=3), Rotation.random(frames + 1, rng=rng).as_matrix(), scales(rng, frames + 1))
        for _ in parents
    ]
    world = np.array(world_matrices(parents, local))
    return NodeTree([f"n{node}" for node in range(count)], parents, ["bone"] * count, world[:, 0], world[:, 1:])


RIGID = {
    "none": lambda rng, count: 1.0,
    "uniform": lambda rng, count: rng.uniform(0.3, 3),
    "negative": lambda rng, count: rng.uniform(0.3, 3) * rng.choice([-1, 1], 3),
}
SCALES = RIGID | {
    "uneven": lambda rng, count: rng.uniform(0.3, 3, 3),
    "animated": lambda rng, count: rng.uniform(-2, 2, (count, 3)),
    "vanishing": lambda rng, count: rng.choice([0.0, 1, 1, 1], (count, 3)),
}


@pytest.mark.parametrize("scales", SCALES)
@pytest.mark.parametrize("seed", range(4))
def test_positions_are_exact_under_any_scale(scales, seed):
    tree = random_tree(seed, SCALES[scales])
    found = rebase(tree, 30, Origin("x"), Hints(0.01, "z"), "file")
    expected = tree.frames[list(found.nodes), :, :3, 3].swapaxes(0, 1) @ TO_Y_UP["z"].T * 0.01
    assert np.abs(joint_positions(found.motion.skeleton, found.motion.poses) - expected).max() < 1e-9


@pytest.mark.parametrize("scales", RIGID)
def test_a_rigid_tree_needs_no_slides_and_binds_carry_points(scales):
    tree = random_tree(5, RIGID[scales])
    found = rebase(tree, 30, Origin("x"), AS_STATED, "file")
    skeleton = found.motion.skeleton
    assert skeleton.dof_slides.sum() == 3
    assert all(is_ball(skeleton, joint) for joint in range(skeleton.joint_count))
    rest = joint_positions(skeleton, np.zeros((1, skeleton.dof_count)))[0]
    assert np.allclose(rest, tree.rest[list(found.nodes), :3, 3])
    positions, rotations = forward_kinematics(skeleton, found.motion.poses)
    for node in found.nodes:
        joint, bind = found.bind(node)
        carried = matrices(positions[:, joint], rotations[:, joint]) @ bind
        assert np.allclose(carried, tree.frames[node], atol=1e-8)


def test_only_the_rig_becomes_joints():
    scene = {
        "scene": (-1, "empty"), "armature": (0, "empty"), "hip": (1, "bone"), "between": (2, "empty"),
        "head": (3, "bone"), "top": (4, "empty"), "hat": (4, "mesh"), "dolly": (0, "empty"), "camera": (7, "other"),
        "floor": (0, "mesh"), "fan": (4, "mesh"),
    }  # fmt: skip
    parents, kinds = zip(*scene.values(), strict=True)
    spin = matrices([0, 1, 0], Rotation.from_rotvec(np.outer(range(5), [0.1, 0.2, 0])).as_matrix())
    world = world_matrices(parents, [spin if name in ("hip", "dolly", "fan") else spin[:1] for name in scene])
    tree = NodeTree(list(scene), parents, kinds, np.array([each[0] for each in world]), world)
    found = rebase(tree, 30, Origin("x"), Hints(), "file")
    skeleton = found.motion.skeleton
    assert skeleton.names == ("hip", "between", "head", "top", "fan")
    assert np.bincount(skeleton.dof_joints).tolist() == [6, 3, 3, 0, 3]
    assert [found.bind(node)[0] for node in (6, 9)] == [2, -1]


def person(unit=1.0, up="y", in_place=False, t_pose=False):
    """The sample clip as nodes under a still root, rounded as a file's are."""
    motion = sample()["motion"]
    skeleton, poses = motion.skeleton, motion.poses * ~(motion.skeleton.dof_slides & in_place)
    poses = np.vstack([np.zeros((1 + t_pose, skeleton.dof_count)), poses[12:]])
    positions, rotations = forward_kinematics(skeleton, poses)
    positions[..., 1] += in_place  # With its slides gone, the pelvis would be on the floor.
    back = TO_Y_UP[up].T
    world = [matrices(positions[:, j] @ back.T / unit, back @ rotations[:, j]) for j in range(skeleton.joint_count)]
    world = np.array([np.tile(np.eye(4), (len(poses), 1, 1)), *world], np.float32).astype(float)
    parents = [-1, *(skeleton.parents + 1).tolist()]
    return NodeTree(["floor", *skeleton.names], parents, ["bone"] * len(parents), world[:, 0], world[:, 1:])


def test_the_pelvis_slides_even_in_place_and_rounding_makes_no_slides():
    skeleton = rebase(person(in_place=True), 30, Origin("x"), Hints(), "file").motion.skeleton
    assert skeleton.dof_joints[skeleton.dof_slides].tolist() == [1, 1, 1]


def test_a_body_whose_legs_hang_from_the_spine_is_carried_by_its_pelvis():
    tree = person(in_place=True)
    pelvis = matrices(tree.frames[1, :, :3, 3] - [0, 0.1, 0], tree.frames[0, :, :3, :3])
    frames, parents = np.concatenate([tree.frames, [pelvis]]), [-1, len(tree.names), *tree.parents[2:], 0]
    tree = NodeTree([*tree.names, "low"], parents, [*tree.kinds, "bone"], frames[:, 0], frames)
    skeleton = rebase(tree, 30, Origin("x"), Hints(), "file").motion.skeleton
    assert {skeleton.names[joint] for joint in skeleton.dof_joints[skeleton.dof_slides]} == {"low"}


def test_a_target_that_hangs_above_the_body_can_follow_it():
    tree = person()
    frames = np.concatenate([tree.frames, tree.frames[:1]])
    tree = NodeTree([*tree.names, "target"], [*tree.parents, 0], [*tree.kinds, "bone"], frames[:, 0], frames)
    skeleton = rebase(tree, 30, Origin("x"), Hints(), "file").motion.skeleton
    assert {skeleton.names[joint] for joint in skeleton.dof_joints[skeleton.dof_slides]} == {tree.names[1], "target"}


def test_targets_in_a_group_can_follow_even_with_no_animation():
    tree = person()
    first, ends = len(tree.names), [tree.names.index(name) for name in ("LeftFoot", "RightHand", "LeftHand")]
    rest = tree.frames[[*range(first), 0, *ends], 0]
    names, parents = ["ik_root", "ik_foot_l", "ik_hand_gun", "ik_hand_l"], [0, first, first, first + 2]
    rig = NodeTree([*tree.names, *names], [*tree.parents, *parents], ["bone"] * len(rest), rest, rest[:, None])
    skeleton = rebase(rig, 30, Origin("x"), Hints(), "file").motion.skeleton
    assert {skeleton.names[joint] for joint in skeleton.dof_joints[skeleton.dof_slides]} == {"Hips", *names}


def test_pole_targets_do_not_pass_for_legs():
    tree = person()
    poles = np.stack([tree.frames[0]] * 4)
    poles[:, :, :3, 3] = np.array([[0.1, 0.5, 0.6], [0.1, 0.5, 0.8], [-0.1, 0.5, 0.6], [-0.1, 0.5, 0.8]])[:, None]
    frames, first = np.concatenate([tree.frames, poles]), len(tree.names)
    parents = [*tree.parents, 0, first, 0, first + 2]
    rig = NodeTree([*tree.names, *"abcd"], parents, ["bone"] * len(parents), frames[:, 0], frames)
    motion = rebase(rig, 30, Origin("x"), Hints(), "file").motion
    pairs = find_limb_pairs(motion.skeleton, joint_positions(motion.skeleton, motion.poses))
    assert [motion.skeleton.names[pair.base] for pair in pairs[:1]] == ["Hips"] and len(pairs) == 3


@pytest.mark.parametrize("only_controls", [False, True])
def test_feet_that_hang_from_the_root_are_put_on_their_legs(only_controls):
    tree = person()
    feet = [node for node, name in enumerate(tree.names) if name.endswith("Foot")]
    if only_controls:
        frames, names = np.concatenate([tree.frames, tree.frames[feet]]), [*tree.names, "FootIK.L", "FootIK.R"]
        loose = NodeTree(names, [*tree.parents, 0, 0], [*tree.kinds, "bone", "bone"], frames[:, 0], frames)
    else:
        parents = [0 if node in feet else parent for node, parent in enumerate(tree.parents)]
        loose = NodeTree(tree.names, parents, tree.kinds, tree.rest, tree.frames)
    found = rebase(loose, 30, Origin("x"), Hints(), "file")
    skeleton = found.motion.skeleton
    above = {name: skeleton.names[parent] for name, parent in zip(skeleton.names, skeleton.parents, strict=True)}
    assert (above["LeftFoot"], above["RightFoot"]) == ("LeftLeg", "RightLeg")
    assert not only_controls or above["FootIK.L"] == tree.names[0]
    expected = np.stack([loose.frames[node][:, :3, 3] for node in found.nodes], axis=1)
    assert np.abs(joint_positions(skeleton, found.motion.poses) - expected).max() < 1e-5


@pytest.mark.parametrize(("unit", "up", "expected"), [(1, "y", 1), (0.5, "y", 1), (0.01, "y", 0.01), (1, "z", 1)])
def test_what_the_file_states_is_kept_if_believable(unit, up, expected):
    origin = rebase(person(unit, up), 30, Origin("x"), Hints(), "file").motion.origin
    assert (origin.unit, origin.up) == (expected, up)
    assert ("unit" in origin.inferred, "up" in origin.inferred) == (expected != 1, up != "y")


def test_lead_in_and_hints():
    assert rebase(person(t_pose=True), 30, Origin("x"), Hints(), "file").motion.lead_in == 1
    motion = rebase(person(), 30, Origin("x"), Hints(0.1, "x", 50.0, 3), "file").motion
    assert (motion.origin.unit, motion.origin.up, motion.fps, motion.lead_in) == (0.1, "x", 50, 3)
    with pytest.raises(InputError, match="file: lead_in must be"):
        rebase(person(), 30, Origin("x"), Hints(lead_in=9999), "file")


def test_no_animation_gives_one_frame_at_rest():
    tree = person()
    still = NodeTree(tree.names, tree.parents, tree.kinds, tree.rest, tree.rest[:, None])
    motion = rebase(still, 30, Origin("x"), Hints(), "f").motion
    assert motion.poses.shape == (1, 3 * len(tree.names) + 3)
    assert not motion.poses.any()
