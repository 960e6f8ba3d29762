"""The flesh pipelines, measured from the files that they write."""

import json
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

import kinograph
from support.gltf_reference import Reference

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


class Written:
    def __init__(self, folder, name, pictures=False, **arguments):
        result = kinograph.run(name, out=folder, cache=folder / "cache", jobs=0, pictures=pictures, **arguments)
        assert result.ok, result.clips[0].error
        self.record, archive = json.loads((folder / f"{name}.json").read_text()), np.load(folder / f"{name}.npz")
        self.everything, self.fps = archive["vertices"].astype(np.float64), float(archive["fps"])
        self.vertices = self.everything[:, : self.record["vertices"]]
        self.faces = archive["faces"][(archive["faces"] < self.record["vertices"]).all(axis=1)]
        self.thickness, self.lowest = self.record["thickness"], self.vertices[..., 1].min(axis=1)
        assert -self.lowest.min() < 0.02 * self.thickness > self.record["deepest_sinking"]
        assert self.record["root_torque"] < 1e-8

    def solid(self, frame):
        return trimesh.Trimesh(self.vertices[frame], self.faces, process=False)

    def slices(self, count=7):
        """(frames, count, 3) middles of the body, from its head to its tail."""
        order = np.argsort(-self.vertices[0, :, 2])
        return np.stack([self.vertices[:, part].mean(axis=1) for part in np.array_split(order, count)], axis=1)


@pytest.mark.parametrize("name", ["worm-jump", "fish-flop"])
def test_a_jump_clears_the_floor_and_flies_as_a_thrown_thing_does(tmp_path, name):
    run = Written(tmp_path, name)
    assert run.lowest[0] < 1e-6 < 0.5 * run.thickness < run.lowest.max()
    flight = np.flatnonzero(run.lowest > 0.3 * run.lowest.max())
    flight = flight[: np.argmax(np.diff(flight, append=0) != 1) + 1]
    heights = [run.solid(frame).center_mass[1] for frame in flight]
    assert -2 * np.polyfit(flight / run.fps, heights, 2)[0] == pytest.approx(9.81, rel=0.05)
    viewer = Reference((tmp_path / f"{name}.glb").read_bytes())
    assert np.abs(np.vstack(viewer.surfaces(0, flight[0] / run.fps)) - run.vertices[flight[0]]).max() < 1e-4


def test_one_drag_gives_a_wave_with_less_torque_and_a_bend_with_more(tmp_path):
    wave, bend = Written(tmp_path, "worm-wave"), Written(tmp_path, "worm-bend")

    def travelling(run):
        """How far the rise and fall of the curvature lags from head to tail, in radians."""
        edges = np.diff(run.slices(), axis=1)
        curvature = np.diff(np.unwrap(np.arctan2(edges[..., 1], -edges[..., 2])), axis=1)
        swing = np.exp(-2j * np.pi * np.arange(len(edges)) / run.fps / 0.36) @ (curvature - curvature.mean(axis=0))
        assert np.abs(swing).min() / len(edges) > 0.02
        return -np.angle(swing[1:] / swing[:-1]).sum()

    assert abs(travelling(bend)) < 0.7 < 2 < travelling(wave)
    assert max(bend.record["travel"], bend.lowest.max()) < 0.5 * bend.thickness
    assert wave.record["torque_integral"] < 0.6 * bend.record["torque_integral"]


def test_the_limping_worm_gets_along_with_its_back_in_the_air(tmp_path):
    run = Written(tmp_path, "worm-limp")
    middles = run.slices()[40:]
    assert middles[:, 3, 1].min() > 1.3 * run.thickness
    assert middles[-1, 3, 2] - middles[0, 3, 2] > 0.15
    assert np.ptp(middles[-31:, 0, 2] - middles[-31:, -1, 2]) > 0.05


@pytest.mark.parametrize(("name", "least", "most"), [("worm-roll", 4.0, 8.0), ("fish-turnover", 2.9, 3.5)])
def test_a_roll_and_a_turnover_turn_the_body_on_the_floor(tmp_path, name, least, most):
    run = Written(tmp_path, name)
    along = run.slices()[:, 2] - run.slices()[:, 4]
    assert least < -np.unwrap(np.arctan2(along[:, 1], along[:, 2]))[-1] < most
    assert run.lowest.max() < 0.25 * run.thickness


def test_the_finger_pushes_the_block_and_draws_it_back_and_the_report_shows_it(tmp_path):
    run = Written(tmp_path, "finger-push", pictures=True)
    block = run.everything[:, run.record["vertices"] :]
    path = block.mean(axis=1)
    assert path == pytest.approx(np.array(run.record["objects"]["block"]["positions"]), abs=1e-5)
    assert path[:, 2].max() - path[0, 2] > 0.025
    assert path[:, 2].max() - path[-1, 2] > 0.012
    assert block[..., 1].min() > -4e-4
    assert run.record["deepest_sinking"] < 0.005 * run.thickness
    for picture in "finger-push.png", "finger-push.filmstrip.png":
        red, _, blue = np.asarray(Image.open(tmp_path / picture), dtype=int).reshape(-1, 3).T
        assert (red > blue + 40).mean() > 0.02
    page = (tmp_path / "finger-push.html").read_text(encoding="utf-8")
    assert "Dragged point" in page
    assert "No vertex sinks" in page


@pytest.mark.parametrize(
    ("character", "mesh", "bone", "path", "least_height"),
    [("blub", "blub_fish", "spine5", [0.1, 0, 0.02], 0.6), ("spot", "spot_cow", "head", [0.08, 0, 0], 0.9)],
)
def test_a_real_mesh_lands_and_can_be_steered(tmp_path, data, character, mesh, bone, path, least_height):
    drag = {"bone": bone, "along": 1.0, "axes": "x", "path": [[0.4, *path]]}
    phases = [{"duration": 0.5, "frequency": 6.0}, {"duration": 0.5, "mode": "least-velocity", "drags": [drag]}]
    source, script = data / "mesh" / f"{mesh}.obj", {"start": {"lift": 0.05}, "phases": phases}
    run = Written(tmp_path, "flesh", character=EXAMPLES / f"{character}.toml", mesh=source, script=script)
    original = trimesh.load(source)
    scale = np.ptp(run.vertices[0], axis=0).max() / original.extents.max()
    assert run.record["mass"] == pytest.approx(1000 * original.volume * scale**3, rel=0.01)
    assert run.solid(-1).volume == pytest.approx(run.solid(0).volume, rel=0.05)
    assert run.lowest[30] < 0.01
    assert run.solid(-1).center_mass[1] > least_height * (run.solid(0).center_mass[1] - 0.05)
    assert (run.vertices[-1] - run.vertices[30])[:, 0].max() > 0.8 * path[0]
