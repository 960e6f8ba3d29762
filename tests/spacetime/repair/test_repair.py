"""Whole-clip repair, on puppets whose faults are known."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinograph_physics as physics
from kinograph import InputError
from kinograph.mechanics import RootEditor, find_loop, forward_kinematics, joint_positions, step_velocities
from kinograph.model import Support
from kinograph_spacetime._repair.params import SkipParams, SolveParams
from support import puppet
from support.clips import audited
from support.rigs import KINDS, edit_rig
from support.trees import pinocchio_model, pinocchio_pose
from support.validity import acceleration, distance, planted, valid_frames, whole_repair


def shifted(motion, shifts=0.0, turns=None):
    root, poses = RootEditor(motion, audited(motion).body), motion.poses.copy()
    if turns is not None:
        root.turn(poses, turns)
    root.place(poses, root.com(poses) + shifts)
    return motion.with_poses(poses)


def skating(**walk):
    motion = puppet.walk(**walk)
    return shifted(
        motion, 0.04 * np.column_stack([np.cos(3 * motion.times), 0 * motion.times, np.sin(3 * motion.times)])
    )


def valid_share(clip, **settings):
    explained, valid = valid_frames(clip, **settings)
    return valid.sum() / explained.sum()


@pytest.fixture(scope="module")
def jump():
    return audited(puppet.keyframed_jump())


@pytest.fixture(scope="module")
def mended(jump):
    return whole_repair(jump)[0]


def test_a_floaty_jump_gets_a_higher_arc_and_the_crouch_for_it(jump, mended):
    after = audited(mended)
    (before_flight,), (flight,) = jump.audit.flights, after.audit.flights
    assert flight.gravity == pytest.approx(1, abs=0.01) and not after.audit.faults and valid_share(after) > 0.9
    old, new = (clip.measures.series["com"][:, 1] for clip in (jump, after))
    assert new.max() > old.max() + 0.15
    assert new[: before_flight.start].min() < old[: before_flight.start].min() - 0.01
    assert after.measures.series["force"][:, 1].max() < 4.2


def test_pinocchio_finds_constant_momentum_in_flight(jump, mended):
    pin = pytest.importorskip("pinocchio")
    model, _ = pinocchio_model(mended.skeleton, jump.body, ball_joints=True)
    data, (start, end), spreads = model.createData(), jump.contacts.flights[0], []
    for motion in jump.motion, mended:
        poses = [pinocchio_pose(motion.skeleton, pose, ball_joints=True) for pose in motion.poses[start:end]]
        momenta = []
        for first, second in itertools.pairwise(poses):
            middle, velocity = (
                pin.interpolate(model, first, second, 0.5),
                pin.difference(model, first, second) * motion.fps,
            )
            momenta.append(pin.computeCentroidalMomentum(model, data, middle, velocity).angular / jump.body.mass)
        spreads.append(np.ptp(momenta, axis=0).max())
    assert spreads[1] < 0.002 < spreads[0] / 50


def test_other_gravity(jump):
    motion, _ = whole_repair(jump, gravity=0.7)
    assert audited(motion).audit.flights[0].gravity == pytest.approx(0.7, abs=0.01)


def test_a_clip_gets_the_same_repair_whichever_way_it_faces(jump, mended):
    turn = np.array([0, 0.65, 0])
    matrix, com = Rotation.from_rotvec(turn).as_matrix(), jump.measures.series["com"]
    turned = whole_repair(audited(shifted(jump.motion, com @ matrix.T - com, np.tile(turn, (len(com), 1)))))[0]
    expected = joint_positions(mended.skeleton, mended.poses) @ matrix.T
    assert np.abs(joint_positions(turned.skeleton, turned.poses) - expected).max() < 1e-4


def test_strength_scales_the_change(jump, mended):
    assert np.array_equal(whole_repair(jump, strength=0)[0].poses, jump.motion.poses)
    half = distance(jump, jump.motion, whole_repair(jump, strength=0.5)[0])
    assert half == pytest.approx(distance(jump, jump.motion, mended) / 2, rel=0.03)


def test_frames_pins_and_locks_hold_exactly(jump, mended):
    source, skeleton = jump.motion.poses, jump.motion.skeleton
    ranged = whole_repair(jump, frames=((20, 70),))[0]
    assert np.array_equal(np.delete(ranged.poses, np.s_[20:70], axis=0), np.delete(source, np.s_[20:70], axis=0))
    pinned = whole_repair(jump, keep_frames=(25, 60))[0]
    assert np.array_equal(pinned.poses[[25, 60]], source[[25, 60]])
    for motion in ranged, pinned:
        assert audited(motion).audit.flights[0].gravity == pytest.approx(1, abs=0.02)
        assert acceleration(jump, motion) < 1.5 * acceleration(jump, mended)

    arms = np.isin(skeleton.dof_joints, [k for k, name in enumerate(skeleton.names) if "Arm" in name])
    assert not np.array_equal(mended.poses[:, arms], source[:, arms])
    assert np.array_equal(whole_repair(jump, lock=("*Arm",))[0].poses[:, arms], source[:, arms])
    assert np.array_equal(whole_repair(jump, lock=("arms",))[0].poses[:, arms], source[:, arms])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"lock": ("Spin",)}, 'Did you mean "Spine"'),
        ({"keep_frames": (90,)}, "the last is 89"),
        ({"frames": ((5, 5),)}, "rising"),
    ],
)
def test_wrong_settings_are_named(jump, settings, words):
    with pytest.raises(InputError, match=words):
        whole_repair(jump, **settings)


def test_each_correction_can_be_left_out(jump):
    assert audited(whole_repair(jump, fix_flight=False)[0]).audit.flights[0].gravity < 0.75
    walk = audited(shifted(skating(), [0, -0.03, 0]), floor=0)

    def slip_and_depth(**settings):
        speeds, depths = planted(audited(whole_repair(walk, **settings)[0], floor=0))
        return speeds.mean(), np.median(depths)

    assert slip_and_depth() == pytest.approx((0.005, 0), abs=0.005)
    assert slip_and_depth(fix_skating=False) == pytest.approx((0.12, 0), abs=0.02)
    assert slip_and_depth(fix_floor=False) == pytest.approx((0.005, 0.03), abs=0.006)
    assert valid_share(audited(whole_repair(walk, fix_balance=False)[0], floor=0)) < 0.8
    assert valid_share(audited(whole_repair(walk)[0], floor=0)) > 0.93


def test_a_slippery_floor_gets_less_shear():
    walk = audited(puppet.walk(speed=1.4))
    needed = [
        np.nanpercentile(audited(whole_repair(walk, friction=mu)[0]).measures.series["friction"], 95)
        for mu in (1, 0.12)
    ]
    assert needed[1] < 0.85 * needed[0]


def test_knees_keep_their_hinge_and_some_bend_and_soles_stay_level():
    clip = audited(shifted(skating(), [0, 0.04, 0]), floor=0)
    motion, parts = whole_repair(clip)[0], clip.body.parts
    for side in "left", "right":
        leg, bends, tilts = [parts[f"{side}_{part}"] for part in ("thigh", "shank", "foot")], [], []
        for each in clip.motion, motion:
            positions, rotations = forward_kinematics(each.skeleton, each.poses, leg)
            thigh, shank = np.diff(positions, axis=1).swapaxes(0, 1)
            bends.append(np.einsum("nji,nj->ni", rotations[:, 1], np.cross(thigh, shank)))
            tilts.append(rotations[:, 2, 1, 0])
        assert (bends[1][:, 0] > 0.25 * bends[0][:, 0] - 1e-3).all() and np.abs(bends[1][:, 1:]).max() < 1e-3
        assert np.abs(tilts[1] - tilts[0]).max() < 0.05


def test_a_twisting_flip_through_gimbal_lock():
    hop = puppet.hop(gravity=0.7, flight=0.8)
    share = np.clip((hop.times - 1) / 0.8, 0, 1)[:, None]
    turn = 2 * np.pi * (share - np.sin(2 * np.pi * share) / (4 * np.pi))
    clip = audited(shifted(shifted(hop, turns=turn * [0, 1, 0]), turns=turn * [1, 0, 0]), flights=[(121, 216)])
    motion, untouched = whole_repair(clip, fix_balance=False)
    after = audited(motion, flights=[(121, 216)])
    assert not untouched and after.audit.flights[0].gravity == pytest.approx(1, abs=0.005)
    assert after.audit.flights[0].angular_momentum_drift < clip.audit.flights[0].angular_momentum_drift / 3
    assert np.abs(step_velocities(motion.skeleton, motion.poses, 1.0)).max() < 0.3


def test_stairs_are_left_unless_they_are_given():
    motion = puppet.walk(climb=0.17, speed=0.8, seconds=3)
    motion = shifted(motion.with_poses(motion.poses[20:]), np.outer(np.sin(3 * motion.times[20:]), [0.03, 0, 0]))
    unseen = audited(motion)
    repaired, untouched = whole_repair(unseen)
    high = unseen.contacts.support == Support.UNSEEN
    assert high.sum() > 60 and np.array_equal(repaired.poses[high], motion.poses[high])
    assert {stretch.reason for stretch in untouched} == {
        "nothing in the clip holds the body up",
        "a foothold is far above or below the floor",
    }

    steps = [{"x": [-1, 1], "z": [0.4 * k + 0.058, 0.4 * k + 0.458], "height": 0.17 * k} for k in range(1, 9)]
    given = audited(motion, supports=steps)
    repaired, untouched = whole_repair(given)
    after = audited(repaired, supports=steps)
    assert not untouched and valid_share(after) > 0.9 > valid_share(given)
    assert planted(after)[0].mean() < 0.01 and np.abs(planted(after)[1]).max() < 0.005


def test_sitting_on_an_unseen_chair_is_left():
    sat = np.interp(np.arange(150) / 30, [0, 1, 1.8, 3.2, 4, 5], [0, 0, 1, 1, 0, 0])[:, None]
    hips = [0, 0.92, 0] + sat * [0, -0.42, -0.45]
    clip = audited(puppet.posed(hips, puppet.feet_at(np.zeros((150, 3))), 30.0))
    motion, untouched = whole_repair(clip)
    assert "sit" in untouched[0].reason and np.array_equal(motion.poses[54:96], clip.motion.poses[54:96])


def test_what_cannot_be_solved_falls_back_to_the_source(monkeypatch):
    clip = audited(skating())
    monkeypatch.setattr("kinograph_spacetime._repair.stretches.SKIP", SkipParams(most_miss=0.0))
    motion, untouched = whole_repair(clip)
    assert untouched and all("no valid motion" in stretch.reason for stretch in untouched)
    for stretch in untouched:
        assert np.array_equal(motion.poses[stretch.start : stretch.end], clip.motion.poses[stretch.start : stretch.end])


@pytest.mark.parametrize("count", [60, 61])
@pytest.mark.parametrize("in_place", [False, True])
def test_a_loop_stays_a_loop(count, in_place):
    walk = puppet.walk()
    walk = shifted(walk, -np.outer(walk.times, [0, 0, in_place]))
    cycle = walk.with_poses(walk.poses[60 : 60 + count])
    clip = audited(cycle)
    motion = whole_repair(clip)[0]
    links = np.flatnonzero(clip.body.masses).tolist()
    loop = find_loop(cycle.skeleton, cycle.poses, links, clip.body.scale)
    assert distance(clip, cycle, motion) > 0.003
    assert loop.period == 60 and loop.travel == pytest.approx([0, 0, 1 - in_place], abs=0.01)
    moves = joint_positions(motion.skeleton, motion.poses) - joint_positions(cycle.skeleton, cycle.poses)
    bends = np.linalg.norm(np.diff(np.concatenate([moves[:60], moves[:2]]), 2, axis=0), axis=2).mean(axis=1)
    assert bends[-2:].max() < 1.2 * bends[:-2].max() and np.abs(moves[-1] - moves[0]).max() < (
        1e-6 if count == 61 else 0.02
    )
    assert find_loop(walk.skeleton, walk.poses[60:105], links, clip.body.scale) is None


def test_windows_leave_no_seam(monkeypatch):
    clip = audited(skating(seconds=9))
    whole = whole_repair(clip)[0]
    monkeypatch.setattr("kinograph_spacetime._repair.whole.SOLVE", SolveParams(window=3.0))
    pieced = whole_repair(clip)[0]
    assert 0 < distance(clip, whole, pieced) < 0.004
    assert acceleration(clip, pieced) == pytest.approx(acceleration(clip, whole), rel=0.05)
    assert valid_share(audited(pieced)) > valid_share(audited(whole)) - 0.02


def test_knees_with_one_channel():
    def hinge(joints, add):
        for name in "LeftLeg", "RightLeg":
            joint = joints[name]
            keep = np.abs(joint["values"]).max(axis=0).argmax()
            joint.update(axes=[joint["axes"][keep]], slides=[False], values=joint["values"][:, keep : keep + 1])

    after = audited(whole_repair(audited(edit_rig(skating(), hinge)))[0])
    assert planted(after)[0].mean() < 0.01 and valid_share(after) > 0.93


@pytest.mark.parametrize("motion", [puppet.standing(1), puppet.standing(4), puppet.hop(10)])
def test_too_few_frames_are_left(motion):
    repaired, untouched = whole_repair(audited(motion))
    assert np.array_equal(repaired.poses, motion.poses) and "forces show only" in untouched[0].reason


def test_a_clip_that_is_all_flight():
    hop = puppet.hop(gravity=0.6)
    clip = audited(hop.with_poses(hop.poses[125:175]), flights=[(0, 50)], floor=0)
    assert valid_share(audited(whole_repair(clip)[0], flights=[(0, 50)], floor=0)) == 1


def test_ipopt_repairs_alike():
    clip = audited(skating(seconds=0.8, fps=30.0))
    ours, theirs = (whole_repair(clip, solver=solver)[0] for solver in ("banded", "ipopt"))
    assert distance(clip, ours, theirs) < distance(clip, ours, clip.motion) / 4


def test_limbs_do_not_flail_to_cancel_a_wobble_too_quick_for_the_splines(jump):
    paths, _ = physics.flight_paths(*jump[:3], retime=True)
    hasty = audited(physics.follow_paths(*jump[:3], paths).motion)
    motion, _ = whole_repair(hasty)
    feet = [hasty.body.parts[f"{side}_foot"] for side in ("left", "right")]
    before, after = (np.diff(joint_positions(m.skeleton, m.poses, feet), axis=1) for m in (hasty.motion, motion))
    assert np.linalg.norm(after - before, axis=2).max() < 0.2
    assert not audited(motion).audit.faults


def test_a_worse_or_idle_change_is_not_kept(jump, mended):
    bad, good = jump.assessment, audited(mended).assessment
    assert physics.accept_if_better(bad, good).motion is mended
    refused = physics.accept_if_better(good, bad)
    assert refused.motion is mended and "would have lowered the score" in refused.audit.remarks[0]
    assert physics.accept_if_better(good, bad, always=True).motion is jump.motion
    nudged = audited(shifted(mended, [0.001, 0, 0])).assessment
    assert "next to nothing" in physics.accept_if_better(good, nudged).audit.untouched[0].reason


@pytest.mark.parametrize("kind", KINDS)
def test_other_studios_rigs(kind):
    clip = audited(edit_rig(skating(seconds=2.5, fps=30.0), kind))
    motion, untouched = whole_repair(clip)
    after = audited(motion)
    assert not untouched and after.audit.score > 98 and planted(after)[0].mean() < 0.015


def test_a_creature_with_no_limbs_flies_true():
    def trunk_only(joints, add):
        for name in [name for name in joints if name.startswith(("Left", "Right"))]:
            del joints[name]

    hop, given = edit_rig(puppet.hop(gravity=0.6), trunk_only), {"flights": [(0, 50)], "floor": 0}
    after = audited(whole_repair(audited(hop.with_poses(hop.poses[125:175]), **given))[0], **given)
    assert after.body.kind == "creature" and after.audit.flights[0].gravity == pytest.approx(1, abs=0.01)
