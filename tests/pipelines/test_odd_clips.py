"""Odd but ordinary clips: each gives a sensible result, or a reason."""

import numpy as np
import pytest

import kinograph
from kinograph.mechanics import joint_positions
from kinograph_formats import read_bvh
from support.odd_clips import write_odd_clips

SHORT, STILL = {"one frame", "two frames"}, {"one frame", "two frames", "no motion"}
SIZES = {"giant": 20, "mouse": 0.03, "far away": 1}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    clips = write_odd_clips(folder / "clips")

    def run(pipeline, **arguments):
        given = {"out": folder / pipeline, "cache": folder / "cache", "jobs": 0, "pictures": False, "unit": "cm"}
        result = kinograph.run(pipeline, clips=clips, **given, **arguments)
        assert not [clip.traceback for clip in result.clips if clip.traceback]
        return {clip.name: clip for clip in result.clips}, folder / pipeline

    return run


def test_size_place_and_rate_do_not_change_an_audit(run):
    clips, _ = run("audit")
    plain = clips["plain"]["audit"]
    for name in SIZES:
        assert clips[name]["audit"].score == pytest.approx(plain.score, abs=0.5)
    for name in *SIZES, "10 fps", "1000 fps", "never on the floor":
        assert [flight.gravity for flight in clips[name]["audit"].flights] == pytest.approx([1], abs=0.05)
    assert not any(clips[name]["audit"].faults or clips[name]["audit"].flights for name in STILL)


def test_size_and_place_do_not_change_a_repair(run):
    clips, _ = run("repair")

    def moves(name):
        after, before = (clips[name][topic] for topic in ("after_motion", "motion"))
        moved = joint_positions(after.skeleton, after.poses) - joint_positions(before.skeleton, before.poses)
        return moved / SIZES.get(name, 1)

    assert np.abs(moves("plain")).max() > 0.05
    for name in SIZES:
        assert np.abs(moves(name) - moves("plain")).max() < 0.002, name


@pytest.mark.parametrize(
    ("pipeline", "reach", "refused", "reason"),
    [
        ("repair", 0.15, set(), ""),
        ("loosen", 0.3, set(), ""),
        ("ballistics", 0.2, STILL, "the clip has no flight"),
        ("loop", None, SHORT, "a loop needs more than 4 frames"),
        ("reduce", None, set(), ""),
    ],
)
def test_each_is_written_near_its_source_or_is_refused_with_a_reason(run, pipeline, reach, refused, reason):
    clips, out = run(pipeline)
    assert {name for name, clip in clips.items() if clip.error} == refused
    assert all(reason in clips[name].error for name in refused)
    for name in clips.keys() - refused:
        source, written = clips[name]["motion"], read_bvh(out / f"{name}.bvh", unit="cm")
        assert written.fps == pytest.approx(source.fps, rel=1e-3)
        if reach:
            moves = joint_positions(source.skeleton, written.poses) - joint_positions(source.skeleton, source.poses)
            assert np.linalg.norm(moves, axis=2).max() <= (1e-5 if name in STILL else reach * SIZES.get(name, 1))
