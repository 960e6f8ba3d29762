from dataclasses import replace

import numpy as np
import pytest

import kinograph
from kinograph import InputError
from kinograph.model import Support
from kinograph_formats import read_bvh
from support import puppet, rigs
from support.clips import audited


def shifted(motion, offsets):
    poses = motion.poses.copy()
    poses[:, :3] += offsets
    return motion.with_poses(poses)


@pytest.mark.parametrize("fps", [24, 60, 120, 1000])
@pytest.mark.parametrize(("gravity", "flight"), [(0.2, 1.2), (0.5, 0.7), (1, 0.5), (1, 0.25), (3, 0.3)])
@pytest.mark.parametrize("speed", [0, 1.5])
def test_one_flight_is_found_whatever_its_gravity(fps, gravity, flight, speed):
    (found,) = audited(puppet.hop(fps, gravity=gravity, flight=flight, speed=speed)).audit.flights
    assert found.start / fps == pytest.approx(1, abs=0.03 + 1 / fps)
    assert found.end / fps == pytest.approx(1 + flight, abs=0.03 + 1 / fps)
    assert found.gravity == pytest.approx(gravity, rel=0.02)


@pytest.mark.parametrize("kind", rigs.KINDS)
def test_the_flight_is_the_same_on_every_rig(kind):
    assert (
        np.abs(np.subtract(audited(rigs.edit_rig(puppet.keyframed_jump(), kind)).contacts.flights, [(33, 56)])).max()
        <= 2
    )


def test_each_foot_of_a_walk_touches_for_its_stance():
    motion, body, contacts, _, _ = audited(puppet.walk())
    left = contacts.touching[:, [point.part == "left_foot" for point in body.points]].any(axis=1)
    assert (left != (motion.times % 1 < 0.62)).mean() < 0.06
    assert (contacts.support == Support.GROUND).all()
    assert contacts.floor_velocity == (0, 0, 0)


def test_the_floor_is_found_high_tilted_and_far_away():
    walk = puppet.walk()
    contacts = audited(shifted(walk, np.outer(walk.times, [0, 0.015, 0]) + np.array([900, 7, -400]))).contacts
    assert contacts.floor_under(np.array([900, 0, -398])) == pytest.approx(7.03, abs=0.008)
    assert contacts.slope == pytest.approx((0, 0.015), abs=0.003)


def test_a_walk_in_place_is_a_walk_on_a_moving_floor():
    walk = puppet.walk()
    ahead, in_place = audited(walk), audited(shifted(walk, np.outer(walk.times, [0, 0, -1])))
    assert in_place.contacts.floor_velocity == pytest.approx((0, 0, -1), abs=0.02)
    assert in_place.audit.score == pytest.approx(ahead.audit.score, abs=1)


@pytest.mark.parametrize("slide", [0.15, 0.6])
def test_a_walk_that_slides_skates_and_never_flies(slide):
    walk = puppet.walk()
    result = audited(shifted(walk, np.outer(walk.times, [0, 0, slide])))
    assert (result.contacts.flights, result.kinds[0]) == ([], "skate")
    assert result.audit.faults[0].size == pytest.approx(slide, rel=0.15)


@pytest.mark.parametrize(("height", "kind"), [(0.07, "floating"), (-0.07, "penetration")])
def test_a_stretch_off_the_floor_is_a_fault_not_a_flight(height, kind):
    walk = puppet.walk(seconds=8)
    result = audited(shifted(walk, np.outer(np.interp(walk.times, [3, 3.4, 4.6, 5], [0, 1, 1, 0]), [0, height, 0])))
    worst = next(fault for fault in result.audit.faults if fault.kind == kind)
    assert not result.contacts.flights
    assert worst.size == pytest.approx(0.07, abs=0.015)
    assert 2.8 * 60 < worst.start < worst.end < 5.3 * 60


def test_stairs_are_unseen_support_not_flight():
    result = audited(puppet.walk(speed=0.55, climb=0.17))
    assert not result.contacts.flights
    assert (result.contacts.support[90:] == Support.UNSEEN).all()
    assert "something other than the floor" in result.audit.remarks[0]


@pytest.mark.parametrize("rise", [0.4, -0.6])
def test_a_jump_onto_or_off_a_box_ends_where_it_lands(rise):
    ((start, end),) = audited(puppet.hop(flight=0.7, rise=rise)).contacts.flights
    assert (start, end) == pytest.approx((121, 204), abs=4)


def test_a_clip_that_begins_or_ends_in_the_air():
    hop = puppet.hop()
    assert audited(hop.with_poses(hop.poses[140:])).contacts.flights[0][0] == 0
    assert audited(hop.with_poses(hop.poses[:165])).contacts.flights[0][1] == 165


@pytest.mark.parametrize("size", [0.05, 10])
def test_a_mouse_and_a_giant_are_judged_at_their_own_scale(size):
    hop = puppet.hop()
    skeleton = replace(hop.skeleton, offsets=hop.skeleton.offsets * size)
    scaled = replace(
        hop, skeleton=skeleton, poses=hop.poses * np.where(skeleton.dof_slides, size, 1), fps=120 / size**0.5
    )
    assert audited(scaled).contacts.flights == audited(hop).contacts.flights
    assert audited(scaled).audit.score == pytest.approx(audited(hop).audit.score, abs=0.2)


@pytest.mark.parametrize("clip", ["fbx/kenney_character_maya.fbx", "gltf/fox.glb#Run"])
def test_a_keyframed_run_in_place_is_on_a_belt(data, clip):
    x, _, z = audited(kinograph.call("formats.read", file=data / clip).motion).contacts.floor_velocity
    assert z < -1 and abs(x) < 0.1 * -z


def test_the_user_overrides_each_finding():
    settings = {"floor": -0.2, "belt": (0.1, 0), "flights": [(10, 20)], "touches": {"left_hand": [(30, 40)]}}
    _, body, contacts, _, _ = audited(puppet.standing(), **settings)
    assert (contacts.floor, contacts.floor_inferred, contacts.floor_velocity) == (-0.2, False, (0.1, 0, 0))
    assert contacts.flights == [(10, 20)]
    hand = contacts.touching[:, [point.part == "left_hand" for point in body.points]].any(axis=1)
    assert np.flatnonzero(hand).tolist() == list(range(30, 40))
    assert audited(puppet.hop(), flights=[]).contacts.flights == []


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"flights": [(50, 70)]}, "from 0 to 60"), ({"touches": {"left_fot": [(0, 9)]}}, 'Did you mean "left_foot"')],
)
def test_bad_overrides_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        audited(puppet.standing(), **settings)


@pytest.mark.parametrize("name", ["cmu_02_01_walk", "accad_male1_walk", "makehuman_walk_zup", "assimp_boxing"])
def test_real_walks_have_no_flight(data, name):
    contacts = audited(read_bvh(data / "bvh" / f"{name}.bvh")).contacts
    assert not contacts.flights
    assert any(contacts.floor_velocity) == ("makehuman" in name)


def test_the_hands_carry_a_real_cartwheel(data):
    _, body, contacts, _, _ = audited(read_bvh(data / "bvh" / "cmu_49_07_cartwheel_daz.bvh"))
    assert {body.points[n].part for n in np.flatnonzero(contacts.touching[180])} <= {"left_hand", "right_hand"}
    assert contacts.touching[180].any()
