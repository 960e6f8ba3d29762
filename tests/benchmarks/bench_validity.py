"""What `repair` does to the real clips and to seeded spoilings. The table goes to build/validity.md."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import at_least, at_most, detail
from kinograph_formats import bvh_bytes
from support.clips import GOOD_CAPTURE, REAL
from support.data import FOLDER
from support.mending import mend
from support.spoiling import KINDS, SPOILINGS, nearness, spoiled
from support.validity import planted

HEAD = (
    "| Clip | Score | Valid frames, % | Planted, cm/s | Sink, mm | Moved, cm | Acceleration | Again, mm |\n"
    + "|---" * 8
    + "|"
)


def _share(results, side):
    valid, explained = np.sum([result.counts(getattr(result, side)) for result in results], axis=0)
    return 100 * valid / max(explained, 1)


def _planted(results, side):
    """Mean speed in cm/s, and the depth in mm that 95% are above."""
    speeds, depths = np.concatenate([planted(getattr(result, side)) for result in results], axis=1)
    return 100 * speeds.mean(), 1000 * max(np.percentile(depths, 95), 0)


def _row(name, results, again):
    scores = [np.mean([getattr(result, side).audit.score for result in results]) for side in ("before", "after")]
    (speed, depth), (new_speed, new_depth) = _planted(results, "before"), _planted(results, "after")
    cells = [
        "{:.1f} → {:.1f}".format(*scores),
        f"{_share(results, 'before'):.0f} → {_share(results, 'after'):.0f}",
        f"{speed:.1f} → {new_speed:.1f}",
        f"{depth:.0f} → {new_depth:.0f}",
        f"{100 * np.mean([result.moved for result in results]):.1f}",
        f"{np.mean([result.jitter for result in results]):.2f}",
        f"{1000 * max(again):.1f}",
    ]
    return f"| {name} | {' | '.join(cells)} |"


def figures():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        real = mend([FOLDER / "bvh" / f"{clip}.bvh" for clip in REAL], folder / "real")
        pairs = {case: spoiled(FOLDER, *case) for case in SPOILINGS}
        paths = {case: folder / "{}{}.bvh".format(*case) for case in SPOILINGS}
        for case, path in paths.items():
            path.write_bytes(bvh_bytes(pairs[case][1]))
        by_stem = mend(paths.values(), folder / "spoilt")
        spoilt, again = {case: by_stem[path.stem] for case, path in paths.items()}, {}
        for results in real, spoilt:
            twice = mend([each.path for each in results.values()], folder / f"again{len(again)}")
            again |= {key: twice[each.path.stem].moved for key, each in results.items()}

    rows = [_row(clip + "*" * (clip in GOOD_CAPTURE), [result], [again[clip]]) for clip, result in real.items()]
    for kind in KINDS:
        cases = [case for case in SPOILINGS if case[0] == kind]
        rows.append(_row(f"{len(cases)} {kind}", [spoilt[case] for case in cases], [again[case] for case in cases]))
    out = Path(__file__).parents[2] / "build" / "validity.md"
    out.parent.mkdir(exist_ok=True)
    out.write_text("\n".join([HEAD, *rows, ""]), encoding="utf-8")

    people = [result for result in real.values() if result.before.body.kind == "humanoid"]
    for label, results in ("real clips", people), ("spoilings", list(spoilt.values())):
        yield at_least(f"Repair, {label}: valid frames, %", _share(results, "after"), 95)
        speed, depth = _planted(results, "after")
        yield at_most(f"Repair, {label}: mean speed of planted points, cm/s", speed, 1)
        yield at_most(f"Repair, {label}: their sinking, 95th percentile, mm", depth, 5)
    good = [real[clip] for clip in GOOD_CAPTURE]
    yield at_most("Repair, good capture: the most that a clip moves, cm", 100 * max(each.moved for each in good), 2)
    yield at_most(
        "Repair, good capture: the most that RMS acceleration grows, times", max(each.jitter for each in good), 1.1
    )
    every = [*real.values(), *spoilt.values()]
    yield at_least(
        "Repair: the least gain in score", min(each.after.audit.score - each.before.audit.score for each in every), 0
    )
    yield at_most("Repair of a repaired clip: the most that one moves, mm", 1000 * max(again.values()), 3)
    yield detail(f"  clips of {len(again)} that move over 3 mm", sum(moved > 0.003 for moved in again.values()))
    for kind in "skating", "sunk", "swerving":
        ratios = np.array([nearness(pairs[case][0], spoilt[case]) for case in SPOILINGS if case[0] == kind])
        yield at_most(f"Repair, {kind}: distance from the source, after over before, at worst", ratios[:, 0].max(), 1)
        yield at_most("  the same, in the spoiled frames alone", ratios[:, 1].max(), 1)
