"""The loop pipeline, judged from the files that it writes."""

import itertools
import json
from functools import cache

import numpy as np
import pytest

import kinograph
from support.gltf_reference import Reference
from support.looping import GAITS, loop_file
from support.misses import cases


def test_the_sample_is_looped(tmp_path):
    assert kinograph.run("loop", out=tmp_path, cache=tmp_path / "cache", pictures=False, jobs=1, repeat=2).ok
    record = json.loads((tmp_path / "walk.json").read_text(encoding="utf-8"))
    assert (record["cycle_frames"], record["frames"], record["closing_frame_repeated"]) == (33, 66, False)
    assert "Frames: 66" in (tmp_path / "walk.bvh").read_text(encoding="utf-8") and (tmp_path / "walk.html").exists()


FAR = (
    "bvh/accad_male1_run.bvh",
    "bvh/cmu_02_03_run_iclone.bvh",
    "bvh/makehuman_walk_zup.bvh",
    "bvh/dog_walk_run.bvh",
    "amc/cmu_16_35_run.amc",
    "trc/bmclab_run.trc",
)
MISSES = {(clip, "near"): "closing the seam and locking the feet move one joint by over 2 cm" for clip in FAR}


@pytest.fixture(scope="module")
def looped(data, tmp_path_factory):
    return cache(lambda clip: loop_file(data / clip, tmp_path_factory.mktemp("loop")))


@pytest.mark.parametrize(("clip", "target"), cases(list(itertools.product(GAITS, ("smooth", "near"))), MISSES))
def test_real_gaits_loop_without_a_seam_or_more_skating(looped, clip, target):
    _, figures = looped(clip)
    if target == "smooth":
        assert max(figures.seam, figures.mean_seam) < 1 and figures.mean < 0.02
        assert round(figures.skate / figures.source_skate, 3) <= 1
    else:
        assert figures.most < 0.02


@pytest.mark.parametrize("clip", ["bvh/accad_male1_walk.bvh", "amc/cmu_02_01_walk.amc"])
def test_a_real_walk_gives_one_straight_stride_that_skates_less(looped, clip):
    record, figures = looped(clip)
    assert 1.0 < record["cycle_seconds"] < 1.2 and record["turn"] == 0 and figures.skate < figures.source_skate


def test_a_gltf_keeps_its_mesh_and_ends_on_its_first_pose(data, tmp_path):
    record, figures = loop_file(data / "gltf/fox.glb#Walk", tmp_path)
    assert record["was_loop"] and record["closing_frame_repeated"] and figures.most < 1e-4
    written = tmp_path / "loop" / "fox_Walk.glb"
    source, loop = Reference((data / "gltf/fox.glb").read_bytes()), Reference(written.read_bytes())
    assert loop.span(1)[1] == pytest.approx(5 * source.span(1)[1], abs=1e-4)
    assert np.allclose(loop.surfaces(1, loop.span(1)[1])[0], source.surfaces(1, 0.0)[0], atol=1e-2)
