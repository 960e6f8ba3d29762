"""Transitions between our own clips, and between real ones."""

from dataclasses import replace

import numpy as np
import pytest

import kinograph_spacetime as spacetime
from kinograph import InputError
from kinograph.mechanics import Dynamics, contact_positions, joint_positions, move_poses
from kinograph.model import GRAVITY
from kinograph_spacetime._transition import terms
from kinograph_spacetime._transition.bridging import Bridger, Options
from kinograph_spacetime._transition.least_squares import LeastSquares
from kinograph_spacetime._transition.steps.cuts import Cut
from support import gestures, puppet, strolling, transitions
from support.differences import assert_derivative
from support.transitions import PAIRS, joined


@pytest.fixture(scope="module")
def walk():
    return strolling.stroll()


@pytest.fixture(scope="module")
def stop(walk):
    return joined(walk, gestures.bow())


def assert_sound(clip):
    assert transitions.seam_steps(clip) < 1.5
    assert transitions.drift(clip) < 0.005 and clip.join.supports
    assert transitions.beyond_limits(clip) < 0.01
    assert max(transitions.effort_ratios(clip)) < 1
    assert not transitions.altered_outside(clip) > 1e-9


def test_a_walk_stops_by_taking_steps(stop):
    assert_sound(stop)
    assert transitions.slide(stop, stop.motion) < 0.2 * transitions.slide(stop, spacetime.linear_blend(*stop[3:]))


@pytest.mark.parametrize("pair", PAIRS[::3], ids="+".join)
def test_real_clips_are_joined(data, pair):
    clip = joined(*pair)
    assert_sound(clip)
    assert clip.join.is_physical


def test_a_root_that_cannot_be_physical_says_so_and_stays_smooth(data):
    pair = "accad_male1_run.bvh", "cmu_16_01_jump.amc"
    clip = joined(*pair, duration=0.3)
    assert_sound(clip)
    assert not clip.join.is_physical and "it glides" in clip.join.remarks[0]
    with pytest.raises(InputError, match="longer duration"):
        joined(*pair, duration=0.3, physical=True)


def pressure_outside_feet(clip):
    """The most metres by which the centre of pressure of point masses leaves the box about the planted feet."""
    motion, body, window = clip.motion, clip.body, slice(clip.join.start - 1, clip.join.end + 1)
    poses = motion.poses[window]
    state = Dynamics(motion.skeleton, body).centroidal(poses[1:-1], (poses[2:] - poses[:-2]) * motion.fps / 2)
    force, torque = (np.gradient(each, axis=0) * motion.fps for each in (state.linear_momentum, state.angular_momentum))
    force[:, 1] += body.mass * GRAVITY
    torque += np.cross(state.com, force)
    pressure, worst = np.column_stack([torque[:, 2], -torque[:, 0]]) / force[:, 1:2], 0.0
    for place, points in zip(pressure, contact_positions(motion.skeleton, body, poses[1:-1]), strict=True):
        low = points[points[:, 1] - [point.radius for point in body.points] < 0.015][:, ::2]
        worst = max(worst, (low.min(axis=0) - place).max(), (place - low.max(axis=0)).max())
    return worst


def test_a_physical_root_keeps_the_pressure_under_the_feet_and_the_papers_does_not(walk):
    cuts = {"leave": 2.2, "enter": 0.1, "duration": 0.9}
    physical, plain = (joined(walk, gestures.bow(), physical=each, **cuts) for each in (True, False))
    assert pressure_outside_feet(physical) < 0.07 < pressure_outside_feet(plain)


def test_a_stretch_cut_from_a_walk_is_nearly_found_again(walk):
    clip = joined(walk, walk, leave=1.5, enter=2.3, duration=0.8)
    assert clip.motion.frame_count == walk.frame_count
    (lands,) = [start for point, start, _ in clip.join.supports if point == "left_heel"]
    heel = contact_positions(walk.skeleton, clip.body, walk.poses)[clip.join.start : clip.join.end, 0, 1]
    assert lands == pytest.approx(clip.join.start + np.argmax(heel < heel.min() + 0.001), abs=0.1 * walk.fps)
    assert np.linalg.norm(clip.join.shift) < 0.1 * strolling.STRIDE


def test_a_flight_that_is_cut_out_falls_at_one_g():
    jump = puppet.hop()
    feet = joint_positions(jump.skeleton, jump.poses, [jump.skeleton.index("LeftToe")])[:, 0, 1]
    aloft = jump.times[feet > feet[0] + 0.1]
    clip = joined(jump, jump, leave=aloft[0], enter=aloft[-1], duration=aloft[-1] - aloft[0])
    window = slice(clip.join.start, clip.join.end)
    heights = Dynamics(jump.skeleton, clip.body).centroidal(clip.motion.poses[window]).com[:, 1]
    assert -2 * np.polyfit(jump.times[window], heights, 2)[0] == pytest.approx(GRAVITY, rel=0.03)


def test_where_the_clips_lie_does_not_matter(walk, stop):
    second = gestures.bow()
    elsewhere = joined(walk, second.with_poses(move_poses(second.skeleton, second.poses, 2.5, [30.0, 0, -8])))
    found, expected = (joint_positions(walk.skeleton, clip.motion.poses) for clip in (elsewhere, stop))
    assert np.abs(found - expected).max() < 1e-3


def test_the_second_clip_turns_off_as_asked(walk):
    clip = joined(walk, walk, turn=60.0)
    before, after = (clip.motion.poses[end, :3] - clip.motion.poses[start, :3] for start, end in ((0, 66), (-67, -1)))
    assert np.degrees(np.arctan2(after[0], after[2]) - np.arctan2(before[0], before[2])) == pytest.approx(60, abs=8)
    assert_sound(clip)


def test_clips_in_place_stay_in_place(walk):
    belt = np.outer(walk.times, [0, 0, -strolling.STRIDE / strolling.STRIDE_SECONDS])
    treading = walk.with_poses(move_poses(walk.skeleton, walk.poses, 0.0, belt))
    clip = joined(treading, treading)
    assert np.ptp(clip.motion.poses[:, :3], axis=0).max() < 0.2
    assert clip.join.belt_speeds == pytest.approx(2 * [strolling.STRIDE / strolling.STRIDE_SECONDS], rel=0.05)


def test_supports_can_be_named():
    bow, cuts = gestures.bow(), {"leave": 0.1, "enter": 0.1, "duration": 0.5}
    found = {point for point, *_ in joined(bow, bow, **cuts).join.supports}
    assert found == {"left_heel", "left_toe", "right_heel", "right_toe"}
    named = ["left_foot", "right_foot", "left_hand"]
    clip = joined(bow, bow, first_supports=named, second_supports=named, **cuts)
    assert any(point.startswith("left_palm") for point, *_ in clip.join.supports) and transitions.drift(clip) < 0.005
    with pytest.raises(InputError, match='Did you mean "left_foot"'):
        joined(bow, bow, first_supports=["left_fot"])


def test_figure_10_the_shoulder_and_wrist_move_though_their_ends_are_equal():
    still = puppet.standing(30)
    rig, clips = still.skeleton, []
    for degrees in 140, 90:  # The forearm is nearly upright, and then level.
        poses = still.poses.copy()
        poses[:, rig.turns(rig.index("RightForeArm")).start] = -np.radians(degrees)
        clips.append(still.with_poses(poses))
    clip = joined(*clips, joints=["right_upper_arm"], duration=0.4)
    for name, least in ("RightArm", 3), ("RightHand", 1):
        turns = rig.turns(rig.index(name))
        assert np.ptp(spacetime.linear_blend(*clip[3:]).poses[:, turns], axis=0).max() < 1e-9
        assert np.degrees(np.ptp(clip.motion.poses[:, turns], axis=0)).max() > least
    assert max(transitions.effort_ratios(clip)) < 1


def test_a_part_goes_over_and_the_rest_plays_on(walk):
    wave = gestures.wave()
    clip = joined(walk, wave, joints=["right_arm"], leave=1.0, enter=0.8)
    is_arm = np.isin(walk.skeleton.dof_joints, walk.skeleton.subtree(walk.skeleton.index("RightShoulder")))
    assert np.array_equal(clip.motion.poses[:, ~is_arm], walk.poses[: clip.motion.frame_count, ~is_arm])
    assert np.allclose(clip.motion.poses[clip.join.end, is_arm], wave.poses[24, is_arm])
    assert transitions.seam_steps(clip) < 1.5 and max(transitions.effort_ratios(clip)) < 1


def test_an_upper_body_does_not_shake_on_a_captured_pelvis(data):
    clip = joined("cmu_16_15_walk.amc", "cmu_16_01_jump.amc", joints=["upper_body"])
    head = joint_positions(clip.motion.skeleton, clip.motion.poses, [clip.body.parts["head"]])[:, 0]
    shaking = np.linalg.norm(np.diff(head, 2, axis=0), axis=1)
    assert shaking[clip.join.start : clip.join.end - 2].mean() < 1.5 * shaking[: clip.join.start - 2].mean()
    assert max(transitions.effort_ratios(clip)) < 0.5


def test_a_clip_that_cannot_be_retargeted_is_pointed_out(data):
    dog, human = "dog_walk_run.bvh", "accad_male1_walk.bvh"
    for pair, which in ((dog, human), "first"), ((human, dog), "later"):
        with pytest.raises(InputError, match=f"No humanoid was found in the {which} clip"):
            joined(*pair)


def test_joints_that_the_model_lacks_blend_smoothly(data):
    dance = transitions.real("rokoko_dance.bvh")[0]
    finger = dance.skeleton.turns(dance.skeleton.index("LeftHandIndex2")).stop - 1
    poses = dance.poses.copy()
    poses[:, finger] += 0.6 * np.sin(3 * dance.times)
    curling = dance.with_poses(poses)
    clip = joined(curling, curling, leave=3.0, enter=6.0, duration=0.6)
    angles = clip.motion.poses[clip.join.start - 2 : clip.join.end + 2, finger]
    assert np.ptp(angles) > 0.5 and np.abs(np.diff(angles, 2)).max() * dance.fps**2 < 60  # A kink would give 180.


def test_a_dog_is_given_steps(data):
    clip = joined("dog_walk_run.bvh", "dog_walk_run.bvh")
    assert len({point for point, *_ in clip.join.supports}) == 4 and transitions.drift(clip) < 0.005


def test_both_blends_meet_the_ends_and_inertialization_keeps_the_velocity(stop):
    linear, inertial = spacetime.linear_blend(*stop[3:]), spacetime.inertialize(*stop[3:])
    for blend in linear, inertial:
        outside = np.r_[: stop.join.start, stop.join.end : blend.frame_count]
        assert np.array_equal(blend.poses[outside], stop.motion.poses[outside])
    assert transitions.seam_steps(stop._replace(motion=inertial)) < 1.5
    middle, share = (stop.join.start + stop.join.end) // 2, np.linspace(0, 1, len(stop.join.leaving))[:, None]
    roots = (1 - share) * stop.join.leaving[:, :3] + share * stop.join.arriving[:, :3]
    assert np.allclose(linear.poses[middle, :3], roots[middle - stop.join.start + 1])


def test_the_banded_equations_have_the_gradient_of_the_cost(walk):
    motion, _, body, articulation = transitions.inputs(walk, walk)
    bridger, cut = Bridger(motion, body, articulation, walk.poses[:40], walk.poses[60:], Options()), Cut(39, 50, 15)
    crossing, _ = bridger.crossing(cut, bridger.plan(cut, physical=True, thorough=False))
    group, schedule, times = crossing.support, crossing.schedule, crossing.times
    model = terms.Derivatives(crossing.chart.dynamics, group.dofs)
    found = [
        terms.torques(model, [7, 8], np.array([20.0, 30.0])),
        terms.points(model, *schedule.targets(times, 0.02, 0), 0.02),
        terms.ground(model, schedule.bounds(times, 0)),
    ]
    problem = LeastSquares(group, times, crossing.states, crossing._support_guide(True), found)
    direction = np.random.default_rng(0).normal(size=group.points.shape)
    direction *= (group.points > group.lower) & (group.points < group.upper)
    direction[:2] = direction[-2:] = 0
    _, slopes = problem._equations(*problem._evaluate(group.points, with_rates=True)[1:])
    assert_derivative(
        lambda at: problem._evaluate(at)[0], group.points, direction, 2 * (slopes * direction).sum(), 1e-4
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"leave": 9.0}, "leave is 9 s, but the first clip lasts"),
        ({"enter": 9.0}, "enter is 9 s, but the second clip lasts"),
        ({"second_supports": ["foot"]}, 'second_supports: "foot" cannot be a support'),
        ({"joints": ["legs"], "turn": 30.0}, "turn, physical and supports do not apply"),
        ({"joints": ["Head tip"]}, "has no channels"),
        ({"joints": ["Hips"]}, "carries the whole body"),
        ({"joints": ["RightArn"]}, 'Did you mean "RightArm"'),
        ({"joints": ["RightArm"], "leave": 3.9}, "Leave it earlier"),
    ],
)
def test_wrong_settings_are_explained(walk, settings, message):
    with pytest.raises(InputError, match=message):
        joined(walk, walk, **settings)


def test_the_shortest_clips_are_joined_and_a_single_frame_is_refused(walk):
    two = replace(walk, poses=walk.poses[:2])
    assert np.isfinite(joined(two, two).motion.poses).all()
    with pytest.raises(InputError, match="one frame"):
        joined(walk, replace(walk, poses=walk.poses[:1]))


def test_a_clip_in_another_channel_order_is_refused(walk):
    axes = walk.skeleton.dof_axes.copy()
    axes[-3:] = axes[-3:][::-1]
    reordered = replace(walk, skeleton=replace(walk.skeleton, dof_axes=axes))
    with pytest.raises(InputError, match="different rigs"):
        spacetime.transition(walk, reordered, None, None)
