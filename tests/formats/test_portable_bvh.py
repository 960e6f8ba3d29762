"""BVH for motions that came from elsewhere, as pybvh and our own reader see it."""

import re
from dataclasses import replace

import numpy as np
import pybvh
import pytest
from scipy.spatial.transform import Rotation

import kinograph
from kinograph.mechanics import joint_positions, nearest_angles
from kinograph.model import Motion, Origin, Skeleton
from kinograph_formats import bvh_bytes, read_bvh
from support.trees import random_tree


def channels(motion):
    """Each joint's channel names and columns, by its name in the file."""
    header, _, rows = bvh_bytes(motion).decode().partition("Frame Time:")
    found = re.findall(r"(?:ROOT|JOINT) (.*)\s+\{\s+OFFSET.*\s+CHANNELS \d+(.*)", header)
    columns = iter(np.loadtxt(rows.splitlines()[1:]).T)
    return {name: {kind: next(columns) for kind in kinds.split()} for name, kinds in found}


@pytest.mark.parametrize("seed", range(6))
def test_any_tree_is_written_in_its_unit_and_up_axis(tmp_path, seed):
    rng, up = np.random.default_rng(seed), ["y", "z", "-x"][seed % 3]
    skeleton = random_tree(rng, 9)[0]
    skeleton = replace(
        skeleton,
        names=("a b", "a_b", "a_b_2", "world", "", '{"x"}', "腕", "End Site", "x\ny"),
        parents=np.where(np.arange(9) == seed, -1, skeleton.parents),
    )
    origin = Origin("glb", 0.0254, up)
    motion = Motion(skeleton, rng.normal(size=(6, skeleton.dof_count)) * 0.3, 24, origin=origin)
    (path := tmp_path / "clip.bvh").write_bytes(bvh_bytes(motion))
    back, layout = read_bvh(path, unit="inch", up=up), channels(motion)
    names = ["a_b", "a_b_3", "a_b_2", "world", "joint", "_x_", "腕", "End_Site", "x_y"]
    found = joint_positions(back.skeleton, back.poses, list(map(back.skeleton.index, names)))
    np.testing.assert_allclose(found, joint_positions(skeleton, motion.poses), atol=1e-6)
    assert (path.read_bytes().count(b"ROOT"), len(layout)) == (1, 9 + bool(seed))
    for kinds in map(list, layout.values()):
        assert kinds[:-3] in ([], ["Xposition", "Yposition", "Zposition"])
        assert sorted(kinds[-3:]) == ["Xrotation", "Yrotation", "Zrotation"]


@pytest.mark.parametrize("seed", range(4))
def test_a_slanted_hinge_is_one_varying_channel(tmp_path, seed):
    rng = np.random.default_rng(seed)
    skeleton = random_tree(rng, 8, hinges_only=True)[0]
    motion = Motion(skeleton, np.linspace(0, rng.uniform(4, 9, 8), 30), 30)
    for joint, name in enumerate(skeleton.names):
        spans = sorted(np.ptp(values) for values in channels(motion)[name].values())
        assert (spans[-2], spans[-1]) == pytest.approx((0, np.degrees(motion.poses[-1, joint])), abs=2e-6)
    (path := tmp_path / "clip.bvh").write_bytes(bvh_bytes(motion))
    theirs = pybvh.read_bvh_file(path, world_up="+y")
    order = [[node.name for node in theirs.nodes].index(name) for name in skeleton.names]
    np.testing.assert_allclose(
        theirs.node_positions()[:, order] / 100, joint_positions(skeleton, motion.poses), atol=1e-6
    )


def test_a_ball_joint_takes_the_slant_of_the_hinge_below_it():
    axes = np.vstack([np.eye(3), [np.cos(0.3), np.sin(0.3), 0]])
    offsets = [(0, 1, 0), (0.1, 0, 0), *[0.4 * np.array([np.sin(0.3), -np.cos(0.3), 0])] * 2]
    leg = Skeleton(("pelvis", "hip", "knee", "knee tip"), [-1, 0, 1, 2], offsets, [1, 1, 1, 2], axes, [False] * 4)
    knee = channels(Motion(leg, [[0, 0, 0, 0], [0, 0, 0, 1]], 30))["knee"]
    assert {kind: values[1] for kind, values in knee.items() if values.any()} == {"Xrotation": 57.29578}


@pytest.mark.parametrize("axis", range(3))
def test_a_joint_that_tumbles_through_gimbal_lock_gets_an_order_that_does_not_flip(axis):
    times, axes = np.linspace(0, 1, 200), np.eye(3)[[0, 2, 1]]
    turns = Rotation.from_rotvec(np.outer(12 * times, np.eye(3)[axis])) * Rotation.from_rotvec([0.01, 0.02, 0.01])
    angles = nearest_angles(axes, turns.as_matrix(), np.zeros((200, 3)))
    top = Skeleton(("top",), [-1], [(0, 0, 0)], [0] * 3, axes, [False] * 3)
    written = dict(list(channels(Motion(top, angles, 60))["top"].items())[3:])
    values = np.column_stack(list(written.values()))
    assert np.abs(np.diff(values, axis=0)).max() < 4
    assert (Rotation.from_euler("".join(k[0] for k in written), values, True) * turns.inv()).magnitude().max() < 1e-7


@pytest.mark.parametrize("name", ["gltf/robot_expressive.glb", "fbx/kenney_character_maya.fbx"])
def test_a_game_rig_with_pole_targets_reads_back_upright(data, tmp_path, name):
    motion = kinograph.call("formats.read", file=data / name).motion
    (tmp_path / "clip.bvh").write_bytes(bvh_bytes(motion))
    back = read_bvh(tmp_path / "clip.bvh").origin
    assert (back.unit, back.up) == (motion.origin.unit, "y")
