"""`repair` on real clips and on seeded spoilings of them, judged from the files that it writes."""

import numpy as np
import pytest

from kinograph_formats import bvh_bytes, read_bvh
from support.clips import GOOD_CAPTURE, REAL, audited
from support.mending import mend
from support.spoiling import KINDS, SPOILINGS, nearness, spoiled
from support.validity import planted, valid_frames, whole_repair


def test_the_real_people(data, tmp_path):
    results = mend([data / "bvh" / f"{name}.bvh" for name in REAL], tmp_path)
    dog = results.pop("dog_walk_run")
    valid, explained = np.sum([result.counts(result.after) for result in results.values()], axis=0)
    assert valid / explained >= 0.95
    assert all(result.after.audit.score >= result.before.audit.score - 0.1 for result in results.values())
    assert dog.after.audit.score > dog.before.audit.score + 15 and dog.planted[0].mean() < 0.01

    speeds, depths = np.concatenate([results[name].planted for name in GOOD_CAPTURE], axis=1)
    assert speeds.mean() < 0.01 and np.percentile(depths, 95) < 0.005
    for name in GOOD_CAPTURE:
        assert results[name].moved < 0.02 and results[name].jitter <= 1.1, name
    for name in "cmu_49_07_cartwheel_daz", "rokoko_dance":  # These need the second pass.
        assert results[name].after.audit.score > 95, name
    assert "lies" in results["assimp_boxing"].untouched[0].reason

    some = "cmu_02_01_walk", "cmu_02_04_jump_iclone", "cmu_85_02_jump_twist_daz"
    for name, again in mend([results[name].path for name in some], tmp_path / "again", jobs=0).items():
        before, after = results[name].before, results[name].after
        skeleton, used = before.motion.skeleton, [*np.flatnonzero(before.body.masses), *before.body.parts.values()]
        kept = ~np.isin(skeleton.dof_joints, [above for joint in used for above in skeleton.lineage(joint)])
        assert np.allclose(
            after.motion.poses[: before.motion.lead_in], before.motion.poses[: before.motion.lead_in], atol=1e-5
        )
        assert np.allclose(np.cos(after.motion.poses - before.motion.poses)[:, kept], 1) and kept.sum() > 10
        assert again.moved < 0.003


@pytest.mark.parametrize("kind", KINDS)
def test_spoilings(data, tmp_path, kind):
    counts, points = np.zeros(2), []
    for case in (case for case in SPOILINGS if case[0] == kind):
        source, clip = spoiled(data, *case)
        before = audited(clip)
        (tmp_path / "mended.bvh").write_bytes(bvh_bytes(whole_repair(before)[0]))
        after = audited(read_bvh(tmp_path / "mended.bvh"))
        counts += np.sum(valid_frames(after), axis=1)
        points.append(planted(after))
        assert after.audit.score > max(before.audit.score, 98)
        if kind in ("skating", "sunk", "swerving"):
            assert nearness(source, (before, after))[1] < 1
    speeds, depths = np.concatenate(points, axis=1)
    assert counts[1] / counts[0] >= 0.95 and np.percentile(depths, 95) < 0.005
    assert np.median(speeds) < 0.005
