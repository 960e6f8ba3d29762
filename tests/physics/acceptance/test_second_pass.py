"""When a repaired clip is repaired once more, and which result stands."""

import numpy as np
import pytest

import kinograph_physics as physics
import kinograph_spacetime as spacetime
from kinograph.model import SkippedRanges, Stretch
from support import puppet
from support.clips import audited


@pytest.fixture(scope="module")
def hops():
    """From worst to best."""
    return [audited(puppet.hop(gravity=gravity)) for gravity in (0.5, 0.75, 1.0)]


def leaves_all(plan, clip):
    return plan.leave.mask(clip.motion.frame_count).all() and not plan.ballistic_paths.paths


def test_it_is_tried_only_after_a_gain_that_left_room_for_another(hops):
    bad, middling, _ = hops
    plan = physics.plan_second_pass(*middling, bad.audit, SkippedRanges())
    assert not plan.leave.stretches and len(plan.ballistic_paths.paths) == 1
    assert leaves_all(physics.plan_second_pass(*middling, middling.audit, SkippedRanges()), middling)
    assert leaves_all(physics.plan_second_pass(*middling, bad.audit, SkippedRanges(), strength=0.5), middling)
    still = audited(bad.motion.with_poses(np.tile(bad.motion.poses[0], (bad.motion.frame_count, 1))))
    assert leaves_all(physics.plan_second_pass(*still, bad.audit, SkippedRanges()), still)


def test_long_stretches_stay_left_and_brief_ones_are_tried_again(hops):
    bad, middling, _ = hops
    seat, slip = Stretch(0, 60, "it sits"), Stretch(80, 83, "nothing holds it")
    plan = physics.plan_second_pass(*middling, bad.audit, SkippedRanges((seat, slip)))
    assert plan.leave.stretches == (seat,)
    poses = spacetime.repair(*middling[:3], plan.ballistic_paths, plan.leave).motion.poses
    is_same = (poses == middling.motion.poses).all(axis=1)
    assert is_same[:60].all() and not is_same[80:83].any()


def test_the_better_pass_stands_and_only_unchanged_frames_count_as_left(hops):
    first = hops[1]
    leave, left = SkippedRanges((Stretch(0, 60, "it sits"),)), SkippedRanges((Stretch(40, 70, "it sits"),))
    second = audited(spacetime.repair(*first[:3], None, leave).motion)
    assert physics.choose_pass(*first, left, *second) == (second.motion, SkippedRanges((Stretch(40, 60, "it sits"),)))
    assert physics.choose_pass(*second, left, *first) == (second.motion, left)
