"""A variadic input takes the message of every publisher of its topic."""

import importlib
import json

import pytest

import kinograph
from kinograph import PipelineError
from kinograph.testing import run_node

NODES = """
@dataclass(frozen=True)
class Terms:
    words: list[str]

@node
def term(*, word: str) -> Terms:
    if word == "unavailable":
        raise Unavailable("Install it.")
    if word == "filtered":
        raise Filtered("it is unwanted")
    return Terms([word])

@node
def first(numbers: Numbers) -> Terms:
    return Terms([f"{numbers.values[0]:g}"])

@node
def assemble(numbers: Numbers, *terms: Terms, glue: str = "+") -> Summary:
    return Summary({"terms": glue.join(word for one in terms for word in one.words)})

@node
def lone(terms: Terms) -> Summary:
    return Summary({})

@node
def merge(*terms: Terms) -> Terms:
    terms[-1].words.append("more")
    return terms[-1]
"""
ASSEMBLE = '[nodes.assemble]\ntype = "toy.assemble"\n'
FIRST = '[nodes.first]\ntype = "toy.first"\n'


def term(name, word=None, more=""):
    return f'[nodes.{name}]\ntype = "toy.term"\nsettings.word = "{word or name}"\n{more}\n'


def assembled(shop, *words, **options):
    result = shop.run(*words, **options)
    assert result.ok
    return [clip.columns.get("terms") for clip in result.clips]


@pytest.fixture(autouse=True)
def _nodes(shop):
    shop.plugin(NODES)


@pytest.mark.parametrize("jobs", [0, 2])
def test_messages_come_in_declared_order_from_shared_and_per_clip_publishers(shop, jobs):
    shop.write("clips/b.num", "7")
    # The first to be declared is the last that can run.
    late = '[nodes.late]\ntype = "toy.scale"\nsettings.factor = 2\npublish.numbers = "late"\n'
    shop.pipeline(FIRST + 'subscribe.numbers = "late"\n' + term("z") + ASSEMBLE + term("a") + late)
    assert assembled(shop, jobs=jobs) == ["2+z+a", "14+z+a"]
    assert shop.computed() == []


def test_a_pipeline_adds_publishers_to_one_that_it_includes(shop):
    shop.pipeline(term("own") + ASSEMBLE)
    include = '[[include]]\npipeline = "p.toml"\n'
    shop.write("q.toml", term("before") + include + term("after"))
    assert assembled(shop, pipeline="q.toml") == ["before+own+after"]
    shop.write("q.toml", include + 'namespace = "inner"\n' + term("added", more='publish.terms = "inner/terms"'))
    assert assembled(shop, pipeline="q.toml") == ["own+added"]


def test_there_may_be_no_publisher_and_switched_off_ones_are_left_out(shop):
    shop.pipeline(ASSEMBLE)
    assert assembled(shop) == [""]
    shop.pipeline(ASSEMBLE + term("a", more='when = "${pictures}"') + term("b", more='when = "${video}"'))
    assert assembled(shop) == ["a"]
    assert assembled(shop, "video=true") == ["a+b"]
    assert assembled(shop, "pictures=false") == [""]


def test_the_subscriber_can_be_switched_off(shop):
    shop.pipeline(term("a") + term("b") + ASSEMBLE + "when = false")
    assert assembled(shop) == [None]


@pytest.mark.parametrize("word", ["unavailable", "filtered"])
def test_a_skipped_publisher_skips_the_subscriber(shop, word):
    shop.pipeline(FIRST + term("b", word) + ASSEMBLE)
    for _ in ("cold", "cached"):
        clip = shop.run().clips[0]
        assert (clip.error, clip.runs[-1][:2]) == (None, ("assemble", "skipped"))
        with pytest.raises(KeyError, match='no message on "terms"'):
            clip["terms"]


def test_the_key_holds_the_messages_and_their_order_but_no_names(shop):
    shop.pipeline(term("a") + term("b") + ASSEMBLE)
    shop.run()
    shop.pipeline(term("z", "a") + term("y", "b") + ASSEMBLE)
    assert shop.computed() == []
    for terms, expected in [(term("b") + term("a"), "b+a"), (term("a") + term("again", "a"), "a+a"), (term("a"), "a")]:
        shop.pipeline(terms + ASSEMBLE)
        assert shop.computed() == ["assemble"]
        assert assembled(shop) == [expected]


def test_a_dry_run_says_what_became_of_the_publishers(shop):
    def reason(terms):
        shop.pipeline(terms + ASSEMBLE)
        run = shop.prepare().preview().clips[0].runs[-1]
        return f"{run.status}: {run.reason}"

    shop.pipeline(term("a") + term("b") + term("c", more='publish.terms = "spare"') + ASSEMBLE)
    shop.run()
    assert reason(term("a") + term("b", "c")) == "would run: input terms from b changed"
    assert reason(term("a") + term("b", "new")) == "may run: it waits on b"
    assert reason(term("b") + term("a")) == "would run: the publishers of input terms are in another order"
    assert reason(term("new") + term("a") + term("b")) == "would run: the publishers of input terms went from 2 to 3"
    assert reason("") == "would run: the publishers of input terms went from 2 to 0"


def test_a_result_gives_every_message_of_the_topic(shop):
    shop.pipeline(term("z") + FIRST + ASSEMBLE)
    assert [one.words for one in shop.run()["terms"]] == [["z"], ["1"]]
    shop.pipeline(term("z") + term("a") + ASSEMBLE)
    assert [one.words for one in shop.run()["terms"]] == [["z"], ["a"]]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        (
            ASSEMBLE + '[nodes.lone]\ntype = "toy.lone"',
            '32: node "lone" subscribes to "terms", which both a and b publish, but its input "terms" takes one',
        ),
        ('[nodes.lone]\ntype = "toy.lone"', '26: node "b" publishes "terms", which a already publishes.'),
        ("", '26: node "b" publishes "terms", which a already publishes.'),
        (
            ASSEMBLE + '[nodes.odd]\ntype = "toy.total"\npublish.grand_total = "terms"',
            '34: node "assemble" subscribes to "terms", which carries GrandTotal from odd, but its input "terms" takes',
        ),
        (
            ASSEMBLE + ASSEMBLE.replace("nodes.assemble", "nodes.again") + 'subscribe.terms = "trems"',
            '34: node "again" subscribes to "trems", which nothing publishes.\nDid you mean "terms"',
        ),
        ('[nodes.merge]\ntype = "toy.merge"', '30: node "merge" subscribes to "terms", which it publishes itself'),
    ],
)
def test_wrong_wiring_is_refused_at_its_line(shop, more, expected):
    shop.pipeline(term("a") + term("b") + more)
    assert shop.refusal().startswith(f"p.toml:{expected}")


@pytest.mark.parametrize(
    ("parameter", "cause"),
    [
        ("*terms: Numbers | None", "neither be None nor gather"),
        ("*terms: Sequence[Numbers]", "neither be None nor gather"),
        ("*terms: int", 'input "*terms" must be annotated with a frozen dataclass'),
        ("**terms: Numbers", "must be a single parameter"),
    ],
)
def test_a_wrong_signature_is_named(shop, parameter, cause):
    shop.plugin(f"@node\ndef odd({parameter}) -> Summary: ...")
    assert cause in shop.refusal()


def test_the_commands_show_every_publisher(shop):
    shop.pipeline(term("a") + term("b") + ASSEMBLE)
    lines = {" ".join(line.split()) for line in shop.command("inspect", "p.toml").stdout.splitlines()}
    assert {"terms Terms a -> assemble", "terms Terms b -> assemble"} <= lines
    assert shop.command("graph", "p.toml", "--format", "dot").stdout.count('-> "assemble" [label="terms"]') == 2
    assert "terms    Terms from every publisher" in shop.command("nodes", "toy.assemble").stdout
    rules = json.loads(shop.command("schema").stdout)["properties"]["nodes"]["additionalProperties"]["allOf"]
    (rule,) = (rule["then"] for rule in rules if rule["if"]["properties"]["type"]["const"] == "toy.assemble")
    assert list(rule["properties"]["subscribe"]["properties"]) == ["numbers", "terms"]


@pytest.mark.parametrize("through", ["call", "run_node"])
def test_a_direct_call_takes_messages_in_order_or_by_name(through):
    toy = importlib.import_module("toy.plugin")
    numbers, a, b = toy.Numbers((1.0,)), toy.Terms(["a"]), toy.Terms(["b"])

    def call(*inputs, **named):
        function, target = (kinograph.call, "toy.assemble") if through == "call" else (run_node, toy.assemble)
        return function(target, *inputs, **named).columns["terms"]

    assert call(numbers) == ""
    assert call(numbers, a, b, glue="-") == "a-b"
    assert call(terms=[b, a], numbers=numbers) == "b+a"
    with pytest.raises(PipelineError, match=r'input "terms\[1\]" .* was given Numbers'):
        call(numbers, a, numbers)
    with pytest.raises(PipelineError, match="given twice"):
        call(numbers, a, terms=[b])


def test_run_node_notices_a_change_to_any_of_the_messages():
    toy = importlib.import_module("toy.plugin")
    with pytest.raises(AssertionError, match=r'changed its input "terms\[1\]"'):
        run_node(toy.merge, toy.Terms(["a"]), toy.Terms(["b"]))
