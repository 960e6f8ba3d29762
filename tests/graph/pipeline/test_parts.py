"""Files that hold several clips, outputs that are None, and side files."""

import csv
import os
from pathlib import Path

import pytest

import kinograph
from kinograph import PipelineError
from kinograph.graph._pipeline.parts import safe_names

TAKES = """
from kinograph.formats import Format

def takes_of(path):
    if (text := path.read_text()).startswith("!"):
        raise InputError("it is cut short.", path, 1) if text == "!" else ZeroDivisionError("oops")
    return dict(line.rsplit("=", 1) for line in text.splitlines())

@hookimpl
def kinograph_formats():
    return [Format("takes", (".takes",), read=print, clips=lambda path: list(takes_of(path)))]

@node
def take(*, file: InputFile) -> Numbers:
    takes = takes_of(file.path) if file.path.suffix == ".takes" else {"": file.path.read_text()}
    if (text := takes[file.part] if file.part is not None else next(iter(takes.values()))) == "bad":
        raise InputError("expected a number.", file.path)
    return Numbers(tuple(map(float, text.split())))

@node
def bundle(clip: Mapping[str, Clip], grand_total: Mapping[str, GrandTotal]) -> Output:
    files = {}
    for name, total in grand_total.items():
        target = name.removesuffix(clip[name].stem) + clip[name].file_stem + ".all"
        files[target] = files.get(target, b"") + f"{clip[name].title}={total.value};".encode()
    return Output(files)
"""


@pytest.fixture
def takes(shop):
    shop.plugin(TAKES)
    shop.edit("p.toml", "toy.read", "toy.take")
    shop.edit("p.toml", '[".num"]', '[".num", ".takes"]')
    shop.write("clips/fox.takes", "Walk=1\nWalk fast=2\nRun=3")
    shop.write("clips/one.takes", "Walk=4")
    return shop


def names(shop, *words):
    return [task.clip.name for task in shop.prepare(*words).tasks]


@pytest.mark.parametrize("jobs", [0, 2])
def test_each_clip_of_a_file_is_a_clip_of_the_run(takes, jobs):
    assert takes.run(jobs=jobs).ok
    totals = {name: float(text.split()[0]) for name, text in takes.outputs().items()}
    assert totals == {"a.txt": 3, "fox_Walk.txt": 1, "fox_Walk_fast.txt": 2, "fox_Run.txt": 3, "one.txt": 4}
    assert [clip["part"] for clip in takes.record()["clips"]] == [None, "Walk", "Walk fast", "Run", None]
    assert takes.computed() == takes.computed("clips=clips/fox.takes#Run") == []


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("clips/fox.takes#Walk", ["fox_Walk"]),
        ("clips/fox.takes#Walk fast", ["fox_Walk_fast"]),
        ("clips/fox.takes#Walk_fast", ["fox_Walk_fast"]),
        ("clips/fox.takes#Walk*", ["fox_Walk", "fox_Walk_fast"]),
        ("clips/fox.takes#Run,Walk", ["fox_Run", "fox_Walk"]),
        ("clips/fox.takes#Run,clips/a.num,clips/fox.takes#R*", ["fox_Run", "a"]),
        ("clips/one.takes#Walk", ["one"]),
        ("clips#Walk", ["fox_Walk", "one"]),
        ("clips/f*#*n", ["fox_Run"]),
        ("odd/n#1.takes", ["n#1_a_2", "n#1_b_c", "n#1_x"]),
        ("odd/n#1.takes#a#2", ["n#1_a_2"]),
        ("odd/n#1.takes#b, c", ["n#1_b_c"]),
        ("odd/n#1.takes#[x]", ["n#1_x"]),
        ("odd/n#*.num", ["n#2"]),
        ("odd/n#2.num", ["n#2"]),
    ],
)
def test_clips_are_chosen_by_name(takes, word, expected):
    takes.write("odd/n#1.takes", "a#2=1\nb, c=2\n[x]=3")
    takes.write("odd/n#2.num", "1")
    assert names(takes, f"clips={word}") == names(takes, word) == expected


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("clips/fox.takes#Wlak", 'no clip "Wlak" in "clips/fox.takes".\nChoose from: "Walk", "Walk fast", "Run".'),
        ("clips#Z*", 'no clip "Z*" in "clips".\nChoose from: "Walk", "Walk fast", "Run".'),
        ("clips/a.num#Walk", 'no clip "Walk" in "clips/a.num".\nIt has no named clips.'),
        ("clips/fax.takes#Walk", 'no file "clips/fax.takes".\nDid you mean "fox.takes"?'),
    ],
)
def test_a_wrong_name_lists_the_valid_ones(takes, word, message):
    assert takes.refusal(f"clips={word}") == f'argument "clips": there is {message}'


def test_names_are_safe_and_distinct(takes):
    parts = ["Arm|Take 1", "arm:take?1", "../..", "", "CON.", "é" * 200, "é" * 201, "歩く", "a\0\n\\b"]
    safe = list(safe_names(parts).values())
    assert safe[:5] == ["Arm_Take_1", "arm_take_1_2", "clip", "clip_2", "CON"]
    assert len({name.casefold() for name in safe}) == len(parts)
    assert all(len(name.encode()) < 90 and not set(name) & set('<>:"/\\|?*. \0\n') for name in safe)
    takes.write("clips/FOX_run.num", "1")
    takes.write("clips/fox.num", "1")
    takes.write("clips/FOX_takes_run.num", "1")
    found = names(takes)
    assert "fox_takes_Run_2" in found
    assert len({name.casefold() for name in found}) == len(found) == 8


def test_a_single_file_setting_names_a_clip(takes):
    takes.pipeline('[nodes.other]\ntype = "toy.take"\npublish = { numbers = "extra" }\nsettings = { file = "x" }')
    for part, value in ("Run", 3.0), ("*fast", 2.0):
        assert takes.run("clips=clips/a.num", f"other.file=clips/fox.takes#{part}").ok
        assert takes.outputs()["a.txt"] == f"3.0 ({value},)"
    assert takes.record()["nodes"]["other"]["settings"]["file"].endswith("fox.takes#Walk fast")
    with pytest.raises(PipelineError, match=r'one clip is needed, but .* matches "Walk", "Walk fast"'):
        takes.run("other.file=clips/fox.takes#W*")
    assert kinograph.call("toy.take", file="clips/fox.takes#Run").values == (3.0,)
    with pytest.raises(PipelineError, match='Choose from: "Walk"'):
        kinograph.call("toy.take", file="clips/fox.takes#Hop")
    assert kinograph.run("p.toml", clips=Path("clips/a.num"), **{"other.file": "clips/fox.takes#Run"}).ok


def test_failures_name_the_clip_and_stop_no_other(takes):
    takes.write("clips/cut.takes", "!")
    takes.write("clips/odd.takes", "!!")
    takes.write("clips/two.takes", "Good=1\nBad=bad")
    for result in takes.prepare().preview(), takes.run(jobs=2), takes.run():
        errors = {clip.name: clip.error.replace(os.sep, "/") for clip in result.clips if clip.error}
        assert errors.pop("cut") == "clips/cut.takes:1: it is cut short."
        assert errors.pop("odd") == "clips/odd.takes: its clips cannot be listed: ZeroDivisionError: oops"
    assert errors == {"two_Bad": "clips/two.takes#Bad: expected a number."}
    assert len(takes.outputs()) == 6


def test_a_file_is_gathered_under_its_own_name_in_a_sweep(takes):
    takes.write("p.toml", takes.read("p.toml") + '[nodes.bundle]\ntype = "toy.bundle"')
    takes.write("clips/deep/fox.takes", "A=1\nB=2")
    assert takes.run(sweep={"factor": ["1", "2"]}).ok
    assert takes.outputs()["factor=2/deep/fox.all"] == "fox.takes#A=2.0;fox.takes#B=4.0;"
    assert takes.outputs()["factor=1/one.all"] == "one.takes=4.0;"


def test_listings_are_remembered_by_content_and_code(takes):
    script = (
        "import sys, pathlib; from kinograph.graph import Run\n"
        "run = Run('p.toml', plugins={'toy': 'toy.plugin'}).execute(jobs=0)\n"
        "print(len(run.clips), run.counts['computed'], sorted({'numpy', 'toy.plugin'} & set(sys.modules)))"
    )
    takes.process(python=("-c", script))
    assert takes.process(python=("-c", script)).stdout == "5 0 []\n"
    takes.write("clips/one.takes", "Walk=4\nHop=5")
    assert "one_Hop" in names(takes)
    takes.edit("site/toy/plugin.py", "list(takes_of(path))", "list(takes_of(path))[:2]")
    assert "fox_Run" not in names(takes)


def test_a_dry_run_explains_each_clip_by_its_own_history(takes):
    takes.run("clips=clips/fox.takes#Walk")
    reasons = {clip.name: clip.runs[0].reason for clip in takes.prepare("clips=clips/fox.takes").preview().clips}
    assert reasons["fox_Walk"] == ""
    assert reasons["fox_Run"] == "it has not run for this clip"


MAYBE = """
class Sorted(NamedTuple):
    big: Numbers | None
    grand_total: GrandTotal

@node
def sort(numbers: Numbers) -> Sorted:
    return Sorted(numbers if sum(numbers.values) > 5 else None, GrandTotal(0.0))

@node
def roll(big: Mapping[str, Numbers]) -> Output:
    return Output({"big.txt": ",".join(big).encode()})

@node
def count(*pieces: Numbers) -> Summary:
    return Summary({"pieces": len(pieces)})

@node
def weigh(numbers: Numbers) -> GrandTotal:
    raise Filtered("there is no body to audit.")

@node
def weights(grand_total: Sequence[GrandTotal]) -> Summary:
    return Summary({})

@node
def copy(numbers: Numbers, weight: GrandTotal | None = None) -> Output:
    return Output({"{stem}.copy": b""})

@node
def sided(*, file: InputFile) -> Summary:
    if file.path.stem == "z" and file.beside("**/a.txt") and "bad" in file.path.read_text():
        raise InputError("no.")
    return Summary({})
"""


def test_an_output_of_none_is_not_published(shop):
    shop.plugin(MAYBE)
    shop.write("clips/b.num", "9")
    shop.pipeline("""
        [nodes.sort]
        type = "toy.sort"
        publish = { grand_total = "zero" }
        [nodes.roll]
        type = "toy.roll"
        [nodes.first]
        type = "toy.scale"
        publish = { numbers = "pieces" }
        [nodes.second]
        type = "toy.sort"
        publish = { big = "pieces", grand_total = "nought" }
        [nodes.count]
        type = "toy.count"
    """)
    for _ in "computed", "cached":
        small, big = (result := shop.run()).clips
        assert (small.status, shop.outputs()["big.txt"]) == ("ok", "b")
        assert ("big" in small.messages, "zero" in small.messages) == (False, True)
        assert result["big"] == big["big"] == dict(big.messages)["big"]
        assert (small.columns["pieces"], big.columns["pieces"]) == (1, 2)
        assert "big" not in dict(small.messages)
        assert (small["pieces"].values, len(big["pieces"])) == ((1, 2), 2)
    assert "big          Numbers (not for every clip)" in shop.command("nodes", "toy.sort").stdout


def test_run_node_returns_none_in_its_place(shop):
    from kinograph.testing import run_node

    shop.plugin(MAYBE)
    from toy.plugin import GrandTotal, Numbers, sort

    assert run_node(sort, Numbers((1.0,))) == (None, GrandTotal(0.0))


def test_the_reason_for_filtering_is_said_everywhere(shop):
    shop.plugin(MAYBE)
    shop.edit("p.toml", "toy.total", "toy.weigh")
    assert "a\n  Filtered out: there is no body to audit.\n" in shop.command("run", "p.toml", "--out", "out").stdout
    assert "filtered: there is no body to audit." in shop.read("out/index.html")
    (row,) = csv.DictReader(shop.read("out/summary.csv").splitlines())
    assert (row["status"], row["error"]) == ("filtered", "there is no body to audit.")
    shop.library(100)
    assert "101 clips filtered out: there is no body" in shop.command("run", "p.toml", "--jobs", "1").stdout


def test_a_clip_whose_outputs_need_no_body_is_not_filtered_out(shop):
    shop.plugin(MAYBE)
    shop.edit("p.toml", "toy.total", "toy.weigh")
    shop.edit("p.toml", '"toy.report"', '"toy.copy"\nsubscribe = { weight = "grand_total" }')
    shop.edit("p.toml", "[nodes.read]", '[nodes.weights]\ntype = "toy.weights"\n[nodes.read]')
    (clip,) = shop.run().clips
    assert (clip.status, clip.notes, clip.files) == ("ok", ["there is no body to audit."], ["a.copy"])


@pytest.mark.parametrize("content", ["1", "bad"])
@pytest.mark.parametrize("out", ["clips", "clips/parts"])
def test_the_side_file_of_a_later_clip_is_not_overwritten(shop, out, content):
    shop.plugin(MAYBE)
    shop.edit("p.toml", "[nodes.read]", '[nodes.sided]\ntype = "toy.sided"\nsettings.file = "${clips}"\n[nodes.read]')
    shop.write("clips/z.num", content)
    side = shop.write(f"{out}/a.txt", "precious")
    for _ in range(2):
        assert "would overwrite an input" in shop.run(out=out).clips[0].error
        assert side.read_text() == "precious"
