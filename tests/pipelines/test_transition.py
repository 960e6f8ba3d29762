"""The transition pipeline, judged from the files that it writes."""

import json

import numpy as np
import pybvh

import kinograph


def run(folder, **arguments):
    result = kinograph.run("transition", out=folder, cache=folder / "cache", pictures=False, jobs=1, **arguments)
    assert result.ok
    return json.loads((folder / "transition.json").read_text(encoding="utf-8"))


def test_the_samples_are_joined(tmp_path):
    record = run(tmp_path)
    assert record["physical"] and record["drift"] < 0.005
    assert record["effort"]["spacetime"] < min(record["effort"]["linear"], record["effort"]["inertial"])


def test_the_result_is_on_the_first_rig_and_begins_with_its_frames(data, tmp_path):
    first = data / "bvh/accad_male1_walk.bvh"
    record = run(tmp_path, first=first, second=data / "amc/cmu_16_35_run.amc", duration=0.8)
    source, written = (pybvh.read_bvh_file(path) for path in (first, tmp_path / "transition.bvh"))
    start, end = record["start"], record["end"]
    assert written.joint_names == source.joint_names and end - start + 1 == 24
    assert np.allclose(written.root_pos[:start], source.root_pos[:start], atol=1e-3)
    assert np.abs(np.sin((written.joint_angles[:start] - source.joint_angles[:start]) / 2)).max() < 1e-5
    speeds = np.linalg.norm(np.diff(written.root_pos, axis=0), axis=1) * 30 / 100
    assert speeds[start - 2] < 1.6 and speeds[end] > 2.4 and np.abs(np.diff(speeds[start - 2 : end + 1])).max() < 0.5


def test_notes_and_errors_name_their_files(data, tmp_path):
    def failure(second):
        result = kinograph.run("transition", out=tmp_path, cache=tmp_path / "c", pictures=False, jobs=1, second=second)
        assert not result.ok and not (tmp_path / "transition.bvh").exists()
        return result.clips[0]

    bodiless, dog = failure(data / "gltf/morph_targets.gltf"), failure(data / "bvh/dog_walk_run.bvh")
    assert "morph_targets.gltf: it has no body" in bodiless.error and "walk.bvh" not in bodiless.error
    assert "walk.bvh" in dog.error and "dog_walk_run.bvh" in dog.error
    assert any(note.startswith("dog_walk_run.bvh: Inferred") for note in dog.notes)
