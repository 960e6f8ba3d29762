from dataclasses import replace

import numpy as np
import pytest

import kinograph_physics as physics
from kinograph import Filtered
from kinograph.mechanics import Dynamics
from kinograph.model import GRAVITY
from kinograph_formats import read_bvh
from support import puppet
from support.clips import audited


def test_standing_still_is_perfect():
    _, _, _, measures, audit = audited(puppet.standing())
    series = measures.series
    assert np.allclose(series["force"], [0, 1, 0])
    assert np.allclose(np.column_stack([series["cop_x"], series["cop_z"]]), series["com"][:, ::2])
    assert (series["cop_distance_normalised"] < 0).all()
    assert (audit.score, audit.faults) == (100, ())


def test_force_and_centre_of_pressure_agree_with_the_aggregate_force():
    rest = puppet.standing(481, 240.0)
    rng = np.random.default_rng(0)
    swing, rate = rng.normal(size=rest.skeleton.dof_count) * np.where(rest.skeleton.dof_slides, 0.02, 0.04), 2 * np.pi
    phase = rate * rest.times[:, None]
    motion = rest.with_poses(rest.poses + swing * np.cos(phase))
    _, body, contacts, measures, _ = audited(motion, floor=0.0, flights=[])
    state = motion.poses, -swing * rate * np.sin(phase), -swing * rate**2 * np.cos(phase)
    wrench = Dynamics(motion.skeleton, body).aggregate_force(*state)
    assert contacts.touching.any(axis=1).all()
    assert np.abs(measures.series["force"] - wrench[:, :3] / (body.mass * GRAVITY)).max() < 1e-3
    assert np.abs(measures.series["cop_x"] - wrench[:, 5] / wrench[:, 1]).max() < 1e-3
    assert np.abs(measures.series["cop_z"] + wrench[:, 3] / wrench[:, 1]).max() < 1e-3
    exact = Dynamics(motion.skeleton, body).centroidal(*state[:2])
    assert np.abs(measures.series["angular_momentum"] - exact.angular_momentum / body.mass)[1:-1].max() < 1e-4
    assert np.abs(measures.series["linear_momentum"] - exact.linear_momentum)[1:-1].max() < 0.01


def test_a_floaty_jump_is_told_its_right_duration_height_and_size():
    result = audited(puppet.hop(gravity=0.49, flight=0.8))
    (flight,), frames = result.audit.flights, np.diff(result.contacts.flights[0])[0]
    assert flight.ideal_frames == pytest.approx(0.7 * frames, abs=0.51)
    assert flight.ideal_rise == pytest.approx(0.51 * GRAVITY * (frames / 120) ** 2 / 8)
    assert flight.implied_size == pytest.approx(result.body.size / 0.49)
    assert (flight.straightness, flight.linear_momentum_error, flight.swerve) == pytest.approx((0, 0, 0), abs=1e-9)
    assert f"falls at 0.49 g; it should last {flight.ideal_frames} frames, or rise" in result.audit.faults[0].text


def test_straightness_is_the_papers_ratio():
    hop = puppet.hop(speed=2)
    poses = hop.poses.copy()
    poses[121:180, 0] += 0.1 * np.sin(np.linspace(0, np.pi, 59))
    result = audited(hop.with_poses(poses), flights=[(121, 180)])
    assert result.audit.flights[0].straightness == pytest.approx(0.1 / (2 * 58 / 120))
    assert "swerve" in result.kinds


def test_the_moon_is_no_fault_when_asked_for():
    motion, body, contacts, _, audit = audited(puppet.hop(gravity=0.165, flight=1.4))
    on_moon = physics.audit(motion, body, contacts, physics.measure(motion, body, contacts, gravity=0.165))
    assert audit.faults[0].kind == "gravity"
    assert "gravity" not in [fault.kind for fault in on_moon.faults]


def test_leaning_past_the_toes_is_off_balance():
    rest = puppet.standing()
    result = audited(puppet.posed(np.tile([0, 0.8, 0.42], (60, 1)), puppet.feet_at(np.zeros((60, 3))), rest.fps))
    toe_edge = 0.135 + 0.06 + 0.025
    assert result.kinds == ["balance"]
    assert result.audit.faults[0].size == pytest.approx(result.measures.series["com"][0, 2] - toe_edge, abs=0.003)


def test_a_lead_in_stays_out_of_the_physics():
    hop = puppet.hop()
    padded = replace(hop, poses=np.vstack([hop.poses[:3] * 0, hop.poses]), lead_in=3)
    assert np.array_equal(audited(padded).measures.series["force"][3:], audited(hop).measures.series["force"])
    assert audited(padded).audit.score == audited(hop).audit.score


@pytest.mark.parametrize("frames", [1, 2, 3])
def test_the_shortest_clips_get_a_verdict_and_a_caveat(frames):
    assert "too short" in audited(puppet.standing(frames)).audit.remarks[0]


def test_every_real_forward_jump_is_found(data):
    flights = audited(read_bvh(data / "bvh" / "cmu_01_01_forward_jumps.bvh")).audit.flights
    assert len(flights) == 10
    # The ninth jump's markers slip in mid-air, and any segment model fits it about 1.09 g: see docs/audit.md.
    assert [0.95 <= flight.gravity <= 1.05 for flight in flights] == [True] * 8 + [False, True]
    assert flights[8].gravity == pytest.approx(1.09, abs=0.02)


@pytest.mark.parametrize(
    ("name", "kind", "size"),
    [
        ("floaty_jump", "gravity", 0.54),
        ("heavy_jump", "gravity", 1.78),
        ("swerving_jump", "swerve", 0.05),
        ("skating_walk", "skate", 0.12),
    ],
)
def test_each_spoiled_clip_shows_its_fault_and_scores_below_its_source(data, name, kind, size):
    source = read_bvh(data / "bvh" / ("accad_male1_walk.bvh" if "walk" in name else "cmu_01_01_forward_jumps.bvh"))
    spoiled = audited(read_bvh(data / "spoiled" / f"{name}.bvh")).audit
    assert (spoiled.faults[0].kind, spoiled.faults[0].size) == (kind, pytest.approx(size, rel=0.15))
    assert spoiled.score < audited(source).audit.score - 10
    assert kind not in audited(source).kinds


def test_a_wrong_frame_rate_is_suspected(data):
    jumps = read_bvh(data / "bvh" / "cmu_01_01_forward_jumps.bvh", fps=60)
    assert "The timing fits fps=12" in audited(jumps).audit.remarks[-1]


def test_a_body_that_hangs_in_the_air_is_at_fault():
    hop = puppet.hop(flight=0.7)
    result = audited(hop.with_poses(np.insert(hop.poses, 162, np.tile(hop.poses[162], (120, 1)), axis=0)))
    assert result.kinds[0] == "unsupported"
    assert result.audit.score < audited(hop).audit.score - 10


def test_one_bad_frame_is_a_pop():
    walk = puppet.walk()
    poses = walk.poses.copy()
    poses[100, 6:] = 0
    worst = audited(walk.with_poses(poses)).audit.faults[0]
    assert (worst.kind, worst.start <= 100 < worst.end <= worst.start + 5) == ("pop", True)


def test_trembling_is_jitter_and_not_skating():
    rest = puppet.standing(240, 120.0)
    noise = np.random.default_rng(0).normal(size=rest.poses.shape) * np.where(rest.skeleton.dof_slides, 0.002, 0.005)
    kinds = audited(rest.with_poses(rest.poses + noise)).kinds
    assert (kinds[0], "skate" in kinds) == ("jitter", False)


def test_a_real_run_played_slowly_keeps_its_flights(data):
    slow = audited(read_bvh(data / "bvh" / "accad_male1_run.bvh", fps=16)).audit.flights
    assert len(slow) == 4
    assert all(0.25 < flight.gravity < 0.55 for flight in slow)


def test_slips_of_unit_are_remarked_on():
    hop = puppet.hop(30)
    giant = replace(hop, skeleton=replace(hop.skeleton, offsets=100 * hop.skeleton.offsets))
    assert any("give unit" in remark for remark in audited(giant).audit.remarks)
    motion, body, contacts, _, audit = audited(hop)
    heavy = physics.audit(motion, body, contacts, physics.measure(motion, body, contacts, gravity=9.81))
    assert any("not in m/s^2" in remark for remark in heavy.remarks) and not audit.remarks


def test_a_single_pose_is_not_selected_for_its_score():
    still = puppet.standing()
    clip = audited(replace(still, poses=still.poses[:1]))
    with pytest.raises(Filtered, match="too short"):
        physics.select(clip.motion, clip.audit, min_score=50)
