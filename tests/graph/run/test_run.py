import csv
import json
import logging
import os
from pathlib import Path

import pytest

from kinograph import PipelineError
from kinograph._locking import FileLock

ALL = ["read", "scale", "total", "report"]


def test_a_run_writes_outputs_a_summary_and_provenance(shop):
    shop.write("clips/b.num", "5")
    shop.run("factor=2")
    assert shop.outputs() == {"a.txt": "6.0 None", "b.txt": "10.0 None"}
    assert shop.read("out/summary.csv").split() == ["clip,status,error,score", "a,ok,,6.0", "b,ok,,10.0"]
    record = shop.record()
    assert (record["computed"], record["cached"], record["failed"]) == (8, 0, 0)
    assert record["nodes"]["scale"]["settings"] == {"factor": 2.0}
    assert record["clips"][1]["outputs"] == ["b.txt"]


def test_a_second_run_computes_nothing_and_restores_outputs(shop):
    shop.plugin('@node\ndef big(numbers: Numbers) -> Output:\n    return Output({"{stem}.big": b"x" * 9999})')
    shop.pipeline('[nodes.big]\ntype = "toy.big"')
    shop.run()
    first = shop.outputs()
    Path("out/a.big").unlink()
    shop.write("out/a.txt", "scribble")
    result = shop.run()
    assert result.counts == {"cached": 5}
    assert result.clips[0].notes == ["total 3.0"]
    assert shop.outputs() == first


def test_a_setting_reruns_only_what_follows_it(shop):
    assert shop.computed() == ALL
    assert shop.computed("factor=2") == ALL[1:]
    assert shop.computed("factor=1") == []  # The default, spelt out.


def test_an_unchanged_result_stops_the_rerun(shop):
    shop.run()
    shop.write("clips/a.num", "2\n1\n")
    assert shop.computed() == ALL[:3]


def test_renaming_a_clip_reruns_only_nodes_that_take_its_name(shop):
    shop.plugin('@node\ndef page(clip: Clip) -> Output:\n    return Output({"{stem}.html": clip.file_name.encode()})')
    shop.pipeline('[nodes.page]\ntype = "toy.page"')
    shop.run()
    Path("clips/a.num").rename("clips/z.NUM")
    assert shop.computed() == ["page"]
    assert shop.read("out/z.txt") == "3.0 None"
    assert shop.read("out/index.html") == "z.NUM"


def test_force_and_preview(shop):
    preview = shop.prepare().preview()
    assert [run.status for run in preview.clips[0].runs] == ["would run"] * 4
    assert not Path("cache").exists()
    assert not Path("out").exists()
    shop.run()
    assert shop.prepare().preview().counts == {"cached": 4}
    assert shop.computed(force=["scale"]) == ["scale"]
    assert shop.computed(force=["toy.read"]) == ["read"]


def test_a_bad_clip_fails_alone_and_leaves_no_output(shop):
    shop.plugin("""
        @node
        def last(grand_total: GrandTotal) -> Summary:
            if grand_total.value < 0:
                raise InputError("the total is negative.")
            return Summary({"inverse": 1 / grand_total.value})
    """)
    shop.pipeline('[nodes.last]\ntype = "toy.last"')
    for name, text in {"b": "1\nbad", "c": "-1", "d": "0"}.items():
        shop.write(f"clips/{name}.num", text)
    result = shop.run()
    assert [clip.error and clip.error.removeprefix("clips")[1:] for clip in result.clips] == [
        None,
        "b.num:2: expected a number.",
        "c.num: the total is negative.",
        'd.num: node "last" failed: ZeroDivisionError: float division by zero',
    ]
    assert list(shop.outputs()) == ["a.txt"]
    assert shop.record()["failed"] == 3
    assert "1 / grand_total.value" in shop.record()["clips"][3]["traceback"]
    assert "the total is negative." in shop.read("out/index.html")


def test_an_unavailable_node_is_skipped_with_one_warning_and_not_cached(shop, caplog, monkeypatch):
    shop.plugin("""
        @node
        def draw(numbers: Numbers) -> Numbers:
            if "TOY_SCREEN" not in os.environ:
                raise Unavailable("Install a screen.")
            return numbers
    """)
    shop.pipeline("""
        [nodes.draw]
        type = "toy.draw"
        publish = { numbers = "extra" }
        [nodes.needs_it]
        type = "toy.total"
        subscribe = { numbers = "extra" }
        publish = { grand_total = "unused" }
    """)
    shop.write("clips/b.num", "4")
    result = shop.run()
    assert result.ok
    assert result.counts["skipped"] == 4
    assert caplog.messages == ["Install a screen."]
    assert shop.read("out/b.txt") == "4.0 None"
    monkeypatch.setenv("TOY_SCREEN", "1")
    shop.run()
    assert shop.read("out/b.txt") == "4.0 (4.0,)"


def test_nodes_that_ignore_the_clip_run_once(shop):
    shop.pipeline("""
        [nodes.table]
        type = "toy.read"
        settings = { file = "table.txt" }
        publish = { numbers = "extra" }
    """)
    shop.write("table.txt", "7")
    shop.write("clips/b.num", "4")
    assert shop.computed(force=["table"]).count("table") == 1
    shop.write("table.txt", "8")
    assert shop.computed() == ["table", "report", "report"]
    assert shop.read("out/b.txt") == "4.0 (8.0,)"
    shop.write("table.txt", "bad")
    result = shop.run()
    assert result.counts == {"failed": 1}
    assert [clip.status for clip in result.clips] == ["failed", "failed"]


def test_a_pipeline_with_no_clips_runs_once_under_its_own_name(shop):
    shop.edit("p.toml", '"${clips}"', '"clips/a.num"')
    shop.run()
    assert shop.outputs() == {"p.txt": "3.0 None"}


def test_a_message_is_dropped_after_its_last_use(shop):
    shop.plugin("""
        import gc
        @node
        def census(grand_total: GrandTotal) -> Summary:
            gc.collect()
            return Summary({"alive": sum(type(item) is Numbers for item in gc.get_objects())})
    """)
    shop.pipeline('[nodes.census]\ntype = "toy.census"')
    assert shop.run().clips[0].columns["alive"] == 0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("numbers", 'returned Numbers for "output", but declares Output'),
        ('Output({"../a": b""})', "must be a relative path"),
        ('Output({"a": "text"})', "must be bytes"),
        ('Output({"a": {1}})', 'its field "files.a" is of type set'),
        ('Output({"{stem}.txt": b""})', 'two nodes write "a.txt"'),
        ('Output({"run.json": b""})', "also an output of the run itself"),
    ],
)
def test_a_wrong_result_fails_the_clip(shop, body, message):
    shop.plugin(f"@node\ndef wrong(numbers: Numbers) -> Output:\n    return {body}")
    shop.pipeline('[nodes.wrong]\ntype = "toy.wrong"')
    assert message in shop.run().clips[0].error
    assert shop.outputs() == {}


def test_an_input_is_never_overwritten(shop):
    shop.pipeline('settings = { name = "{stem}.num" }')
    assert "would overwrite an input" in shop.run(out="clips").clips[0].error
    assert shop.read("clips/a.num") == "1\n2\n"
    shop.write("data/summary.csv", "1")
    with pytest.raises(PipelineError, match="would overwrite an input"):
        shop.prepare("clips=data/summary.csv", out="data")


def test_a_clip_beside_the_inputs_is_replaced_only_if_the_last_run_wrote_it(shop):
    shop.pipeline('settings = { name = "new.num" }')
    assert all(shop.run("clips=clips/a.num", f"factor={factor}", out="clips").ok for factor in (2, 3))
    Path("clips/run.json").unlink()
    kept = shop.read("clips/new.num")
    assert "a clip that is beside the inputs" in shop.run("clips=clips/a.num", out="clips").clips[0].error
    assert shop.read("clips/new.num") == kept


def test_a_run_outwaits_another_that_takes_its_new_drafts_for_abandoned(shop, monkeypatch):
    attempt, answers = FileLock.attempt, []

    def held_at_first(lock):
        answers.append(bool(answers) and attempt(lock))
        return answers[-1]

    monkeypatch.setattr(FileLock, "attempt", held_at_first)
    assert shop.run().ok
    assert answers == [False, True] + [True] * len(ALL)  # Each node has a lock too.


def test_two_clips_cannot_write_one_file(shop):
    shop.pipeline('settings = { name = "same.txt" }')
    shop.write("clips/b.num", "4")
    assert 'is also an output of "a"' in shop.run().clips[1].error
    assert shop.outputs() == {"same.txt": "3.0 None"}


def test_the_index_puts_the_worst_first_and_keeps_names_as_text(shop):
    shop.write("clips/=1+1.num", "9")
    shop.write("clips/a&b #1.num", "-5")
    shop.run()
    index = shop.read("out/index.html")
    assert index.index("a&amp;b #1") < index.index("<th>a</th>") < index.index("<th>=1+1")
    assert 'href="a%26b%20%231.txt"' in index
    rows = list(csv.reader(shop.read("out/summary.csv").splitlines()))
    assert [(row[0], row[3]) for row in rows[1:]] == [("'=1+1", "9.0"), ("a&b #1", "-5.0"), ("a", "3.0")]


def test_workers_give_the_same_results_forward_logs_and_survive_a_crash(shop, caplog):
    shop.plugin("""
        @node
        def risky(grand_total: GrandTotal) -> Summary:
            logging.getLogger("kinograph").info("Looking at %s", grand_total.value)
            if grand_total.value == 13:
                os._exit(7)
            return Summary({"process": os.getpid()})
    """)
    shop.pipeline('[nodes.risky]\ntype = "toy.risky"')
    for number in (13, 14, 15):
        shop.write(f"clips/{number}.num", str(number))
    with caplog.at_level(logging.INFO, "kinograph"):
        result = shop.run(jobs=2)
    assert result.clips[0].error.endswith('13.num: the worker process died in node "risky" (exit status 7).')
    assert shop.outputs() == {"14.txt": "14.0 None", "15.txt": "15.0 None", "a.txt": "3.0 None"}
    assert "Looking at 14.0" in caplog.messages
    Path("clips/13.num").unlink()
    assert shop.computed() == []
    assert json.loads(shop.read("out/run.json"))["cached"] == 15


def test_a_setting_can_take_a_file_or_an_array_in_its_place(shop):
    shop.plugin(
        "@node\ndef echo(*, given: InputFile | tuple[int, ...]) -> Output:\n"
        "    text = given.path.read_text() if isinstance(given, InputFile) else repr(given)\n"
        '    return Output({"echo.out": text.encode()})'
    )
    shop.pipeline('[nodes.echo]\ntype = "toy.echo"')
    for text, given in ("one", "given.dat"), ("two", "given.dat"), ("(1, 2)", "[1, 2]"):
        shop.write("given.dat", text if given == "given.dat" else "unused")
        shop.run(f"echo.given={given}")
        assert shop.read("out/echo.out") == text


def test_a_negative_count_of_jobs_is_refused(shop):
    with pytest.raises(PipelineError, match="jobs is -1"):
        shop.run(jobs=-1)


def test_a_cached_run_restores_outputs_under_a_lock_and_clears_what_a_killed_one_left(shop, monkeypatch):
    shop.run()
    attempt, locks = FileLock.attempt, []
    monkeypatch.setattr(FileLock, "attempt", lambda lock: locks.append(lock) or attempt(lock))
    old, recent = (shop.write(f"out/.kinograph-part-{name}", "") for name in ("old", "recent"))
    os.utime(old, (0, 0))
    assert (shop.computed(), len(locks)) == ([], 0)
    assert (old.exists(), recent.exists()) == (False, True)
    recent.unlink()
    Path("out/a.txt").unlink()
    assert (shop.computed(), len(locks)) == ([], 1)
    assert shop.outputs() == {"a.txt": "3.0 None"}
