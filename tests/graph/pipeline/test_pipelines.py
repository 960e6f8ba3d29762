import pytest

from graph.workshop import PIPELINE
from kinograph import PipelineError
from kinograph.graph.catalog import from_word


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"toy.total"', '"toy.totl"', '17: node "total" has the unknown type "toy.totl".\nDid you mean "toy.total"?'),
        ("{ factor = ", "{ factr = ", '13: node "scale" has no setting "factr".\nDid you mean "factor"?'),
        ('"${factor}"', "-1", '13: setting "factor" of node "scale": expected float > 0, got -1.'),
        ('"${factor}"', "true", "expected float > 0, got true."),
        ('"${factor}"', '"2"', 'expected float > 0, got "2".'),
        ('"${factor}"', "inf", "expected a finite number"),
        ('"${factor}"', '"${facto}"', '13: "${facto}" is not an argument of this pipeline.\nDid you mean "factor"?'),
        ('"${factor}"', '"${clips}"', "cannot take a set of files"),
        ('settings = { file = "${clips}" }', "", '7: node "read" needs the setting "file"'),
        ('"${clips}"', '"gone.num"', '9: there is no file "gone.num"'),
        (
            'subscribe = { numbers = "scaled" }',
            'subscribe = { numbers = "scald" }',
            '18: node "total" subscribes to "scald", which nothing publishes.\n'
            'Did you mean "scaled" (published by scale)?',
        ),
        ("subscribe = { numbers", "subscribe = { number", '18: node "total" has no input "number"'),
        ("subscribe =", "subscibe =", '18: node "total" has the unknown key "subscibe".\nDid you mean "subscribe"?'),
        ('publish = { numbers = "scaled" }', "", '11: node "scale" publishes "numbers", which read already publishes'),
        ('"toy.report"', '"toy.report"\nsubscribe.extra = "extr"', '22: node "report" subscribes to "extr"'),
        ('"toy.report"', '"toy.report"\nsubscribe.grand_total = "scaled"', "carries Numbers from scale, but its input"),
        (
            '"toy.scale"',
            '"toy.scale"\nsubscribe.numbers = "scaled"',
            '13: node "scale" subscribes to "scaled", which it',
        ),
        ('"toy.report"', '"toy.report"\nwhen = "maybe"', "22: a condition must be"),
        ('type = "toy.report"', "", '20: node "report" needs a "type".'),
        ('type = "toy.report"', "type = 3", '21: "type" of node "report" must be a string.'),
        ('type = "toy.report"', "type = ", "21: this is not valid TOML"),
        ('"float" }', '"flaot" }', '5: argument "factor" has the unknown type "flaot"'),
        ('"float" }', '"float", default = "x" }', '5: argument "factor": expected a finite number, got "x".'),
        ("description", "format = 2\ndescription", "1: this file has format 2"),
        (
            "[args]",
            '[[include]]\npipeline = "p.toml"\n[args]',
            "4: these pipelines include each other: p.toml -> p.toml",
        ),
        ("[args]", '[[include]]\npipeline = "q.toml"\n[args]', '4: there is no pipeline file "q.toml"'),
    ],
)
def test_a_wrong_pipeline_is_refused_at_its_line(shop, old, new, expected):
    shop.edit("p.toml", old, new)
    message = shop.refusal()
    assert message.startswith("p.toml:")
    assert expected in message


def test_a_cycle_is_shown(shop):
    shop.pipeline("""
        [nodes.hen]
        type = "toy.scale"
        subscribe.numbers = "egg"
        publish.numbers = "chick"
        [nodes.nest]
        type = "toy.scale"
        subscribe.numbers = "chick"
        publish.numbers = "egg"
    """)
    assert shop.refusal() == "p.toml:25: these nodes form a cycle: hen -[chick]-> nest -[egg]-> hen."


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("factor=big", 'argument "factor": expected a finite number, got "big".'),
        ("factor=nan", 'argument "factor": expected a finite number, got "nan".'),
        ("factor=0", 'argument "factor": expected float > 0, got 0.0 (for setting "factor" of node "scale").'),
        ("facter=2", 'pipeline "p" has no argument "facter".\nDid you mean "factor"?'),
        ("factor", 'expected name=value, got "factor".'),
        ("video=perhaps", 'argument "video": expected true or false, got "perhaps".'),
    ],
)
def test_a_wrong_argument_is_named(shop, word, expected):
    assert shop.refusal(word) == expected


def test_required_arguments_and_choices(shop):
    shop.edit("p.toml", '"float" }', '"float", required = true, choices = [1, 2] }')
    assert shop.refusal() == 'pipeline "p" needs the argument "factor".'
    assert shop.refusal("factor=3").endswith("Choose from: 1, 2.")
    assert shop.run("factor=2").ok


@pytest.mark.parametrize(
    ("annotation", "text", "expected"),
    [
        ("float | str | None", "0.01", 0.01),
        ("float | str | None", ".5", 0.5),
        ("float | str | None", "cm", "cm"),
        ("str", "12", "12"),
        ('Literal["y", "-z"]', "-z", "-z"),
        ("tuple[str, ...]", "left,right", ("left", "right")),
        ("tuple[str, ...]", "left", ("left",)),
        ("tuple[float, float]", "1, 2.5", (1.0, 2.5)),
        ("list[tuple[int, int]]", "[[1, 2], [3, 4]]", [(1, 2), (3, 4)]),
        ("dict[str, float]", "{ hand = 2 }", {"hand": 2.0}),
        ("bool", "false", False),
    ],
)
def test_an_untyped_argument_takes_the_type_of_its_setting(shop, annotation, text, expected):
    shop.plugin(f"@node\ndef echo(*, value: {annotation}) -> Summary:\n    return Summary(dict(got=repr(value)))")
    shop.write("p.toml", 'args.x.type = "any"\n[nodes.echo]\ntype = "toy.echo"\nsettings.value = "${x}"')
    assert shop.run(f"x={text}").clips[0].columns == {"got": repr(expected)}


def test_includes_with_namespaces_remapping_and_inherited_arguments(shop):
    load, _, rest = PIPELINE.partition("[nodes.scale]")
    shop.write("parts/load.toml", load.replace('"clips"', '"../clips"').replace('factor = { type = "float" }', ""))
    shop.write(
        "parts/sum.toml",
        'args.factor = { type = "float", default = 10 }\nargs.tag.type = "str"\n[nodes.scale]'
        + rest
        + 'settings.name = "{stem}.${tag}"',
    )
    shop.write(
        "p.toml",
        """
        args.gain.type = "float"
        [[include]]
        pipeline = "parts/load.toml"
        inherit_args = true
        [[include]]
        pipeline = "parts/sum.toml"
        namespace = "before"
        args = { tag = "before", factor = "${gain}" }
        remap = { numbers = "numbers" }
        [[include]]
        pipeline = "parts/sum.toml"
        namespace = "after"
        args = { tag = "after" }
        remap = { numbers = "before/scaled" }
        """,
    )
    assert shop.computed()[:3] == ["load/read", "before/scale", "before/total"]
    assert shop.outputs() == {"a.after": "300.0 None", "a.before": "30.0 None"}
    shop.write("b.num", "1")
    shop.run("clips=b.num", "gain=2")
    assert shop.read("out/b.after") == "20.0 None"
    shop.edit("parts/sum.toml", "default = 10", "default = 5")
    shop.run()
    assert shop.read("out/a.after") == "75.0 None"
    shop.edit("p.toml", '{ numbers = "numbers" }', '{ number = "numbers" }')
    with pytest.raises(PipelineError, match=r'p\.toml:10: pipeline "sum" has no topic "number" to remap'):
        shop.run()


def test_single_files_passed_to_a_files_argument_do_not_fan_out(shop):
    include = '[[include]]\npipeline = "p.toml"\nnamespace = "{0}"\nargs.clips = "${{{0}}}"\n'
    shop.write("p.toml", PIPELINE.partition("[nodes.report]")[0])
    shop.write(
        "pair.toml",
        'args.first.type = "file"\nargs.second.type = "file"\n'
        + include.format("first")
        + include.format("second")
        + '[nodes.report]\ntype = "toy.report"\n'
        + 'subscribe = { grand_total = "first/grand_total", extra = "second/numbers" }',
    )
    shop.write("b.num", "9")
    shop.run("first=clips/a.num", "second=b.num", pipeline="pair.toml")
    assert shop.outputs() == {"pair.txt": "3.0 (9.0,)"}


def test_conditions_switch_off_a_node_and_those_that_require_it(shop):
    shop.write("draw.toml", '[nodes.draw]\ntype = "toy.scale"\nwhen = "${pictures}"\npublish.numbers = "drawn"')
    shop.pipeline("""
        subscribe.extra = "framed"
        [[include]]
        pipeline = "draw.toml"
        unless = "${video}"
        [nodes.frame]
        type = "toy.scale"
        subscribe.numbers = "drawn"
        publish.numbers = "framed"
    """)
    for words, expected in [((), "3.0 (1.0, 2.0)"), (("pictures=false",), "3.0 None"), (("video=true",), "3.0 None")]:
        shop.run(*words)
        assert shop.read("out/a.txt") == expected


def test_an_output_with_its_own_topic_can_be_subscribed_to(shop):
    shop.plugin("@node\ndef size(output: Output) -> Summary:\n    return Summary({'files': len(output.files)})")
    shop.pipeline("""
        [nodes.again]
        type = "toy.report"
        settings.name = "{stem}.again"
        [nodes.size]
        type = "toy.size"
    """)
    assert "which both report and again publish" in shop.refusal()
    shop.edit("p.toml", '"toy.size"', '"toy.size"\nsubscribe.output = "mine"')
    shop.edit("p.toml", "settings.name", 'publish.output = "mine"\nsettings.name')
    assert shop.run().clips[0].columns == {"score": 3.0, "files": 1}
    assert list(shop.outputs()) == ["a.again", "a.txt"]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("@node\ndef odd(count: int) -> Numbers: ...", 'input "count" must be annotated with a frozen dataclass'),
        ("@node\ndef odd(numbers) -> Numbers: ...", '"numbers" must be a single parameter with a type annotation'),
        ("@node\ndef odd(file: InputFile) -> Numbers: ...", "must be a setting"),
        ("@node\ndef odd() -> None: ...", "its result must be annotated"),
        ("@node\ndef odd() -> Missing: ...", "'Missing' is not defined"),
        ("import not_installed", "No module named 'not_installed'"),
    ],
)
def test_a_broken_plugin_is_named_with_its_fault(shop, source, expected):
    shop.plugin(source)
    message = shop.refusal()
    assert 'The plugin "toy" failed to load' in message
    assert expected in message


def test_a_file_sets_one_node_of_an_include_and_whoever_includes_or_runs_it_has_the_last_word(shop):
    def including(name, inner, setting):
        shop.write(name, f'[[include]]\npipeline = "{inner}"\ninherit_args = true\n[settings]\n{setting}\n')

    def factor(*words, pipeline):
        steps = shop.prepare(*words, pipeline=pipeline).plan.steps
        return next(step.settings["factor"] for step in steps if step.type == "toy.scale")

    including("mid.toml", "p.toml", '"p/scale.factor" = 3')
    including("top.toml", "mid.toml", '"scale.factor" = 4')
    including("plain.toml", "mid.toml", "")
    assert [factor(pipeline=name) for name in ("mid.toml", "top.toml", "plain.toml")] == [3, 4, 3]
    assert factor("scale.factor=5", pipeline="top.toml") == 5
    for setting, complaint in ('"scal.factor" = 1', 'no node "scal"'), ("scale.factor = 1", "in quotes"):
        including("bad.toml", "p.toml", setting)
        with pytest.raises(PipelineError, match=f"bad.toml:5: .*{complaint}"):
            shop.prepare(pipeline="bad.toml")


def test_a_hash_in_a_word_is_text_and_never_a_comment():
    assert from_word('{"Arm#1" = 0.2}')[0] == {"Arm#1": 0.2}
    assert from_word("[1] # 2")[0] == "[1] # 2"
    assert from_word("true#1")[0] == "true#1"


def test_of_the_nodes_that_are_ready_the_first_in_the_file_goes_next(shop):
    def scale(name, source):
        return f'[nodes.{name}]\ntype = "toy.scale"\nsubscribe.numbers = "{source}"\npublish.numbers = "{name}"\n'

    shop.pipeline(scale("d", "c") + scale("z", "numbers") + scale("c", "numbers") + scale("a", "numbers"))
    assert [step.name for step in shop.prepare().plan.steps][4:] == ["z", "c", "d", "a"]


def test_ancestry_stops_at_what_is_gathered_but_a_pruned_run_keeps_it(shop):
    shop.plugin("@node\ndef pool(grand_total: list[GrandTotal]) -> Numbers:\n    return Numbers((len(grand_total),))")
    shop.pipeline('[nodes.pool]\ntype = "toy.pool"\npublish.numbers = "pooled"\n')
    shop.write("p.toml", shop.read("p.toml") + '[nodes.last]\ntype = "toy.scale"\nsubscribe.numbers = "pooled"\n')
    shop.write("p.toml", shop.read("p.toml") + 'publish.numbers = "last"\n')
    assert shop.run().ok
    for plan in shop.prepare(cache="fresh").plan, shop.prepare().plan:  # The second is remembered.
        assert plan.ancestry(["total"]) == {"read", "scale", "total"}
        assert plan.ancestry(["last"]) == {"pool", "last"}
    assert shop.computed(cache="fresh", only=lambda step: step.name == "last") == [
        "pool",
        "last",
        "read",
        "scale",
        "total",
    ]
