"""`repair` on real clips and on seeded spoilings of them, judged from the files that it writes.

Every clip is held to every target. A known miss is a strict expected failure, so mending it must take it off the list.
"""

from functools import cache

import numpy as np
import pytest

from kinograph.mechanics import forward_kinematics, joint_positions
from kinograph_formats import bvh_bytes, read_bvh
from support.clips import GOOD_CAPTURE, REAL, audited
from support.mending import mend
from support.misses import cases
from support.spoiling import KINDS, SPOILINGS, nearness, spoiled
from support.validity import planted, valid_frames, whole_repair

EDGES = "frames beside a change of support stay invalid, and a run or a jump has many"
LOOSE = "a brief or pivoting contact is held only loosely"
OWN_FAULTS = "the source's own feet are a centimetre out, and those are mended too"
UNSETTLED = "the first repair leaves faults, on which the second goes on working"
RUNS = "accad_male1_run", "accad_male1_run_jump_walk", "cmu_02_03_run_iclone", "cmu_run_jump_daz", "makehuman_walk_zup"
TURNS = "cmu_05_11_pirouette_daz", "cmu_10_03_kick_daz", "mass_backflip"
INVALID = *RUNS, *TURNS, "cmu_85_02_jump_twist_daz", "cmu_jumping_jacks_max", "dog_walk_run"
SLIDING = *RUNS, *TURNS, "assimp_boxing", "cmu_05_20_dance", "cmu_49_07_cartwheel_daz"
REAL_MISSES = {
    **{(name, "valid"): EDGES for name in INVALID},
    **{(name, "planted"): LOOSE for name in SLIDING},
    **{(name, "again"): UNSETTLED for name in ("accad_male1_run", "cmu_49_07_cartwheel_daz")},
    ("cmu_run_jump_daz", "sinking"): LOOSE,
}
SPOILING_MISSES = {
    ("floaty", 1, "valid"): EDGES,
    **{(kind, 1, "planted"): LOOSE for kind in ("heavy", "over-spun", "swerving")},
    **{(kind, 2, "planted"): LOOSE for kind in ("hovering", "leaning", "skating", "sunk")},
    **{("sunk", seed, "nearer"): OWN_FAULTS for seed in (1, 2, 3)},
    **{("swerving", seed, "nearer"): OWN_FAULTS for seed in range(4)},
}


def repair_cases():
    every = [(name, target) for name in REAL for target in ("score", "valid", "planted", "sinking", "again")]
    every += [(name, "look") for name in GOOD_CAPTURE]
    return cases(sorted(every), REAL_MISSES)


@pytest.fixture(scope="module")
def mended(data, tmp_path_factory):
    """By name: the repair of a real clip, or with `again` the repair of that."""
    folder = tmp_path_factory.mktemp("mended")

    @cache
    def result(name, again=False):
        path = result(name).path if again else data / "bvh" / f"{name}.bvh"
        return mend([path], folder / f"{name}{again}", jobs=0)[name]

    return result


@pytest.mark.parametrize(("name", "target"), repair_cases())
def test_a_real_clip(mended, name, target):
    result = mended(name)
    match target:
        case "score":
            assert result.after.audit.score >= result.before.audit.score - 0.1
            assert_keeps_what_it_must(result.before, result.after)
            assert result.after.audit.score > LEAST_SCORES.get(name, 0)
            assert name != "assimp_boxing" or "lies" in result.untouched[0].reason
        case "valid":
            valid, explained = result.counts(result.after)
            assert valid / explained >= 0.95
        case "planted":
            assert result.planted[0].mean() < 0.01
        case "sinking":
            assert np.percentile(result.planted[1], 95) < 0.005
        case "again":
            assert mended(name, again=True).moved < 0.003
        case "look":
            assert result.moved < 0.02 and result.jitter <= 1.1


def test_the_real_people_together(mended):
    people = [mended(name) for name in REAL if name != "dog_walk_run"]
    valid, explained = np.sum([result.counts(result.after) for result in people], axis=0)
    speeds, depths = np.concatenate([mended(name).planted for name in GOOD_CAPTURE], axis=1)
    assert valid / explained >= 0.95 and speeds.mean() < 0.01 and np.percentile(depths, 95) < 0.005


# The first two need the second pass.
LEAST_SCORES = {"cmu_49_07_cartwheel_daz": 95, "rokoko_dance": 95, "dog_walk_run": 82.1}


def assert_keeps_what_it_must(before, after):
    """False opening frames, and the channels of joints that are no part of the body."""
    skeleton, lead_in = before.motion.skeleton, before.motion.lead_in
    used = [*np.flatnonzero(before.body.masses), *before.body.parts.values(), *(p.joint for p in before.body.points)]
    kept = ~np.isin(skeleton.dof_joints, [above for joint in used for above in skeleton.lineage(joint)])
    assert np.allclose(*(joint_positions(skeleton, side.motion.poses[:lead_in]) for side in (before, after)), atol=1e-5)
    old, new = (forward_kinematics(skeleton, side.motion.poses * kept).rotations for side in (before, after))
    assert np.allclose(old, new, atol=1e-4)


@pytest.fixture(scope="module")
def spoilt(data, tmp_path_factory):
    """By kind and seed: the unspoiled source, and the spoiled clip before and after its repair."""
    path = tmp_path_factory.mktemp("spoilt") / "mended.bvh"

    @cache
    def result(kind, seed):
        source, clip = spoiled(data, kind, seed)
        before = audited(clip)
        path.write_bytes(bvh_bytes(whole_repair(before)[0]))
        return source, before, audited(read_bvh(path))

    return result


def spoiling_cases():
    every = [(*case, target) for case in SPOILINGS for target in ("score", "valid", "planted", "sinking")]
    every += [(*case, "nearer") for case in SPOILINGS if case[0] in ("skating", "sunk", "swerving")]
    return cases(sorted(every), SPOILING_MISSES)


@pytest.mark.parametrize(("kind", "seed", "target"), spoiling_cases())
def test_a_spoiling(spoilt, kind, seed, target):
    source, before, after = spoilt(kind, seed)
    match target:
        case "score":
            assert after.audit.score > max(before.audit.score, 98)
            assert kind not in ("skating", "sunk", "swerving") or nearness(source, (before, after))[1] < 1
        case "valid":
            explained, valid = np.sum(valid_frames(after), axis=1)
            assert valid / explained >= 0.95
        case "planted":
            speeds = planted(after)[0]
            assert speeds.mean() < 0.01 and np.median(speeds) < 0.005
        case "sinking":
            assert np.percentile(planted(after)[1], 95) < 0.005
        case "nearer":
            assert nearness(source, (before, after))[0] < 1


@pytest.mark.parametrize("kind", KINDS)
def test_the_spoilings_of_a_kind_together(spoilt, kind):
    results = [spoilt(*case)[2] for case in SPOILINGS if case[0] == kind]
    explained, valid = np.sum([np.sum(valid_frames(after), axis=1) for after in results], axis=0)
    speeds, depths = np.concatenate([planted(after) for after in results], axis=1)
    assert valid / explained >= 0.95 and np.percentile(depths, 95) < 0.005 and np.median(speeds) < 0.005
