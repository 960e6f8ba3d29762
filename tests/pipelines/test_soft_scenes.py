import json
from pathlib import Path

import numpy as np

import kinograph
from support.gltf_reference import Reference

FACE = Path(__file__).parents[2] / "characters" / "face.glb"


def run(name, folder, **arguments):
    result = kinograph.run(name, out=folder, cache=folder / "cache", jobs=1, pictures=False, **arguments)
    assert result.ok
    return result.clips[0]


def test_the_written_face_has_its_poses_on_cue_and_wobbles_between(tmp_path):
    run("face", tmp_path)
    source, result = Reference(FACE.read_bytes()), Reference((tmp_path / "face.glb").read_bytes())
    vertices = np.load(tmp_path / "face.npz")["vertices"]
    for frame, on_cue in (30, True), (66, True), (72, False):
        wanted = np.vstack(source.surfaces(0, frame / 30))
        gap = np.linalg.norm(vertices[frame] - wanted, axis=1).max()
        assert gap < 1e-4 if on_cue else gap > 0.005
        assert np.abs(np.vstack(result.surfaces(0, frame / 30)) - vertices[frame]).max() < 5.1e-5
    assert all(
        target["before"]["distance"] > 0.01 for target in json.loads((tmp_path / "face.json").read_text())["targets"]
    )


def test_the_written_hat_clears_the_door_that_it_would_have_hit(tmp_path):
    clip = run("hat", tmp_path)
    written = Reference((tmp_path / "hat.glb").read_bytes())
    # A box round the round lintel and posts: all that is in its plane must be inside the opening.
    passing = []
    for frame in range(28, 72):
        x, y, z = np.vstack(written.surfaces(0, frame / 30)).T
        inside = np.abs(z - 2.3) < 0.05
        passing.append(inside.any())
        assert y[inside].max(initial=0) < 2.01
        assert np.abs(x[inside]).max(initial=0) < 0.55
    assert sum(passing) > 10
    assert not passing[0]
    assert not passing[-1]
    assert clip["window_error"].figures["window_error"] < 0.001
    assert clip["clearance"].figures["clearance"] > 0.02
    assert clip["uncorrected"].figures["uncorrected"] < -0.02
