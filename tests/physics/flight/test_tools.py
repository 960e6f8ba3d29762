from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import kinograph_physics as physics
from kinograph import InputError
from kinograph.mechanics import Dynamics, contact_positions, joint_positions, step_velocities
from kinograph.model import GRAVITY
from kinograph_formats import read_bvh
from support import puppet, rigs
from support.clips import REAL, audited, repaired, reread
from support.trees import pinocchio_model, pinocchio_pose

pin = pytest.importorskip("pinocchio")


@pytest.fixture(scope="module")
def hop():
    return audited(puppet.hop(gravity=0.5, flight=0.7))[:3]


def com(motion, body):
    return Dynamics(motion.skeleton, body).centroidal(motion.poses).com


def moved(before, after):
    return np.linalg.norm(
        joint_positions(before.skeleton, before.poses) - joint_positions(after.skeleton, after.poses), axis=2
    )


def pinocchio_momentum(motion, body, first, last):
    """Angular momentum for each kilogram, halfway between frames."""
    model, _ = pinocchio_model(motion.skeleton, body, ball_joints=True)
    data = model.createData()
    poses = [pinocchio_pose(motion.skeleton, pose, ball_joints=True) for pose in motion.poses[first : last + 1]]
    steps = [(pin.interpolate(model, a, b, 0.5), pin.difference(model, a, b) * motion.fps) for a, b in pairwise(poses)]
    return np.array([pin.computeCentroidalMomentum(model, data, *step).angular.copy() for step in steps]) / body.mass


def test_a_family_of_paths_shares_its_ends(hop):
    paths = physics.paths_between(*hop, take_off=(0, 1, 0), landing=(2, 1.5, 1), duration=(0.4, 1.2), count=5).paths
    assert [path.duration for path in paths] == pytest.approx([0.4, 0.6, 0.8, 1.0, 1.2])
    for path in paths:
        start, middle, end = path.at([0, path.duration / 2, path.duration])
        assert np.allclose([start, end], [(0, 1, 0), (2, 1.5, 1)])
        assert middle[1] == pytest.approx(1.25 + GRAVITY * path.duration**2 / 8)


def test_following_one_of_a_family_retimes_the_flight(hop):
    motion, body, _ = hop
    family = physics.paths_between(*hop, duration=(0.5, 1.0), count=2)
    with pytest.raises(InputError, match="pick one"):
        physics.follow_paths(*hop, family)
    result, contacts, followed = physics.follow_paths(*hop, family, choice=1)
    (path,), old = followed.paths, family.paths[1]
    assert contacts.flights == [(path.start + 1, path.start + 120)]
    assert np.allclose(com(result, body)[path.start : path.end + 1], old.at(np.arange(121) / 120))
    assert np.allclose(result.poses[path.end :], motion.poses[old.end :], atol=1e-12)


@pytest.mark.parametrize(("at", "velocity"), [("take_off", (1, 3, 0)), ("landing", (0, -2, 2))])
def test_a_path_from_a_velocity_carries_the_clip_along(hop, at, velocity):
    motion, body, _ = hop
    paths = physics.path_from_velocity(*hop, given_at=at, velocity=velocity)
    (path,) = paths.paths
    time = 0 if at == "take_off" else path.duration
    assert np.allclose((path.at(time + 1e-5) - path.at(time - 1e-5)) / 2e-5, velocity)
    result = physics.follow_paths(*hop, paths).motion
    kept, carried = (0, -1) if at == "take_off" else (-1, 0)
    assert np.allclose(result.poses[kept], motion.poses[kept])
    assert result.poses[carried, 1] == pytest.approx(motion.poses[carried, 1])
    assert np.linalg.norm(result.poses[carried, :3] - motion.poses[carried, :3]) > 0.2
    assert np.linalg.norm(np.diff(com(result, body), axis=0), axis=1).max() < 0.03


def test_retiming_gives_a_flight_its_natural_duration(hop):
    motion, contacts = physics.retime_flights(*hop)
    ((start, end),), ((old_start, old_end),) = contacts.flights, hop[2].flights
    assert end - start == pytest.approx((old_end - old_start) * 0.5**0.5, abs=1)
    assert np.array_equal(motion.poses[:start], hop[0].poses[:start])
    assert np.array_equal(motion.poses[end:], hop[0].poses[old_end:])


@pytest.mark.parametrize("momentum", ["landing", "average", "take_off", (1.4, 0.1, -0.2)])
def test_the_momentum_tool_turns_only_the_root_and_pinocchio_agrees(momentum):
    motion, body, contacts, _, _ = audited(replace(physics.time_scale(puppet.keyframed_jump(), scale=16), fps=120.0))
    ((start, end),) = contacts.flights
    turned, summary = physics.angular_momentum(motion, body, contacts, momentum=momentum)
    assert np.array_equal(turned.poses[:, 6:], motion.poses[:, 6:])
    assert np.allclose(com(turned, body), com(motion, body), atol=1e-12)
    spin = pinocchio_momentum(turned, body, start - 1, end)
    assert np.abs(spin - (spin.mean(axis=0) if isinstance(momentum, str) else momentum)).max() < 1e-3
    assert np.abs(step_velocities(turned.skeleton, turned.poses, 1)).max() < 0.2
    assert (moved(motion, turned)[end].max() < 1e-6) == (momentum == "landing") == (not summary.notes)


def test_a_giant_takes_the_square_root_of_its_size_as_long():
    giant = physics.time_scale(puppet.hop(30), scale=10, resize=True)
    result = audited(giant)
    assert giant.frame_count / puppet.hop(30).frame_count == pytest.approx(3.16, abs=0.04)
    assert result.body.size == pytest.approx(17.5, abs=0.5)
    assert result.audit.flights[0].gravity == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("kind", rigs.KINDS)
def test_the_sample_is_repaired_on_every_rig(kind):
    source = rigs.edit_rig(puppet.keyframed_jump(), kind)
    before, after = audited(source), audited(repaired(source))
    assert {"gravity", "swerve", "spin"} <= set(before.kinds)
    assert not {"gravity", "swerve", "spin", "arc"} & set(after.kinds)
    assert after.audit.score > before.audit.score + 40
    if "Reference" in source.skeleton.names:
        assert np.array_equal(after.motion.poses[:, :6], source.poses[:, :6])


def test_the_join_removes_the_pop_and_keeps_the_feet(hop):
    motion, body, contacts = hop
    popped, _, paths = physics.follow_paths(*hop, physics.flight_paths(*hop).ballistic_paths)
    joined = physics.join_flights(popped, body, contacts, paths)
    # The largest change of velocity in one frame, beyond the source's own. 0.33 m/s is a push of four body weights.
    steps = [np.abs(np.diff(com(clip, body) - com(motion, body), 2, axis=0)).max() * 120 for clip in (popped, joined)]
    assert steps[0] > 1.5 > 0.33 > steps[1]
    feet = [contact_positions(motion.skeleton, body, clip.poses)[contacts.touching] for clip in (motion, joined)]
    ((start, end),) = contacts.flights
    slips, frames = np.linalg.norm(feet[0] - feet[1], axis=1), contacts.touching.nonzero()[0]
    letting_go = (start - 6 <= frames) & (frames < end + 5)
    assert slips[~letting_go].max() < 0.001 < slips[letting_go].max() < 0.015
    assert np.array_equal(joined.poses[start:end], popped.poses[start:end])
    assert np.array_equal(physics.ballistic_flight(*hop).motion.poses, joined.poses)


@pytest.mark.parametrize("retime", [False, True])
def test_strength_goes_from_the_source_to_the_repair(retime):
    source = puppet.keyframed_jump()
    assert np.array_equal(repaired(source, strength=0, retime=retime).poses, source.poses)
    half, full = (audited(repaired(source, strength=s, retime=retime)).audit.flights[0].gravity for s in (0.5, 1))
    assert 0.6 < half < 0.9
    assert full == pytest.approx(1, abs=0.02)


def test_a_flight_that_would_be_dragged_through_the_floor_is_left_and_named():
    arc = np.maximum(1 - ((np.arange(90) - 45) / 12) ** 2, 0)[:, None] * [0, 1, 0]
    crouch_to_straight = puppet.posed(np.array([0, 0.6, 0]) + 0.6 * arc, puppet.feet_at(0.24 * arc), 120.0)
    paths, summary = physics.flight_paths(*audited(crouch_to_straight)[:3])
    assert not paths.paths
    assert "use retime=true" in summary.notes[0]


@pytest.mark.parametrize("retime", [False, True])
@pytest.mark.parametrize("name", ["floaty_jump", "heavy_jump", "swerving_jump"])
def test_spoiled_jumps_are_right_when_read_afresh(data, tmp_path, name, retime):
    after = audited(reread(repaired(read_bvh(data / "spoiled" / f"{name}.bvh"), retime=retime), tmp_path))
    (flight,) = after.audit.flights
    assert flight.gravity == pytest.approx(1, abs=0.02)
    assert flight.path_error < 0.003
    assert np.ptp(after.measures.series["angular_momentum"][flight.start : flight.end], axis=0).max() < 0.002
    assert np.ptp(pinocchio_momentum(after.motion, after.body, flight.start, flight.end - 1), axis=0).max() < 0.002


@pytest.mark.parametrize("name", REAL)
def test_real_clips_keep_their_frames_and_good_capture_barely_moves(data, name):
    source = read_bvh(data / "bvh" / f"{name}.bvh")
    result = repaired(source)
    assert result.frame_count == source.frame_count
    assert np.array_equal(result.poses[: source.lead_in], source.poses[: source.lead_in])
    if name in ("cmu_02_01_walk", "cmu_01_01_forward_jumps"):
        assert moved(source, result).mean() < 0.01


def test_straight_knees_bend_forwards():
    hop = puppet.hop(30, gravity=0.5, flight=0.7)
    poses = np.zeros_like(hop.poses)
    poses[:, :3] = hop.poses[np.clip(np.arange(len(poses)), 30, 51), :3] + [0, 0.045, 0]
    knees = repaired(hop.with_poses(poses)).poses[:, hop.skeleton.turns(hop.skeleton.index("LeftLeg")).start]
    assert knees.min() > -0.01
    assert knees.max() > 0.4


def test_an_ankle_in_gimbal_lock_keeps_steady_angles():
    source = puppet.keyframed_jump()
    ankle, poses = source.skeleton.turns(source.skeleton.index("LeftFoot")), source.poses.copy()
    poses[:, ankle] = [0.2, np.pi / 2, 0]
    result = repaired(source.with_poses(poses))
    assert 0 < np.abs(np.diff(result.poses[:, ankle], axis=0)).max() < 0.3


def test_an_ik_target_stays_on_its_foot():
    source = puppet.keyframed_jump()
    foot = joint_positions(source.skeleton, source.poses, [source.skeleton.index("LeftFoot")])[:, 0]
    result = repaired(rigs.edit_rig(source, lambda joints, add: add("ik_foot", None, (0, 0, 0), path=foot)))
    target, ankle = np.moveaxis(
        joint_positions(result.skeleton, result.poses, list(map(result.skeleton.index, ["ik_foot", "LeftFoot"]))), 1, 0
    )
    assert np.abs(ankle - foot).max() > 0.2
    assert np.abs(target - ankle).max() < 1e-6
