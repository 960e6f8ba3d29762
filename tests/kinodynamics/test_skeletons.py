"""Loose skeletons: any frame alone, the window, settings by part, feet, knees and the floor."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kinograph
import kinograph_kinodynamics as kd
from kinograph import InputError
from kinograph.mechanics import contact_positions, forward_kinematics, joint_positions
from kinograph.systems import Edits, Window
from kinograph.testing import run_node
from kinograph_physics import detect_contacts
from kinograph_rig import make_body

SAMPLES = Path(__file__).parents[2] / "characters"
REAL = ["amc/cmu_02_05_punch.amc", "bvh/cmu_10_03_kick_daz.bvh", "bvh/cmu_05_20_dance.bvh", "bvh/rokoko_dance.bvh"]


@functools.cache
def loaded(path):
    motion = kinograph.call("formats.read", file=str(path)).motion
    body = make_body(motion)
    return motion, body, detect_contacts(motion, body)


@pytest.fixture
def kick():
    return loaded(SAMPLES / "kick.bvh")


def loosened(clip, **settings):
    return kd.skeleton(*clip, **settings).simulate_fully()


def changes(clip, poses, part):
    return np.abs(poses - clip[0].poses)[:, clip[0].skeleton.turns(clip[1].parts[part])].max()


def roughness(points):
    return np.sqrt((np.diff(points, 3, axis=0) ** 2).sum(axis=2).mean())


def test_the_nodes_keep_the_contract(kick):
    system = run_node(kd.skeleton, *kick, tension={"arms": 0.3})
    window = run_node(kd.window, system)
    states = run_node(kd.simulate, system, window)
    measures, summary = run_node(kd.window_error, system, window, states)
    assert 0 < measures.figures["window_error"] < 0.001 < 0.05 < measures.figures["departure"]
    assert "over the threshold" not in summary.notes[0]
    assert np.array_equal(run_node(kd.to_motion, system, states).poses, states.values)


def test_a_window_that_is_too_short_is_reported(kick):
    system = kd.skeleton(*kick)
    window = kd.window(system, seconds=0.2)
    measures, summary = kd.window_error(system, window, kd.simulate(system, window))
    assert measures.figures["window_error"] > 0.01
    assert "over the threshold" in summary.notes[0]


@pytest.mark.parametrize("seconds", [0.0, 0.3, 1.0])
def test_a_frame_alone_or_in_any_order_equals_the_whole_clip(kick, seconds):
    system = kd.skeleton(replace(kick[0], lead_in=3), *kick[1:], sag=1)
    whole = kd.simulate(system, Window(seconds)).values
    order = np.random.default_rng(0).permutation(system.frame_count)
    assert np.abs(system.simulate(order, seconds) - whole[order]).max() < 1e-12
    for frame in range(system.frame_count):
        assert np.abs(system.simulate(np.array([frame]), seconds) - whole[frame]).max() < 1e-12
    assert np.array_equal(whole[:3], kick[0].poses[:3])


def test_an_edit_reaches_from_its_first_frame_to_a_window_after_its_last(kick):
    system, frames = kd.skeleton(*kick), np.arange(kick[0].frame_count)
    offsets = np.random.default_rng(0).normal(size=(6, kick[0].skeleton.dof_count)) * 0.05
    edited = system.edited(20, offsets).simulate(frames, 0.3)
    changed = np.flatnonzero((edited != system.simulate(frames, 0.3)).any(axis=1))
    assert (changed[0], changed[-1]) == (20, 25 + round(0.3 * system.fps))
    trials = Edits(20, np.tile(offsets, (len(frames), 1, 1)))
    assert np.abs(system.points(system.simulate(frames, 0.3, trials)) - system.points(edited)).max() < 1e-9


@pytest.mark.parametrize("name", REAL)
def test_the_chosen_window_matches_full_simulation_with_no_jitter(data, name):
    system = kd.skeleton(*loaded(data / name))
    window = kd.window(system)
    poses = kd.simulate(system, window).values, system.simulate_fully(), system.motion.poses
    ours, full, source = (system.points(states)[system.lead_in :] for states in poses)
    assert 0.00005 < np.linalg.norm(ours - full, axis=2).max() < window.threshold
    assert roughness(ours) < min(1.001 * roughness(full), roughness(source))
    short = system.points(kd.simulate(system, Window(0.3)).values)[system.lead_in :]
    assert roughness(short) < min(1.1 * roughness(full), roughness(source))


def test_more_tension_is_nearer_to_the_source_and_all_of_it_is_the_source(kick):
    system = kd.skeleton(*kick)
    source = system.points(kick[0].poses)
    gaps = [np.abs(system.points(loosened(kick, tension=t)) - source).max() for t in (0, 0.5, 0.9, 0.9999)]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 1e-4
    stiff = kd.skeleton(*kick, tension=1)
    assert np.array_equal(kd.simulate(stiff, kd.window(stiff)).values, kick[0].poses)


def test_an_arm_lags_overshoots_and_settles():
    motion, body, _ = loaded(SAMPLES / "wave.bvh")
    dof = motion.skeleton.turns(body.parts["left_upper_arm"]).start
    poses = np.tile(motion.poses[0], (90, 1))
    poses[:, dof] += 0.5 * np.clip((np.arange(90) - 10) / 5, 0, 1)
    raised = {}
    for damping in 0.5, 2:
        followed = kd.skeleton(motion.with_poses(poses), body, damping=damping).simulate_fully()
        raised[damping] = (followed[:, dof] - poses[0, dof]) / 0.5
    assert raised[0.5][15] < 0.9 < 1.02 < raised[0.5].max()
    assert raised[2].max() <= 1 + 1e-6
    assert raised[0.5][-1] == pytest.approx(1, abs=1e-4)


def test_a_held_pose_sags_only_under_gravity():
    motion, body, _ = loaded(SAMPLES / "wave.bvh")
    held, hand = motion.with_poses(motion.poses[[12] * 60]), [body.parts["right_hand"]]
    ends = [kd.skeleton(held, body, sag=gravity).simulate_fully()[-1] for gravity in (0, 1)]
    source, weightless, sagging = joint_positions(motion.skeleton, [held.poses[0], *ends], hand)[:, 0, 1]
    assert weightless == pytest.approx(source, abs=1e-9)
    assert sagging < source - 0.005


def test_the_narrowest_name_in_a_table_holds(kick):
    poses = loosened(kick, tension={"left_hand": 1, "arms": 0.2, "default": 1, "RightFore*": 1})
    assert min(changes(kick, poses, part) for part in ("left_upper_arm", "left_forearm", "right_upper_arm")) > 0.01
    assert max(changes(kick, poses, part) for part in ("left_hand", "right_forearm", "head", "left_thigh")) == 0


def test_the_root_gives_only_if_it_is_named(kick):
    assert changes(kick, loosened(kick, tension=0), "pelvis") == 0
    assert changes(kick, loosened(kick, tension={"root": 0.5}, plant=False), "pelvis") > 0.01


def test_bad_names_and_frames_are_explained(kick):
    with pytest.raises(InputError, match=r'tension names "amrs".*arms'):
        kd.skeleton(*kick, tension={"amrs": 0.2})
    with pytest.raises(InputError, match="weighs nothing"):
        kd.skeleton(*kick, damping={"left_toe": 0.2})
    system = kd.skeleton(*kick)
    with pytest.raises(InputError, match="from 0 to"):
        kd.simulate(system, Window(0.3), frames=[system.frame_count])
    with pytest.raises(InputError, match=r"needs all \d+ frames"):
        kd.to_motion(system, kd.simulate(system, Window(0.3), frames=[2]))


def test_planted_points_stay_and_loose_ones_keep_above_the_floor(data):
    motion, body, contacts = clip = loaded(data / REAL[3])
    system = kd.skeleton(*clip, tension=0.1, sag=1, plant=False)
    poses = (
        motion.poses,
        loosened(clip, tension=0.1),
        system.simulate_fully(),
        replace(system, floors=None).simulate_fully(),
    )
    source, planted, ours, unsupported = (contact_positions(motion.skeleton, body, states) for states in poses)
    assert np.abs(planted - source)[contacts.touching].max() < 1e-9
    lowest = np.minimum(contacts.floor_under(source) + [point.radius for point in body.points], source[..., 1])
    assert (lowest - ours[..., 1]).max() < 0.015 < 0.03 < (lowest - unsupported[..., 1]).max()


@pytest.mark.parametrize("name", REAL[2:])
def test_knees_and_elbows_stop_at_straight(data, name):
    motion, body, _ = clip = loaded(data / name)
    system = kd.skeleton(*clip, tension=0, damping=0.15)
    limbs = [("thigh", "shank", "foot"), ("upper_arm", "forearm", "hand")]
    joints = [body.parts[f"{side}_{part}"] for side in ("left", "right") for limb in limbs for part in limb]

    def bends(poses):
        """(frames, 4, 3): the axis of each bend times its sine, in the frame of the bone above."""
        positions, rotations = forward_kinematics(motion.skeleton, poses[motion.lead_in :], joints)
        bones = np.diff(positions.reshape(-1, 4, 3, 3), axis=2)
        bones /= np.linalg.norm(bones, axis=3, keepdims=True)
        return np.einsum("nlji,nlj->nli", rotations[:, ::3], np.cross(bones[:, :, 0], bones[:, :, 1]))

    axes = bends(motion.poses).mean(axis=0)
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    least = np.minimum((bends(motion.poses) * axes).sum(axis=2), 0)
    assert ((bends(system.simulate_fully()) * axes).sum(axis=2) - least).min() > -0.02
    unstopped = replace(system, springs=replace(system.springs, hinges=()))
    assert ((bends(unstopped.simulate_fully()) * axes).sum(axis=2) - least).min() < -0.1


@pytest.mark.parametrize("frames", [1, 2, 3])
def test_the_shortest_clips_work(kick, frames):
    system = kd.skeleton(kick[0].with_poses(kick[0].poses[20 : 20 + frames]), kick[1])
    states = kd.simulate(system, kd.window(system))
    assert np.abs(states.values - system.simulate_fully()).max() < 0.01


def test_wrapped_angles_are_the_same_clip(kick):
    motion, turns = kick[0], np.random.default_rng(0).integers(-1, 2, kick[0].poses.shape)
    wrapped = motion.with_poses(motion.poses + 2 * np.pi * turns * ~motion.skeleton.dof_slides)
    system = kd.skeleton(*kick)
    assert np.abs(system.points(loosened((wrapped, *kick[1:]))) - system.points(loosened(kick))).max() < 1e-9


def test_a_dog_keeps_its_bones_and_swings_its_tail(data):
    motion, body, _ = clip = loaded(data / "bvh/dog_walk_run.bvh")
    poses = loosened(clip, tension={"default": 1, "tail": 0.3})
    moved = np.unique(motion.skeleton.dof_joints[(poses != motion.poses).any(axis=0)])
    assert body.parts["tail"] in moved
    assert set(moved) <= set(motion.skeleton.subtree(body.parts["tail"]))
    assert np.array_equal(poses[:, motion.skeleton.dof_slides], motion.poses[:, motion.skeleton.dof_slides])
