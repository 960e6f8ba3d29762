"""A cached result must be what a fresh run would give, and an edit that cannot matter must cost nothing."""

import os
import random
import shutil
from pathlib import Path

import pytest

from kinograph.cache import _memo
from kinograph.cache._digests import digest_bytes
from kinograph.cache._keys.code import CodeIndex
from kinograph.cache._memo import Memo, digest_file

STAMP = '''
def _shout(text):
    return text.upper()

@node
def stamp(numbers: Numbers) -> Output:
    """Stamp it."""
    from toy.words import greeting
    return Output({"{stem}.stamp": _shout(greeting()).encode() * 200})
'''
WORDS = '''
"""Words."""
from pathlib import Path

def greeting():
    import toy_library, toy_script
    from .deep import NAME
    template = (Path(__file__).parent / "templates" / "hello.txt").read_text()
    return template + NAME + toy_script.MARK + "toy.child"  # A module named for a child process.
'''


@pytest.fixture
def stamped(shop, monkeypatch):
    shop.plugin(STAMP)
    shop.pipeline('[nodes.stamp]\ntype = "toy.stamp"')
    shop.write("site/toy/words/__init__.py", WORDS)
    shop.write("site/toy/words/deep.py", "from ..names import NAME")
    shop.write("site/toy/words/templates/hello.txt", "hello ")
    shop.write("site/toy/names.py", "NAME = 'ann'")
    shop.write("site/toy/child.py", "SIZE = 1")
    shop.write("site/toy/unused.py", "SIZE = 1")
    shop.write("site/toy_script.py", "MARK = '!'")
    shop.write("site-packages/toy_library.py", "")
    shop.write("site-packages/lib-1.dist-info/METADATA", "Name: lib\nVersion: 1\nRequires-Dist: base>=1\n")
    shop.write("site-packages/lib-1.dist-info/RECORD", "toy_library.py,,\n")
    shop.write("site-packages/base-1.dist-info/METADATA", "Name: base\nVersion: 1\n")
    shop.write("site-packages/other-1.dist-info/METADATA", "Name: other\nVersion: 1\n")
    monkeypatch.syspath_prepend(shop.folder / "site-packages")
    shop.run()
    return shop


@pytest.mark.parametrize(
    ("file", "old", "new", "rerun"),
    [
        ("site/toy/plugin.py", "* 200", "* 300", ["stamp"]),
        ("site/toy/plugin.py", "upper", "lower", ["stamp"]),
        ("site/toy/plugin.py", "sum(numbers.values)", "sum(numbers.values, 0.0)", ["total"]),
        ("site/toy/names.py", "ann", "bob", ["stamp"]),
        ("site/toy/child.py", "1", "2", ["stamp"]),
        ("site/toy/words/templates/hello.txt", "hello", "howdy", ["stamp"]),
        ("site/toy_script.py", "!", "?", ["stamp"]),
        ("site-packages/lib-1.dist-info/METADATA", "Version: 1", "Version: 1.1", ["stamp"]),
        ("site-packages/base-1.dist-info/METADATA", "Version: 1", "Version: 1.1", ["stamp"]),
        ("site-packages/other-1.dist-info/METADATA", "Version: 1", "Version: 1.1", []),
        ("site/toy/plugin.py", "Stamp it.", "Stamp it well.", []),
        ("site/toy/words/__init__.py", '"""Words."""', '"""Other words."""\n\n# A comment.', []),
        ("site/toy/unused.py", "1", "2", []),
    ],
)
def test_an_edit_reruns_exactly_the_nodes_that_it_reaches(stamped, file, old, new, rerun):
    stamped.edit(file, old, new)
    assert stamped.computed() == rerun


HELPERS = """
FACTOR = 2

def _inner(value):
    return value * FACTOR

def double(value):
    return _inner(value)

def halve(value):
    return value / 2

def spare(value):
    return value + 1
"""


@pytest.mark.parametrize(
    ("imports", "call"),
    [
        ("from toy.sums import double", "double"),
        ("from toy import double as twice", "twice"),
        ("from . import sums", "sums.double"),
        ("import toy.sums", "toy.sums.double"),
        ("import toy", "toy.sums.double"),
        ("import toy.sums as s", "getattr(s, 'dou' + 'ble')"),
        ("from toy.sums import *", "double"),
        ("from toy.sums import double\nTABLE = {'x': double}", "TABLE['x']"),
        ("from toy.sums import double\nclass Tool:\n    def go(self, v): return double(v)", "Tool().go"),
    ],
)
def test_a_helper_is_followed_however_it_is_reached(shop, imports, call):
    shop.write("site/toy/sums.py", HELPERS)
    shop.write("site/toy/__init__.py", "from toy.sums import double")
    shop.plugin(
        f"{imports}\n@node\ndef more(grand_total: GrandTotal) -> Summary:\n    return Summary(dict(x={call}(1)))"
    )
    shop.pipeline('[nodes.more]\ntype = "toy.more"')
    shop.run()
    shop.edit("site/toy/sums.py", "value * FACTOR", "value * FACTOR * 5")
    assert shop.run().clips[0].columns["x"] == 10
    shop.edit("site/toy/sums.py", "FACTOR = 2", "FACTOR = 3")
    assert shop.run().clips[0].columns["x"] == 15


def test_a_helper_that_a_node_never_calls_does_not_rerun_it(shop):
    shop.write("site/toy/sums.py", HELPERS)
    nodes = (
        f"@node\ndef by_{name}(numbers: Numbers) -> Summary:\n    return Summary(dict({name}={name}(1)))\n"
        for name in ("double", "halve")
    )
    shop.plugin("from toy.sums import double, halve\n" + "".join(nodes))
    shop.pipeline('[nodes.double]\ntype = "toy.by_double"\n[nodes.halve]\ntype = "toy.by_halve"')
    shop.run()
    shop.edit("site/toy/sums.py", "value + 1", "value + 2")
    assert shop.computed() == []
    shop.edit("site/toy/sums.py", "value * FACTOR", "FACTOR * value")
    assert [run.reason for run in shop.prepare().preview().clips[0].runs if run.reason] == [
        "code changed in toy.sums._inner"
    ]
    assert shop.computed() == ["double"]


def test_a_plan_that_follows_another_has_the_keys_of_one_made_afresh(shop, monkeypatch):
    def keys():
        return [step.code for step in shop.prepare().plan.steps]

    first = keys()
    assert keys() == first
    shop.edit("site/toy/plugin.py", "sum(numbers.values)", "max(numbers.values)")
    edited = keys()
    monkeypatch.setattr(CodeIndex, "_latest", None)
    assert keys() == edited != first


def test_a_file_that_a_plain_plugin_names_counts_once_it_appears(shop):
    source = (
        "from kinograph import Summary, node\n@node\ndef look() -> Summary:\n    return Summary({}, ('table.txt',))"
    )
    shop.write("toy_look.py", source)
    shop.write("p.toml", 'plugins = ["toy_look.py"]\n[nodes.look]\ntype = "toy_look.look"')
    (before,) = shop.prepare().plan.steps
    shop.write("table.txt", "1")
    (after,) = shop.prepare().plan.steps
    assert after.code.digest != before.code.digest


SIDE = """
@node
def read_with_side(*, file: InputFile) -> Numbers:
    parts = [file.path, *file.beside(file.path.stem + ".extra"), *file.beside("*.common")]
    return Numbers(tuple(float(word) for part in parts for word in part.read_text().split()))
"""


def test_side_files_are_keyed_whether_they_change_appear_or_go(shop):
    shop.plugin(SIDE)
    shop.edit("p.toml", "toy.read", "toy.read_with_side")
    shop.write("clips/twin.num", shop.read("clips/a.num"))

    def totals():
        return [clip.columns["score"] for clip in shop.run().clips]

    assert totals() == [3, 3]
    shop.write("clips/a.extra", "10")
    assert shop.prepare().preview().clips[0].runs[0].reason == "side file a.extra changed"
    assert totals() == [13, 3]
    shop.write("clips/all.common", "100")
    assert totals() == [113, 103]
    shop.write("clips/all.common", "200")
    assert totals() == [213, 203]
    shop.write("clips/unrelated.txt", "5")
    assert shop.computed() == []
    Path("clips/all.common").unlink()
    assert (shop.computed(), totals()) == ([], [13, 3])


def test_a_result_is_not_cached_if_its_code_was_edited_during_the_run(stamped):
    prepared = stamped.prepare(force=["stamp"])
    stamped.edit("site/toy/names.py", "ann", "bob")
    assert "edited during the run" in prepared.execute().clips[0].warnings[0]
    assert "BOB" in stamped.read("out/a.stamp")
    stamped.edit("site/toy/names.py", "bob", "ann")
    stamped.run()
    assert "ANN" in stamped.read("out/a.stamp")


def test_a_file_that_changes_while_it_is_read_is_not_cached(shop):
    shop.edit("site/toy/plugin.py", "    lines = file", "    file.path.write_text('100')\n    lines = file")
    assert "changed while it was being read" in shop.run().clips[0].error
    assert not list(Path("cache").rglob("*.zarr"))


@pytest.mark.parametrize("pattern", ["*.zarr/zarr.json", "*.zarr/*/zarr.json", "c.0", "memo/*/*"])
def test_a_damaged_cache_is_repaired(stamped, pattern):
    expected = stamped.outputs()
    files = list(Path("cache").rglob(pattern))
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:-3])
    shutil.rmtree("out")
    assert stamped.run().ok
    assert stamped.outputs() == expected
    assert stamped.computed() == []


def test_a_cache_that_cannot_be_written_only_warns(shop):
    shop.write("cache/v1", "a file in the way")
    assert "Results are not cached" in shop.run().clips[0].warnings[0]
    assert shop.outputs() == {"a.txt": "3.0 None"}


def test_a_remembered_digest_does_not_outlive_an_edit_that_keeps_size_and_date(tmp_path, monkeypatch):
    monkeypatch.setattr(_memo, "_SETTLED_NANOSECONDS", 0)
    file, memo = tmp_path / "big", Memo(tmp_path / "memo")
    file.write_bytes(b"a" * 300_000)
    before = file.stat()
    assert digest_file(file, memo) == digest_bytes(b"a" * 300_000)
    while file.stat().st_ctime_ns == before.st_ctime_ns and os.name == "posix":
        file.write_bytes(b"b" * 300_000)
    file.write_bytes(b"b" * 300_000)
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert digest_file(file, memo) == digest_bytes(b"b" * 300_000)


MIX = """
@node
def mix(left: Numbers, right: Numbers, *, weight: int) -> Numbers:
    from toy.rule import MODULUS
    return Numbers(tuple((a * weight + b) % MODULUS for a, b in zip(left.values, right.values)))

@node
def save(numbers: Numbers, *, tag: int) -> Output:
    return Output({f"{{stem}}.{tag}": repr(numbers.values).encode()})

@node
def pool(numbers: dict[str, Numbers]) -> Output:
    return Output({"pool": repr(numbers).encode()})
"""


@pytest.mark.parametrize("seed", range(10))
def test_cached_results_equal_fresh_ones_on_random_graphs_under_random_edits(shop, seed):
    chance = random.Random(seed)
    shop.plugin(MIX + SIDE)
    shop.write("site/toy/rule.py", "MODULUS = 3")

    def random_node(index):
        left, right = (chance.choice(["numbers", *(f"t{other}" for other in range(index))]) for _ in range(2))
        return (
            f'[nodes.mix{index}]\ntype = "toy.mix"\nsettings.weight = {chance.randrange(3)}\n'
            f'subscribe = {{ left = "{left}", right = "{right}" }}\npublish.numbers = "t{index}"\n'
            f'[nodes.save{index}]\ntype = "toy.save"\nsettings.tag = {index}\nsubscribe.numbers = "t{index}"\n'
        )

    nodes = [random_node(index) for index in range(5)]
    for turn in range(9):
        match chance.randrange(7):
            case 0:
                index = chance.randrange(len(nodes))
                nodes[index] = random_node(index)
            case 1:
                shop.write(f"clips/{chance.choice('ab')}.num", f"{chance.randrange(3)}\n{chance.randrange(3)}")
            case 2:
                shop.write("site/toy/rule.py", f"MODULUS = {chance.randrange(2, 5)}")
            case 3:
                shop.write(f"clips/{chance.choice(['a.extra', 'b.extra', 'x.common'])}", str(chance.randrange(3)))
            case 4:
                clip = chance.choice(sorted(Path("clips").glob("*.num")))
                clip.replace(clip.with_stem(chance.choice("abc")))
            case 5:
                for entry in sorted(Path("cache").rglob("*.zarr")):
                    if chance.random() < 0.3:
                        shutil.rmtree(entry)
            case 6:
                shop.plugin(MIX.replace("+ b", chance.choice(["+ b", "- b", "+  b"])) + SIDE)
        gathered = f'[nodes.pool]\ntype = "toy.pool"\nsubscribe.numbers = "t{chance.randrange(5)}"\n'
        shop.pipeline("".join(chance.sample(nodes, len(nodes))) + gathered)
        shop.edit("p.toml", "toy.read", "toy.read_with_side")
        shutil.rmtree("out", ignore_errors=True)
        assert shop.run().ok
        shop.run(out=f"fresh{turn}", cache=f"empty{turn}")
        assert shop.outputs() == shop.outputs(f"fresh{turn}")
