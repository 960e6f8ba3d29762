"""Inverse kinodynamics on a System that Kinograph does not know."""

from dataclasses import replace

import numpy as np
import pytest

from kinograph import InputError, InputFile
from kinograph.model import PointTarget, PoseTarget, Targets
from kinograph.systems import Window
from kinograph_kinodynamics import meet_targets, targets
from kinograph_kinodynamics._inverse.bells import Bell
from support.beads import swinging_beads

WINDOW = Window(0.5)
BEADS = swinging_beads()


def solved(*items, system=BEADS, **settings):
    return meet_targets(system, WINDOW, Targets(items), **settings)[:2]


def place_and_velocity(system, frame):
    before, now = system.points(system.simulate([frame - 1, frame], WINDOW.seconds))
    return now, (now - before) * system.fps


@pytest.mark.parametrize("shape", ["gaussian", "compact", "asymmetric"])
def test_a_bell_is_smooth_peaks_at_one_and_ends(shape):
    bell, frames = Bell(shape, 1000, 600), np.arange(2000)
    height, wiggle = bell.height(frames), bell.wiggle(frames)
    assert np.flatnonzero(height)[[0, -1]].tolist() == ([801, 1399] if shape == "asymmetric" else [701, 1299])
    assert bell.frames == tuple(np.flatnonzero(height)[[0, -1]] + [0, 1])
    assert height.max() == height[1000] == pytest.approx(1)
    assert np.abs(np.diff([height, wiggle], 2)).max() < 5e-4
    assert wiggle[1000] == 0 < wiggle[1001]
    if shape == "gaussian":
        assert height == pytest.approx(np.exp(-0.5 * ((frames - 1000) / 100) ** 2), abs=0.04)


@pytest.mark.parametrize("bell", ["gaussian", "compact", "asymmetric"])
@pytest.mark.parametrize(
    ("position", "velocity"), [((0.1, 0.2, 0.3), None), (None, (1, 0, -2)), ((0, 0, 0), (0, 3, 0))]
)
def test_plain_kinodynamics_meets_a_point(bell, position, velocity):
    system, target_results = solved(PointTarget(50, "bead1", position, velocity), bell=bell, width=0.6)
    (landing,), (places, velocities) = target_results.items, place_and_velocity(system, 50)
    assert landing.met
    assert position is None or np.linalg.norm(places[1] - position) == pytest.approx(landing.after.distance)
    assert position is None or places[1] == pytest.approx(position, abs=1e-4)
    assert velocity is None or velocities[1] == pytest.approx(velocity, abs=1e-2)
    edited = np.flatnonzero((system.path != BEADS.path).any(axis=1))
    assert (edited[0], edited[-1] + 1) == landing.frames


def test_wide_bells_on_close_targets_stay_small():
    random = np.random.default_rng(1)
    wanted = {frame: BEADS.path[frame, :3] + random.uniform(-0.1, 0.1, 3) for frame in (50, 56, 62, 68)}
    system, _ = solved(*(PointTarget(at, "bead0", tuple(place), (0, 0, 0)) for at, place in wanted.items()), width=2)
    for frame, place in wanted.items():
        places, velocities = place_and_velocity(system, frame)
        assert places[0] == pytest.approx(place, abs=1e-4)
        assert velocities[0] == pytest.approx(0, abs=1e-2)
    assert np.abs(system.path - BEADS.path).max() < 1.0


def test_poses_of_thirty_thousand_controls():
    many = replace(swinging_beads(10_000, frames=45), tie=5.0)
    still = PoseTarget(36, many.path[20], many.path[20])
    system, target_results = solved(PoseTarget(30, many.path[30]), still, system=many, width=0.8)
    assert system.simulate([30, 36], 0.5) == pytest.approx(many.path[[30, 20]], abs=1e-4)
    assert np.abs(place_and_velocity(system, 36)[1]).max() < 0.01
    assert target_results.simulations < 500


def test_a_pose_can_be_brought_to_rest_wherever_it_is():
    given = targets(BEADS, targets={"frame": 40, "pose": "source", "position": "free", "velocity": [0, 0, 0]})
    system, _ = solved(*given.items)
    assert np.abs(place_and_velocity(BEADS, 40)[1]).max() > 1
    assert np.abs(place_and_velocity(system, 40)[1]).max() < 0.01


def test_of_two_targets_that_contradict_one_is_met_and_the_other_says_so():
    items = [PointTarget(50, "bead0", (x, 0, 0)) for x in (0.0, 0.3)] + [PointTarget(56, "bead0", (0, 0.1, 0))]
    first, second, third = solved(*items)[1].items
    assert third.met and first.met != second.met
    assert max(first.after.distance, second.after.distance) == pytest.approx(0.3, abs=1e-3)


def test_a_locked_point_is_not_met_and_nothing_is_edited():
    system, target_results = solved(PointTarget(50, "bead0", (1, 1, 1)), weights={"bead[01]": 0})
    assert system is BEADS
    assert not target_results.items[0].met and target_results.items[0].after == target_results.items[0].before
    with pytest.raises(InputError, match='Did you mean "bead1"'):
        solved(weights={"bead11": 0})


def test_pins_files_and_inline_tables_agree(tmp_path):
    file = tmp_path / "targets.toml"
    file.write_text('format = 1\n[[targets]]\npoint = "bead2"\ntime = 1.01\n')
    table = {"point": "bead2", "frame": 30}
    expected = (PointTarget(30, "bead2", tuple(BEADS.path[30, 6:])),)
    assert targets(BEADS, pins=" bead2@1 ,").items == expected
    for given in InputFile(file), table, (table,), {"format": 1, "targets": [table]}:
        assert targets(BEADS, targets=given).items == expected
    (moved,) = targets(BEADS, targets=table | {"offset": [0, 1, 0], "velocity": "source"}).items
    assert moved.position == pytest.approx(BEADS.path[30, 6:] + [0, 1, 0])
    assert moved.velocity == pytest.approx(30 * (BEADS.path[30, 6:] - BEADS.path[29, 6:]))


@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        ('point = "bead0"\ntime = 9', 2, "9 s is outside the clip"),
        ('point = "bead0"', 2, "either a time or a frame"),
        ("time = 1", 2, "either a point or a pose"),
        ('point = "bead9"\ntime = 1', 2, 'no bead "bead9"'),
        ('point = "bead0"\nframe = 0\nvelocity = [0, 0, 0]', 2, "first frame"),
        ('point = "bead0"\ntime = 1\nposition = [1, 2]', 5, r"should be \[x, y, z\]"),
        ('point = "bead0"\ntime = 1\nvelocty = [1, 2, 3]', 5, 'Did you mean "velocity"'),
        ('point = "bead0"\ntime = 1\nwidth = 0', 5, "greater than 0"),
        ('pose = "source"\ntime = 1\nvelocity = [1, 0, 0]', 2, "pose's velocity"),
    ],
)
def test_a_bad_target_is_named_with_its_line(tmp_path, lines, line, cause):
    file = tmp_path / "targets.toml"
    file.write_text(f"format = 1\n[[targets]]\n{lines}\n")
    with pytest.raises(InputError, match=rf"targets\.toml:{line}: .*{cause}"):
        targets(BEADS, targets=InputFile(file))


@pytest.mark.parametrize("pin", ["bead0", "@1", "bead0@soon", "bead0@nan", "bead0@-1", "bead7@1"])
def test_a_bad_pin_is_named(pin):
    with pytest.raises(InputError, match=f'pin "{pin}"'):
        targets(BEADS, pins=f"bead1@1,{pin}")
