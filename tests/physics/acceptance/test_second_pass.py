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
    plan = physics.review_repair(middling.motion, bad.assessment, SkippedRanges())
    assert not plan.leave.stretches and len(plan.ballistic_paths.paths) == 1
    assert leaves_all(physics.review_repair(middling.motion, middling.assessment, SkippedRanges()), middling)
    assert leaves_all(physics.review_repair(middling.motion, bad.assessment, SkippedRanges(), strength=0.5), middling)
    still = audited(bad.motion.with_poses(np.tile(bad.motion.poses[0], (bad.motion.frame_count, 1))))
    assert leaves_all(physics.review_repair(still.motion, bad.assessment, SkippedRanges()), still)


def test_long_stretches_stay_left_and_brief_ones_are_tried_again(hops):
    bad, middling, _ = hops
    seat, slip = Stretch(0, 60, "it sits"), Stretch(80, 83, "nothing holds it")
    plan = physics.review_repair(middling.motion, bad.assessment, SkippedRanges((seat, slip)))
    assert plan.leave.stretches == (seat,)
    poses = spacetime.repair(*middling[:3], plan.ballistic_paths, plan.leave).motion.poses
    is_same = (poses == middling.motion.poses).all(axis=1)
    assert is_same[:60].all() and not is_same[80:83].any()


def test_the_better_pass_stands_and_only_unchanged_frames_count_as_left(hops):
    first = hops[1]
    leave, left = SkippedRanges((Stretch(0, 60, "it sits"),)), SkippedRanges((Stretch(40, 70, "it sits"),))
    second = audited(spacetime.repair(*first[:3], None, leave).motion)
    assert physics.choose_repair(first.assessment, second.motion, left) == (
        second.motion,
        SkippedRanges((Stretch(40, 60, "it sits"),)),
    )
    assert physics.choose_repair(second.assessment, first.motion, left) == (second.motion, left)


def test_an_edit_is_assessed_with_what_was_given_for_its_source():
    hop = puppet.hop(gravity=0.5)
    given = audited(hop, floor=-0.02, flights=[(125, 170)])
    measures = physics.measure(*given[:3], gravity=0.5, cutoff=4.0)
    before = given._replace(measures=measures).assessment
    again = physics.reassess(hop, before)
    assert (again.contacts.floor, again.contacts.flights) == (-0.02, [(125, 170)])
    assert again.measures.figures == pytest.approx(measures.figures)
    shorter = hop.with_poses(hop.poses[10:])
    retimed = physics.reassess(shorter, before).contacts
    assert retimed.floor == -0.02 and retimed.flights == audited(shorter, floor=-0.02).contacts.flights != [(125, 170)]
