"""Steps, boxes and ramps."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinograph_physics as physics
from kinograph import InputError
from kinograph.contact import slid_to_level
from kinograph.mechanics import contact_positions
from kinograph.model import Contacts, Support, Surface
from kinograph_formats import bvh_bytes, read_bvh
from support import puppet
from support.clips import audited
from support.commands import in_process

STEP = {"x": [-1, 1], "z": [2, 2.3], "height": 0.17}


def tilted(motion, rise):
    """The whole clip turned about the x axis, so that its floor rises along z."""
    turn, poses = Rotation.from_euler("x", -np.arctan(rise)), motion.poses.copy()
    order = "".join("XYZ"[axis.argmax()] for axis in motion.skeleton.dof_axes[3:6])
    poses[:, :3] = turn.apply(poses[:, :3])
    poses[:, 3:6] = (turn * Rotation.from_euler(order, poses[:, 3:6])).as_euler(order)
    return motion.with_poses(poses)


def ramp(rise, height=0.0):
    return [{"x": [-20, 20], "z": [-20, 20], "height": height, "slope": [0, rise]}]


def stairs(climb=0.17, going=0.4):
    """A puppet that climbs, and a step under each of its footholds above the floor."""
    steps = [
        {"x": [-1, 1], "z": [(n + 0.12) * going + 0.01, (n + 1.12) * going + 0.01], "height": n * climb}
        for n in range(1, 10)
    ]
    walk = puppet.walk(speed=2 * going, climb=climb)
    return walk.with_poses(walk.poses[20:]), steps


def test_the_surface_under_a_position():
    step, platform = Surface((-1, 1), (2, 3), 0.08), Surface((-1, 1), (2.5, 4.5), 2, (0.1, 0.2))
    contacts = Contacts([Support.GROUND], [[True]], floor=-0.01, slope=(0.01, 0), supports=(platform, step))
    cases = {
        "beside the step": ((0, 0.1, 1.99), -0.01, (0.01, 0)),
        "just under its edge": ((0, 0, 2.02), -0.01, (0.01, 0)),
        "a little low on its edge": ((0, 0.06, 2.001), 0.08, (0, 0)),
        "sunk into it": ((0, 0.01, 2.4), 0.08, (0, 0)),
        "on it, under the platform": ((0, 1.6, 2.8), 0.08, (0, 0)),
        "on the floor, under the platform": ((0, 1.6, 4), -0.01, (0.01, 0)),
        "over both": ((0.5, 3, 2.8), 2 + 0.05 - 0.14, (0.1, 0.2)),
    }
    positions, heights, slopes = map(np.array, zip(*cases.values(), strict=True))
    np.testing.assert_allclose(contacts.floor_under(positions[None]), heights[None])
    np.testing.assert_allclose(contacts.slope_under(positions[None]), slopes[None])
    assert contacts.slope_under(positions[-1]).shape == (2,)


def test_sliding_keeps_the_moment_of_each_force():
    random = np.random.default_rng(0)
    points, heights = random.normal(size=(5, 4, 3)), random.normal(size=5)
    forces = random.uniform([-1, 0.3, -1], 1, (5, 3))
    slid = np.insert(slid_to_level(points, forces, heights), 1, heights[:, None], axis=2)
    np.testing.assert_allclose(np.cross(slid, forces[:, None]), np.cross(points, forces[:, None]), atol=1e-12)
    np.testing.assert_array_equal(slid_to_level(points, 0 * forces, heights), points[:, :, ::2])


@pytest.mark.parametrize("rise", [0.05, -0.1, 0.4])
def test_a_rigid_figure_at_rest_on_a_slope(rise):
    level = audited(puppet.standing(), floor=0)
    motion = tilted(level.motion, rise)
    contacts = physics.detect_contacts(motion, level.body, supports=ramp(rise))
    measures = physics.measure(motion, level.body, contacts)
    series = measures.series
    np.testing.assert_array_equal(contacts.touching, level.contacts.touching)
    np.testing.assert_allclose(series["friction"], abs(rise), atol=1e-6)
    np.testing.assert_allclose(series["cop_z"], series["com"][:, 2], atol=1e-6)
    assert max(series["floating"].max(), series["penetration"].max()) < 0.005
    # It tips once its centre of mass is no longer over its feet.
    assert (series["cop_distance"] > 0).all() == (rise == 0.4)
    faults = physics.audit(motion, level.body, contacts, measures, friction=0.1).faults
    assert [fault.size for fault in faults if fault.kind == "friction"] == pytest.approx([0.4] * (rise == 0.4))


def one_foot_up(height, surge=0.0):
    """The left foot is on a step, and the whole figure speeds up along x at `surge` g."""
    feet = puppet.feet_at(np.zeros((60, 3)))
    feet[0, :, 1] += height
    motion = puppet.posed(np.tile([0, 0.95, 0.03], (60, 1)), feet, 120.0)
    poses = motion.poses.copy()
    poses[:, 0] += surge * 9.81 * motion.times**2 / 2
    return motion.with_poses(poses), [{"x": [0.02, 1], "z": [-1, 1], "height": height}]


def test_one_foot_on_a_step():
    motion, step = one_foot_up(0.25)
    _, body, contacts, measures, audit = audited(motion, supports=step)
    assert (contacts.touching == [point.is_foot for point in body.points]).all()
    assert (contacts.floor, *contacts.slope) == pytest.approx((0, 0, 0), abs=0.004)
    np.testing.assert_allclose(measures.series["cop_y"], 0.125, atol=0.002)
    assert (measures.series["cop_distance"] < 0).all()
    assert not audit.faults
    assert (audited(motion).contacts.touching.sum(axis=1) == contacts.touching.sum(axis=1) / 2).all()


@pytest.mark.parametrize("surge", [-0.4, 0.4])
def test_the_polygon_of_two_levels_leans_with_the_force(surge):
    at_rest, step = one_foot_up(0.25)
    _, body, contacts, _, _ = audited(at_rest, floor=0, supports=step)
    motion, _ = one_foot_up(0.25, surge)
    # It is judged in its first frames, before it has left the step.
    series = physics.measure(motion, body, contacts, cutoff=100).series
    com, points = series["com"][5], contact_positions(motion.skeleton, body, motion.poses)[5]
    # A rigid body is pushed along the line through its centre of mass, which here misses the trailing foot.
    part, height = ("left_foot", 0.25) if surge < 0 else ("right_foot", 0)
    away = -np.sign(surge)
    edge = max(away * at[0] + point.spread for at, point in zip(points, body.points, strict=True) if point.part == part)
    # The foot's widest patch is a little ahead of that line, which adds a few millimetres.
    assert series["cop_distance"][5] == pytest.approx(away * (com[0] - surge * (com[1] - height)) - edge, abs=0.005)


def test_given_stairs_are_ground():
    motion, steps = stairs()
    result, level = audited(motion, supports=steps), audited(puppet.walk(speed=0.8))
    assert (result.contacts.support == Support.GROUND).all()
    assert (result.contacts.floor, *result.contacts.slope) == pytest.approx((0, 0, 0), abs=0.005)
    assert (result.contacts.touching != level.contacts.touching[20:]).mean() < 0.03
    assert {"floating", "unsupported", "skate"}.isdisjoint(result.kinds)


@pytest.mark.parametrize(("error", "kind"), [(-0.06, "floating"), (0.06, "penetration")])
def test_feet_are_judged_against_their_support(error, kind):
    motion, (step,) = one_foot_up(0.25)
    result = audited(motion, supports=[step | {"height": 0.25 + error}])
    (fault,) = result.audit.faults
    assert (fault.kind, fault.size) == (kind, pytest.approx(0.06, abs=0.005))
    assert result.contacts.floor == pytest.approx(0, abs=0.004)


@pytest.mark.parametrize("height", [0.05, 0.6])
def test_a_clip_that_never_leaves_its_support_keeps_the_floor_below(height):
    stand = puppet.standing()
    lifted = stand.with_poses(stand.poses + height * (np.arange(stand.skeleton.dof_count) == 1))
    result = audited(lifted, supports=ramp(0, height))
    assert (result.contacts.floor, result.kinds) == (0, [])


@pytest.mark.parametrize("rise", [0.06, 0.4, -0.6])
def test_a_jump_onto_or_off_a_box_is_a_flight_between_footholds(rise):
    hop = puppet.hop(flight=0.7, speed=1.5, rise=rise)
    box = {"x": [-1, 1], "z": [0.9, 2], "height": rise} if rise > 0 else {"x": [-1, 1], "z": [-1, 0.25], "height": 0}
    result = audited(hop, supports=[box])
    ((start, end),) = result.contacts.flights
    assert (start, end) == pytest.approx((121, 204), abs=3)
    assert set(result.contacts.support) == {Support.GROUND, Support.FLIGHT}
    assert (result.contacts.floor, *result.contacts.slope) == pytest.approx((min(rise, 0), 0, 0), abs=0.004)
    assert {"floating", "penetration"}.isdisjoint(result.kinds)


def test_a_real_walk_tilted_onto_a_ramp(data):
    level = audited(read_bvh(data / "bvh" / "cmu_02_01_walk.bvh"))
    rise = np.tan(np.arctan(0.15) + np.arctan(level.contacts.slope[1]))
    height = float(level.contacts.floor_under(np.zeros(3)))
    motion = tilted(level.motion, 0.15)
    contacts = physics.detect_contacts(motion, level.body, supports=ramp(rise, height))
    series = physics.measure(motion, level.body, contacts).series
    assert (contacts.support[1:] == Support.GROUND).all()
    assert (contacts.touching != level.contacts.touching).mean() < 0.01
    assert np.nanpercentile(series["floating"] + series["penetration"], 90) < 0.025
    assert np.nanmedian(series["friction"]) == pytest.approx(0.15, abs=0.04)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (STEP | {"hieght": 1}, 'support 2 has the unknown key "hieght". Did you mean "height"'),
        (STEP | {"z": [2.3, 2]}, r"support 2: z must run from low to high, but is \[2.3, 2\]"),
        (STEP | {"slope": 0.1}, r"must be \[rise along x, rise along z\]"),
        (STEP | {"x": [0, [1]]}, r"must be \[low, high\]"),
        (STEP | {"height": "1"}, "must be a number"),
        (STEP | {"height": np.nan}, "finite"),
        ({"x": [0, 1]}, "has no z or height"),
    ],
)
def test_bad_supports_are_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        audited(puppet.standing(), supports=[STEP, table])


def test_supports_from_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "step.bvh").write_bytes(bvh_bytes(one_foot_up(0.25)[0]))

    def run(supports):
        words = ["run", "audit", "clips=step.bvh", "pictures=false", f"supports={supports}", "--cache", "cache"]
        return in_process(*words)

    assert run("[{x=[0.02,1],z=[-1,1],height=0.25}]").returncode == 0
    record = json.loads((tmp_path / "out" / "step.json").read_text())
    assert record["supports"] == [{"x": [0.02, 1], "z": [-1, 1], "height": 0.25, "slope": [0, 0]}]
    assert set(record["touches"]) == {"left_foot", "right_foot"}
    refused = run("[{x=[1,0],z=[-1,1],height=0.25}]")
    assert refused.returncode == 2
    assert "from low to high" in " ".join(refused.stderr.split())


def test_a_run_whose_hips_never_rise_has_no_flight(data):
    _, _, contacts, measures, _ = audited(read_bvh(data / "bvh" / "cmu_02_03_run_iclone.bvh"))
    assert np.ptp(measures.series["com"][:, 1]) < 0.015
    assert measures.series["force"][:, 1].min() > 0.7
    assert not contacts.flights
