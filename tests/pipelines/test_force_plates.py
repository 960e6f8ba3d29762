"""Forces predicted from markers alone, against force plates."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import kinograph
import kinograph_physics as physics
from kinograph.model import GRAVITY, GroundForces
from kinograph_formats import read_bvh
from support import puppet
from support.clips import audited

TREADMILL = "opensim_subject01_treadmill_walk"


def run(pipeline, folder, clips, **arguments):
    result = kinograph.run(
        pipeline, clips=str(clips), out=folder, cache=folder / "cache", jobs=1, pictures=False, **arguments
    )
    assert result.ok, [clip.error for clip in result.clips]
    return result


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_the_treadmill_walk(data, tmp_path):
    alone = shutil.copy(data / "trc" / f"{TREADMILL}.trc", tmp_path)
    run("audit", tmp_path / "blind", alone, mass=72.6)
    ours = np.genfromtxt(tmp_path / "blind" / f"{TREADMILL}.csv", delimiter=",", names=True)
    table = np.loadtxt(data / "trc" / f"{TREADMILL}_grf.mot", skiprows=7)
    right, right_at, left, left_at = np.reshape(
        [np.interp(ours["time"], table[:, 0], c) for c in table.T[1:13]], (4, 3, -1)
    )
    force, at = (right + left) / (72.6 * 9.81), (right[1] * right_at + left[1] * left_at) / (right[1] + left[1])
    assert len(ours) == 151 and "measured_force_y" not in ours.dtype.names
    assert rms(ours["force_y"] - force[1]) < 0.023
    assert rms(np.hypot(ours["force_x"] - force[0], ours["force_z"] - force[2])) < 0.023
    assert rms(np.hypot(ours["cop_x"] - at[0], ours["cop_z"] - at[2])) < 0.029

    result = run("audit", tmp_path, data / "trc" / f"{TREADMILL}.trc", mass=72.6)
    both = np.genfromtxt(tmp_path / f"{TREADMILL}.csv", delimiter=",", names=True)
    assert all(np.array_equal(both[name], ours[name], equal_nan=True) for name in ours.dtype.names)
    assert rms(both["measured_force_y"] - force[1]) < 0.003
    assert rms(np.hypot(both["measured_cop_x"] - at[0], both["measured_cop_z"] - at[2])) < 0.006
    record, whole = json.loads((tmp_path / f"{TREADMILL}.json").read_text()), both["measured_whole"] > 0
    assert record["plates"]["frames"] == whole.sum() > 140 and len(record["markers"]) == 41
    assert record["plates"]["vertical"] == pytest.approx(rms((ours["force_y"] - force[1])[whole]), abs=0.001)
    assert "L.Thigh.Front" in (tmp_path / f"{TREADMILL}.html").read_text(encoding="utf-8")
    plots = kinograph.call("render.plots", result["motion"], result["measures"], result["audit"])
    assert b"Force plates" in plots.svg and b"Centre of pressure along x" in plots.svg


@pytest.mark.parametrize(
    ("name", "mass", "seconds", "most"),
    [
        ("trc/rajagopal_walk.trc", 85.1, (0.45, 2.0), (0.025, 0.03, 0.03)),
        ("c3d/plugingait_walk.c3d", 41.5, (1.2, 2.0), (0.125, 0.04, 0.045)),
        ("c3d/bmclab_gait_dec.c3d", 63.9, (2.2, 3.0), (0.075, 0.05, 0.05)),
    ],
)
def test_walks_over_plates(data, tmp_path, name, mass, seconds, most):
    result = run("audit", tmp_path, data / name, mass=mass)
    measures = result["measures"]
    assert result["body"].kind == "humanoid" and result["audit"].score > 95
    assert result["motion"].times[measures.series["measured_whole"] > 0][[0, -1]] == pytest.approx(seconds, abs=0.06)
    assert (np.array([measures.figures[f"plate_{key}"] for key in ("vertical", "horizontal", "cop")]) < most).all()


def test_repair_writes_markers_as_bvh(data, tmp_path):
    run("repair", tmp_path, data / "trc" / "bmclab_run.trc", mass=70, strength=0.0)
    written = read_bvh(tmp_path / "bmclab_run.bvh")
    assert written.frame_count == 123 and audited(written).audit.score > 95


def test_a_plate_that_bears_what_is_predicted_shows_no_error():
    clip = audited(puppet.walk(fps=240.0))
    series, weight = clip.measures.series, clip.body.mass * GRAVITY
    forces, at = series["force"] * weight, np.column_stack([series[f"cop_{axis}"] for axis in "xyz"])
    plates = GroundForces(("1",), clip.motion.times, forces[:, None], np.cross(np.nan_to_num(at), forces)[:, None])
    figures = physics.measure(*clip[:3], plates).figures
    assert figures["plate_frames"] > 0.7 * clip.motion.frame_count
    assert max(figures[f"plate_{key}"] for key in ("vertical", "horizontal", "cop")) < 0.005
    heavier = replace(plates, forces=1.1 * plates.forces, moments=1.1 * plates.moments)
    assert physics.measure(*clip[:3], heavier).figures["plate_mass"] == pytest.approx(1.1 * clip.body.mass, rel=0.002)
    far = replace(plates, corners=np.array([[[9.0, 0, 9], [10, 0, 9], [10, 0, 10], [9, 0, 10]]]))
    assert physics.measure(*clip[:3], far).figures["plate_frames"] == 0
    slowed = replace(clip.motion, source_times=clip.motion.times / 2)
    assert "measured_force" not in physics.measure(slowed, *clip[1:3], plates).series
