from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinograph
import kinograph_compose as compose
import kinograph_physics as physics
from kinograph import InputError
from kinograph.mechanics import forward_kinematics, joint_positions
from kinograph.model import Motion, Skeleton
from kinograph.testing import run_node
from support import puppet
from support.clips import audited

# A free body with a hinge on it: three slides, turns about z, x and y, and one about a slanted axis.
AXES = np.vstack([np.eye(3), np.eye(3)[[2, 0, 1]], [0.6, 0.8, 0]])
LAMP = Skeleton(("base", "arm", "tip"), [-1, 0, 1], np.eye(3), [0] * 6 + [1], AXES, np.arange(7) < 3)


def lamp(times, fps, slide=0.0, turn=0.0, hinge=0.0, about=(1, 0.02, 0.01)):
    """Angles are wrapped as in a file. The turn passes by gimbal lock twice a revolution."""
    zero = 0 * times
    ball = Rotation.from_rotvec(np.outer(zero + turn, about / np.linalg.norm(about))).as_euler("ZXY")
    return Motion(LAMP, np.c_[zero, zero + slide, zero, ball, (zero + hinge + np.pi) % (2 * np.pi) - np.pi], fps)


def gap(one, other, frames=slice(None)):
    return np.abs(joint_positions(one.skeleton, one.poses) - joint_positions(one.skeleton, other.poses))[frames].max()


@pytest.mark.parametrize("hertz", [1, 6, 12])
def test_the_filter_has_butterworths_gain_and_no_delay(hertz):
    times = np.arange(480) / 120
    wave = 0.01 * np.sin(2 * np.pi * hertz * times + 1)
    result = run_node(compose.filter, lamp(times, 120.0, wave, wave, wave), cutoff=6)
    left = wave / (1 + (hertz / 6) ** 4)
    assert gap(result, lamp(times, 120.0, left, left, left), slice(60, -60)) < 1e-6


@pytest.mark.parametrize("count", [1, 2, 3, 5, 200])
def test_a_tumbling_fall_is_kept_to_its_very_ends(count):
    times = np.arange(count) / 100
    motion = lamp(times, 100.0, 3 * times - 4.9 * times**2, 7 * times + 1, 9 * times + 3)
    result = compose.filter(motion, cutoff=6)
    np.testing.assert_allclose(result.poses[:, 1], motion.poses[:, 1], atol=1e-9)
    assert gap(result, motion) < 2e-3


def test_noise_is_removed_at_the_ends_too():
    times, random = np.arange(120) / 120, np.random.default_rng(0)
    clean = 0.2 * np.sin(2 * np.pi * times + 0.7)
    noisy = [lamp(times, 120.0, clean + random.normal(0, 0.01, 120)) for _ in range(100)]
    errors = np.array([compose.filter(one, cutoff=6).poses[:, 1] - clean for one in noisy])
    assert np.sqrt((errors**2).mean(axis=0)).max() < 0.008  # Of 0.01. In the middle, 0.003 is left.
    assert np.abs(compose.filter(lamp(times, 120.0, clean), cutoff=6).poses[:, 1] - clean).max() < 0.003


def test_a_ball_joint_that_is_used_as_a_hinge_stays_one():
    times, axis = np.arange(90) / 30, np.array([2.0, 1, -2]) / 3
    motion = lamp(times, 30.0, turn=np.sin(3 * times) + np.random.default_rng(1).normal(0, 0.1, 90), about=axis)
    for result in (
        compose.filter(motion, cutoff=3),
        compose.resample(motion, rate=12),
        compose.resample(motion, rate=75),
    ):
        assert np.abs(forward_kinematics(LAMP, result.poses).rotations[:, 0] @ axis - axis).max() < 1e-12


@pytest.mark.parametrize(("fps", "rate"), [(120.0, 30.0), (30.0, 120.0), (100.0, 29.97), (30.0, 24.0)])
def test_resampling_follows_the_closed_form_and_aliases_nothing(fps, rate):
    def exact(times, fps, buzz=0.0):
        return lamp(times, fps, np.sin(4 * times) + buzz, 5 * times + buzz, 6 * times + buzz)

    times = np.arange(3 * fps + 1) / fps
    result = run_node(compose.resample, exact(times, fps), rate=rate)
    assert (result.fps, result.frame_count) == (rate, int(3 * rate) + 1)
    np.testing.assert_allclose(result.file_times, result.times, atol=1e-12)
    assert gap(result, exact(result.times, rate)) < 3e-3
    if rate < fps:  # Sampled as it is, this would come back at its full size, and slower.
        buzzing = compose.resample(exact(times, fps, 0.05 * np.sin(2 * np.pi * 0.6 * rate * times)), rate=rate)
        assert gap(buzzing, result, slice(20, -20)) < 5e-4


def test_the_lead_in_passes_untouched_and_disturbs_nothing():
    true = puppet.walk(60.0, seconds=1)
    led = replace(true, poses=np.vstack([np.ones((2, true.skeleton.dof_count)), true.poses]), lead_in=2)
    for edit in compose.mirror, lambda m: compose.filter(m, cutoff=4), lambda m: compose.resample(m, rate=25):
        result = edit(led)
        assert result.lead_in == 2
        assert (result.poses[:2] == 1).all()
        np.testing.assert_allclose(result.poses[2:], edit(true).poses, atol=1e-12)
        np.testing.assert_allclose(result.file_times[2:], edit(true).file_times + 2 / 60, atol=1e-12)
    assert [compose.trim(led, start=first, in_frames=True).lead_in for first in (0, 1, 2, 9)] == [2, 1, 0, 0]
    assert compose.trim(led, start=2, end=3, in_frames=True).frame_count == 1
    with pytest.raises(InputError, match="leaves nothing"):
        compose.trim(led, end=2, in_frames=True)


def test_trimming_keeps_the_frames_and_their_times():
    times = np.arange(100) / 30
    motion = lamp(times, 30.0, times)
    for settings, kept in [
        ({"start": 0.1, "end": 0.7}, range(3, 22)),
        ({"start": 0.11, "end": 0.69}, range(4, 21)),
        ({"start": 3, "end": 1e300}, range(90, 100)),
        ({"start": 3, "end": 21, "in_frames": True}, range(3, 21)),
    ]:
        result = run_node(compose.trim, motion, **settings)
        assert np.array_equal(result.poses, motion.poses[kept])
    chained = compose.trim(compose.resample(compose.trim(motion, start=1), rate=70), start=0.5)
    np.testing.assert_allclose(chained.file_times, chained.poses[:, 1], atol=1e-9)
    assert chained.file_times[0] == pytest.approx(1.5)
    for settings in {"start": 4}, {"start": 2, "end": 1}, {"start": 0.5, "in_frames": True}:
        with pytest.raises(InputError, match=r"leaves nothing|whole numbers"):
            compose.trim(motion, **settings)


def test_retiming_says_which_instant_each_frame_shows():
    motion, body, contacts, *_ = audited(puppet.hop(60.0, gravity=0.5, flight=0.8))
    poses, neck = motion.poses.copy(), motion.skeleton.turns(motion.skeleton.index("Neck")).start
    poses[:, neck] = 0.01 * motion.times  # A clock.
    motion = motion.with_poses(poses)
    for result in physics.retime_flights(motion, body, contacts)[0], physics.time_scale(motion, scale=2):
        assert result.frame_count != motion.frame_count
        np.testing.assert_allclose(result.file_times, 100 * result.poses[:, neck], atol=1e-6)


def edited(tmp_path, **arguments):
    result = kinograph.run("edit", out=tmp_path / "out", cache=tmp_path / "cache", jobs=0, **arguments)
    assert result.ok, [part.traceback or part.error for part in result.parts]
    return result


def test_the_pipeline_runs_bare_and_writes_the_frame_time_asked_for(tmp_path):
    assert edited(tmp_path).clips[0].files == ["keyframed_jump.bvh"]
    for hint in None, 100:
        edited(tmp_path, rate=50, fps=hint)
        assert "Frame Time: 0.02\n" in (tmp_path / "out" / "keyframed_jump.bvh").read_text()


@pytest.mark.parametrize(
    "name", ["bvh/cmu_02_01_walk.bvh", "amc/cmu_16_35_run.amc", "gltf/fox.glb#Walk", "fbx/pab_run_motionbuilder.fbx"]
)
def test_edits_are_written_back_as_they_were_made(data, tmp_path, name):
    result = edited(tmp_path, clips=data / name, mirror=True, smooth=8, start=0.1, end=0.6, rate=40)
    made, (clip,) = result["edited"], result.clips
    file = next(file for file in clip.files if not file.endswith(".asf"))
    part = "#Walk" * ("#" in name)
    read = kinograph.call("formats.read", file=f"{tmp_path / 'out' / file}{part}").motion
    assert (read.frame_count, read.fps) == (made.frame_count, pytest.approx(40))
    joints = [name for name in made.skeleton.names if name in read.skeleton.names]
    assert len(joints) > 20
    ours, theirs = (joint_positions(m.skeleton, m.poses, list(map(m.skeleton.index, joints))) for m in (made, read))
    assert np.abs(ours - theirs).max() < 1e-4
