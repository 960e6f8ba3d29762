"""Cyclification, on walks whose period, path and footholds are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BSpline
from scipy.spatial.transform import Rotation

import kinograph_physics as physics
from kinograph import InputError
from kinograph.mechanics import joint_positions, move_poses
from kinograph.model import Motion, Skeleton
from kinograph.testing import run_node
from kinograph_compose import cyclify, describe_loop, trim
from kinograph_compose._cycles.path import Stride
from kinograph_compose._cycles.periodic import fit_periodic, periodic_basis
from kinograph_rig import make_body
from support import puppet, rigs
from support.looping import measure
from support.strolling import STRIDE, STRIDE_SECONDS, stroll


@cache
def walk(**options):
    motion = stroll(**options)
    body = make_body(motion)
    return motion, body, physics.detect_contacts(motion, body)


def positions(motion, *names):
    return joint_positions(motion.skeleton, motion.poses, [motion.skeleton.index(name) for name in names] or None)


def record(motion):
    return motion.origin.details["loop"]


def figures(source, loop):
    return measure(positions(source), positions(loop), record(loop))


def toe_skate(motion):
    """The mean speed of the toes while they are on the floor."""
    toes = positions(motion, "LeftToe", "RightToe")
    is_down = toes[..., 1] < toes[..., 1].min() + 0.008
    speeds = np.linalg.norm(np.diff(toes[..., ::2], axis=0), axis=2) * motion.fps
    return speeds[is_down[1:] & is_down[:-1]].mean()


@given(st.integers(4, 12), st.integers(0, 20), st.integers(0, 2**16))
def test_the_spline_is_scipys_periodic_least_squares(spans, spare, seed):
    values = np.random.default_rng(seed).normal(size=(spans + spare, 2))
    phases, knots = np.arange(len(values)) / len(values), np.arange(-3, spans + 4)
    unit_curves = BSpline(knots, np.eye(spans)[np.arange(spans + 3) % spans], 3)
    theirs = unit_curves(phases * spans)
    points = fit_periodic(values, spans)
    assert np.allclose(periodic_basis(spans, phases) @ points, theirs @ np.linalg.lstsq(theirs, values)[0])
    for derivative in range(3):
        before, after = periodic_basis(spans, np.array([-1e-9, 1e-9]), derivative) @ points
        assert np.allclose(before, after, atol=1e-6)


@given(st.floats(-3, 3), st.integers(0, 2**16))
def test_shares_of_a_stride_add_up(turn, seed):
    points, shift = np.random.default_rng(seed).normal(size=(2, 6, 3))
    moved = Rotation.from_rotvec([0, turn, 0]).apply(points) + shift[0]
    stride = Stride.between(points, moved)
    partway = stride.move_points(points[None], np.array([0.3]))
    assert np.allclose(stride.move_points(partway, np.array([0.7]))[0], moved)


@pytest.mark.parametrize("inputs", [1, 2, 3])
def test_a_whole_stride_is_found_and_closed(inputs):
    motion = walk()[0]
    loop = cyclify(*walk()[:inputs], repeat=5)
    found = figures(motion, loop)
    assert loop.frame_count == 5 * round(STRIDE_SECONDS * 30) and found.seam < 1 and found.most < 0.015
    assert record(loop)["travel"] == pytest.approx([0, 0, STRIDE], abs=0.03) and record(loop)["turn"] == 0
    assert record(loop)["most_distance"] == pytest.approx(found.most, abs=0.002)
    steps = positions(loop)[33:] - positions(loop)[:-33]
    assert np.abs(steps - record(loop)["travel"]).max() < 1e-9


def test_it_is_a_node():
    loop = run_node(cyclify, *walk(), start=1.0, end=2.1)
    assert run_node(describe_loop, loop).summary.columns["cycle_frames"] == 33
    with pytest.raises(InputError, match="not a loop"):
        describe_loop(trim(loop, end=0.5))


@settings(max_examples=8)
@given(st.floats(0.2, 2.6), st.floats(-0.12, 0.12), st.sampled_from([24.0, 50.0]))
def test_rough_marks_give_the_true_period_within_their_windows(start, error, fps):
    end = start + STRIDE_SECONDS + error
    found = record(cyclify(walk(fps=fps, variation=0.0)[0], start=start, end=end))
    reach = (end - start) / 10 + 0.5 / fps
    assert abs(found["start"] - start) <= reach and abs(found["end"] - end) <= reach
    assert found["end"] - found["start"] == pytest.approx(STRIDE_SECONDS, abs=0.1 / fps)
    assert found["most_distance"] < 0.01


def test_marks_choose_the_place_and_the_number_of_strides():
    motion = walk()[0]
    assert record(cyclify(motion, start=0.5, end=2.7))["cycle_frames"] == 66
    assert record(cyclify(motion, start=2.5))["start"] == pytest.approx(2.5, abs=0.15)
    assert record(cyclify(motion, end=1.5))["end"] == pytest.approx(1.5, abs=0.15)
    exact = record(cyclify(motion, start=1.0, end=2.1, leeway=0))
    assert (exact["start"], exact["end"]) == pytest.approx((1.0, 2.1))


def test_standing_and_a_lead_in_are_passed_over():
    motion = walk()[0]
    noise = np.random.default_rng(0).normal(0, 5e-4, (2, 60, motion.skeleton.dof_count))
    poses = np.vstack([0 * motion.poses[:2], motion.poses[0] + noise[0], motion.poses, motion.poses[-1] + noise[1]])
    padded = replace(motion, poses=poses, lead_in=2)
    for marks in {}, {"start": 3.0, "end": 4.1}:
        loop = cyclify(padded, repeat=3, **marks)
        assert (loop.lead_in, loop.frame_count) == (0, 99) and figures(padded, loop).most < 0.02
        assert loop.file_times[[0, 33]] == pytest.approx(record(loop)["start"])


def test_planted_feet_are_not_dragged():
    motion, body, contacts = walk(variation=3.0)
    marks = {"start": 0.5, "end": 1.6, "leeway": 0, "repeat": 3}
    dragged = toe_skate(cyclify(motion, body, contacts, fix_skating=False, **marks))
    for inputs in (body,), (body, contacts):
        assert toe_skate(cyclify(motion, *inputs, **marks)) < min(dragged / 2, toe_skate(motion) + 0.002)


@pytest.mark.parametrize("rig", [rigs.plain, rigs.marker_on_the_floor])
def test_a_turning_path_is_followed_or_straightened(rig):
    motion = rigs.edit_rig(stroll(curvature=0.3), rig)
    body = make_body(motion)
    loop = cyclify(motion, body, repeat=16)
    assert np.radians(record(loop)["turn"]) == pytest.approx(0.3 * STRIDE, abs=0.03)
    assert figures(motion, loop).seam < 1 and figures(motion, loop).most < 0.02 and toe_skate(loop) < 0.02
    radii = np.linalg.norm(positions(loop, "Hips")[:, 0, ::2] - [1 / 0.3, 0], axis=1)
    assert np.abs(radii - 1 / 0.3).max() < 0.5 and np.abs(np.diff(loop.poses, axis=0)).max() < 0.6

    straight = cyclify(motion, body, repeat=4, path="straight")
    strides = np.diff(positions(straight)[::33], axis=0)
    assert np.ptp(strides, axis=(0, 1)).max() < 1e-9 and toe_skate(straight) < 0.03
    assert np.linalg.norm(strides[0, 0]) == pytest.approx(STRIDE, abs=0.04)


def test_a_slight_turn_is_kept_only_when_asked_for():
    motion = stroll(curvature=0.04, variation=0.0)
    assert record(cyclify(motion))["turn"] == 0
    assert record(cyclify(motion, path="follow"))["turn"] == pytest.approx(np.degrees(0.04 * STRIDE), abs=0.1)


def test_travel_is_removed_and_the_sway_is_kept():
    travelling, in_place = (cyclify(*walk(), repeat=2, in_place=choice, closing_frame=True) for choice in (False, True))
    assert in_place.frame_count == 67 and np.array_equal(in_place.poses[0], in_place.poses[-1])
    travel = np.outer(np.arange(67) / 33, record(in_place)["travel"])
    assert np.allclose(positions(travelling) - positions(in_place), travel[:, None])


def test_a_drifting_treadmill_walk_stays_in_place_and_stairs_keep_rising():
    motion, body, _ = walk()
    belt = np.outer(motion.times, [0.01, 0, 0.02 - STRIDE / STRIDE_SECONDS])
    loop = cyclify(motion.with_poses(move_poses(motion.skeleton, motion.poses, 0.0, belt)), body, repeat=2)
    assert record(loop)["in_place"] and np.array_equal(loop.poses[:33], loop.poses[33:])
    assert record(loop)["speed"] == pytest.approx(STRIDE / STRIDE_SECONDS, abs=0.03)
    assert record(cyclify(puppet.walk(climb=0.15, seconds=2.5)))["travel"] == pytest.approx([0, 0.3, 1], abs=1e-3)


@pytest.mark.parametrize(("repeat", "closing_frame"), [(1, True), (1, False), (3, True), (3, False)])
def test_a_loop_is_left_as_it_is(repeat, closing_frame):
    loop = cyclify(*walk(), repeat=repeat, closing_frame=closing_frame)
    again = cyclify(loop, walk()[1])
    assert record(again)["was_loop"] and again.frame_count == 33
    assert np.abs(positions(again) - positions(loop)[:33]).max() < 0.002


def test_a_clip_that_stops_short_of_its_closing_frame_is_a_cycle():
    assert cyclify(trim(walk()[0], start=20, end=53, in_frames=True)).frame_count == 33


def test_gimbal_lock_and_wrapped_angles_do_no_harm():
    motion = walk()[0]
    skeleton, poses = motion.skeleton, motion.poses.copy()
    # The same rotations of the hips, on axes that put them within a few degrees of lock throughout.
    axes = np.array(skeleton.dof_axes)
    axes[3:6] = np.eye(3)[[0, 1, 2]]
    facing = Rotation.from_euler("y", 90, degrees=True)
    poses[:, :3], poses[:, 3:6] = (
        facing.apply(poses[:, :3]),
        (facing * Rotation.from_euler("YXZ", poses[:, 3:6])).as_euler("XYZ"),
    )
    poses[:, 6:] += 2 * np.pi * np.random.default_rng(1).integers(-1, 2, poses[:, 6:].shape)
    locked = Motion(replace(skeleton, dof_axes=axes), poses, motion.fps)
    ours, expected = (positions(cyclify(each, walk()[1], start=1, end=2.1, repeat=2)) for each in (locked, motion))
    assert np.abs(ours - expected @ facing.as_matrix().T).max() < 1e-3


def test_a_wheel_keeps_turning_and_a_fixed_root_stays():
    times = np.arange(100) / 30
    offsets = [[0, 0, 0], [0, 1, 0], [0, 0.5, 0]]
    skeleton = Skeleton(
        ("scene", "hub", "rim"),
        [-1, 0, 1],
        offsets,
        [0] * 3 + [1] * 4,
        np.eye(3)[[0, 1, 2] * 2 + [0]],
        np.arange(7) < 6,
    )
    poses = np.zeros((100, 7))
    poses[:, 5], poses[:, 6] = np.pi * times, 2 * np.pi * times
    loop = cyclify(Motion(skeleton, poses, 30.0), repeat=3)
    assert np.allclose(np.diff(loop.poses, axis=0), poses[1], atol=1e-6) and not loop.poses[:, :3].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 2.0, "end": 1.0}, "end must be after start"),
        ({"start": 9.0}, "start is 9 s, but the motion runs from 0 to 4 s"),
        ({"start": 1.0, "end": 1.05}, "at least 4 frames"),
        ({"start": 1.0, "end": 1.55}, r"is no cycle: closing it moves \".*\" by \d+"),
        ({"start": 3.6}, "no cycle that starts near 3.6 s"),
        ({"tolerance": 0.001}, "the tolerance is 0.1 cm"),
        ({"repeat": 0}, "repeat must be 1 or more"),
        ({"repeat": 10**9}, "too many"),
    ],
)
def test_what_cannot_be_looped_says_why(options, message):
    with pytest.raises(InputError, match=message):
        cyclify(walk()[0], **options)


def test_clips_with_no_cycle_are_refused():
    motion, body, contacts = walk()
    for clip in trim(motion, end=0.7), trim(puppet.keyframed_jump(), end=1.8):
        with pytest.raises(InputError, match="has no cycle"):
            cyclify(clip, body)
    with pytest.raises(InputError, match="more than 4 frames"):
        cyclify(trim(motion, end=0), body)
    with pytest.raises(InputError, match="contacts are for 121 frames"):
        cyclify(trim(motion, end=2), body, contacts)
