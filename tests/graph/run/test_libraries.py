"""Many clips: gathering, filtering, sweeps, and the reasons that a dry run gives."""

import csv
import os
import shutil
from pathlib import Path

import pytest

GATHER = """
@node
def mean(grand_total: Mapping[str, GrandTotal]) -> Numbers:
    return Numbers((sum(total.value for total in grand_total.values()) / len(grand_total),))

@node
def roll(grand_total: Mapping[str, GrandTotal]) -> Output:
    return Output({"roll.txt": " ".join(f"{name}={total.value:g}" for name, total in grand_total.items()).encode()})

@node
def count(grand_total: Sequence[GrandTotal]) -> Panel:
    return Panel(f"<p id=count>{len(grand_total)} from {grand_total[0].value:g}</p>")

@node
def small(numbers: Numbers, *, most: float) -> Numbers:
    if sum(numbers.values) > most:
        raise Filtered("it is too large")
    return numbers
"""


@pytest.fixture
def library(shop):
    shop.plugin(GATHER)
    shop.library(2)
    return shop


def summary():
    with Path("out/summary.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("jobs", [0, 2])
def test_gathering_leaves_out_failed_clips_and_is_cached(library, jobs):
    library.pipeline('[nodes.roll]\ntype = "toy.roll"\n[nodes.count]\ntype = "toy.count"')
    library.write("clips/broken.num", "bad")
    assert not library.run(jobs=jobs).ok
    assert library.read("out/roll.txt") == "a=3 c000=10 c001=11"
    assert "<p id=count>3 from 3</p>" in library.read("out/index.html")
    Path("clips/broken.num").unlink()
    assert library.computed() == []
    Path("clips/a.num").rename("clips/b.num")
    assert library.computed() == ["roll"]
    library.write("clips/c001.num", "7")
    assert library.computed() == ["roll", "count", "read", "scale", "total", "report"]
    assert library.read("out/roll.txt") == "b=3 c000=10 c001=7"


@pytest.mark.parametrize("jobs", [0, 2])
def test_clips_can_use_what_was_gathered_from_them(library, jobs):
    library.pipeline('subscribe.extra = "mean"\n[nodes.mean]\ntype = "toy.mean"\npublish.numbers = "mean"')
    assert library.run(jobs=jobs).counts == {"computed": 13}
    assert library.outputs() == {"a.txt": "3.0 (8.0,)", "c000.txt": "10.0 (8.0,)", "c001.txt": "11.0 (8.0,)"}
    library.write("clips/a.num", "6")
    assert library.prepare().preview().counts == {"would run": 1, "may run": 6, "cached": 6}
    assert sorted(library.computed()) == ["mean", "read", "report", "report", "report", "scale", "total"]
    assert library.computed(force=["total"]) == ["total"] * 3


def test_gathering_recomputes_what_the_cache_has_lost(library):
    library.pipeline('[nodes.roll]\ntype = "toy.roll"')
    library.run()
    documents = [path for path in Path("cache").rglob("zarr.json") if '\n"grand_total":' in path.read_text()]
    assert len(documents) == 3
    for document in documents:
        document.write_text(document.read_text().replace('"fields":{"value":', '"fields":{"value":9'))
    library.run(force=["roll"])
    assert library.read("out/roll.txt") == "a=3 c000=10 c001=11"


def test_a_node_cannot_both_gather_and_take_one_clip(library):
    library.plugin("@node\ndef both(numbers: Numbers, grand_total: list[GrandTotal]) -> Summary: ...")
    library.pipeline('[nodes.both]\ntype = "toy.both"')
    assert "cannot also take one clip's input" in library.refusal()


def test_a_filtered_clip_skips_what_follows_fails_nothing_and_is_remembered(library):
    library.pipeline("""
        [nodes.small]
        type = "toy.small"
        settings.most = 10.5
        subscribe.numbers = "scaled"
        publish.numbers = "kept"
        [nodes.roll]
        type = "toy.roll"
    """)
    library.edit("p.toml", 'subscribe = { numbers = "scaled" }', 'subscribe.numbers = "kept"')
    assert library.run().ok
    assert library.computed() == []
    assert list(library.outputs()) == ["a.txt", "c000.txt", "roll.txt"]
    assert library.read("out/roll.txt") == "a=3 c000=10"
    assert [(row["status"], row["error"]) for row in summary()][1:] == [("ok", ""), ("filtered", "it is too large")]


@pytest.mark.parametrize("jobs", [0, 2])
def test_a_sweep_shares_what_the_setting_does_not_touch(library, jobs):
    library.pipeline('[nodes.roll]\ntype = "toy.roll"')
    result = library.run(sweep={"factor": ["1", "2.5"]}, jobs=jobs)
    assert sum(run.step == "read" and run.status == "computed" for clip in result.clips for run in clip.runs) == 3
    assert library.outputs()["factor=2.5/a.txt"] == "7.5 None"
    assert library.outputs()["factor=2.5/roll.txt"] == "a=7.5 c000=25 c001=27.5"
    assert [(row["clip"], row["factor"]) for row in summary()][:2] == [("factor=1/a", "1"), ("factor=2.5/a", "2.5")]


def test_a_pipeline_can_sweep_an_argument_and_a_setting_unless_they_are_given(shop):
    shop.pipeline('[sweep]\nfactor = [1, 2]\n"report.name" = ["x", "y/z"]')
    shop.run()
    assert shop.outputs()["factor=2,report.name=y_z/y/z"] == "6.0 None"
    assert len(shop.outputs()) == 4
    shutil.rmtree("out")
    shop.run("factor=3", "report.name=one")
    assert shop.outputs() == {"one": "9.0 None"}


@pytest.mark.parametrize(
    ("words", "sweep", "cause"),
    [
        ([], {"factor": ["1", "-1"]}, "float > 0"),
        ([], {"facter": ["1"]}, 'Did you mean "factor"'),
        ([], {"clips": ["clips", "clips/a.num"]}, "cannot change which clips"),
        (["scale.facter=2"], {}, 'Did you mean "factor"'),
        (["scales.factor=2"], {}, 'Did you mean "scale"'),
    ],
)
def test_wrong_sweeps_and_settings_are_refused_before_any_work(shop, words, sweep, cause):
    assert cause in shop.refusal(*words, sweep=sweep)


def test_a_dry_run_names_what_changed(shop):
    def reasons(*words, **options):
        runs = shop.prepare(*words, **options).preview().clips[0].runs
        return {run.step: f"{run.status}: {run.reason}" for run in runs if run.reason}

    assert reasons()["read"] == "would run: it has not run for this clip"
    shop.run()
    os.utime("clips/a.num")
    assert reasons() == {}
    assert reasons("factor=2") == {
        "scale": "would run: setting factor changed from 1.0 to 2.0",
        "total": "may run: it waits on scale",
        "report": "may run: it waits on total",
    }
    assert reasons(force=["report"]) == {"report": "would run: it is forced"}
    shop.edit("site/toy/plugin.py", "sum(numbers.values)", "max(numbers.values)")
    shop.write("clips/a.num", "5")
    assert reasons()["read"] == "would run: the clip's file changed"
    assert reasons()["total"] == "would run: code changed in toy.plugin.total"
    shop.run()
    shutil.rmtree("cache/v1/entries")
    assert reasons()["read"] == "would run: its result is no longer in the cache"


def test_a_crash_costs_one_clip_even_with_one_job(library):
    library.edit(
        "site/toy/plugin.py",
        "    return GrandTotal(",
        "    if numbers.values[0] == 0: os.abort()\n    print('noise')\n    return GrandTotal(",
    )
    result = library.run(jobs=1)
    assert [clip.status for clip in result.clips] == ["ok", "failed", "ok"]
    assert 'died in node "total"' in result.clips[1].error
