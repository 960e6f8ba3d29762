"""Hooks behave as pluggy's users expect, and whatever a wrapper changes is part of the keys."""

import sys
import textwrap
from pathlib import Path

import pytest

from graph.workshop import forget_toy_modules
from kinograph import PipelineError
from kinograph.graph.catalog import Registry

HEADER = """
from dataclasses import dataclass, replace
from kinograph import Summary, hookimpl, node
from kinograph.formats import Format
from kinograph.optimize import Solver
from toy.plugin import GrandTotal, Numbers

def note(text=""):
    with open("log", "a") as file:
        file.write(f"{__name__[4:]}{text} ")
"""
PROVIDERS = ["nodes", "messages", "formats", "solvers"]
FIRST_RESULT = ["executor", "interpreter", "studio"]
EVENTS = ["run_started", "clip_finished", "run_finished"]
OFFERED = {
    "interpreter": {"say": print, "settings": {}},
    "studio": {"say": print, "words": [], "out": Path(), "cache": None, "host": "", "port": 0},
}
LOOKING_UP = """
@node
def solve(numbers: Numbers) -> GrandTotal:
    from kinograph.optimize import find_solver
    return GrandTotal(find_solver("pick", numbers).solve(numbers))

@node
def write(numbers: Numbers) -> GrandTotal:
    from kinograph.formats import formats
    return GrandTotal(formats()["pick"].write(numbers))

@hookimpl
def kinograph_solvers():
    from kinograph.optimize import Solver
    return [Solver("pick", Numbers, lambda numbers: max(numbers.values))]

@hookimpl
def kinograph_formats():
    from kinograph.formats import Format
    return [Format("pick", (".pick",), write=lambda numbers: max(numbers.values))]
"""


def install(shop, **sources):
    """Each as the plain-file plugin toy_NAME."""
    for name, source in sources.items():
        shop.write(f"toy_{name}.py", HEADER + textwrap.dedent(source))
    shop.write("p.toml", f"plugins = {[f'toy_{name}.py' for name in sources]}\n" + shop.read("p.toml"))


def registry(shop):
    forget_toy_modules()
    return Registry({"toy": "toy.plugin"} | {path.stem: str(path) for path in shop.folder.glob("toy_*.py")})


def plain(hook, options="", body="note()"):
    return f"@hookimpl({options})\ndef kinograph_{hook}():\n    {body}\n"


def calls(shop, hook):
    """What the plugins note when the product calls a hook once."""
    if hook in PROVIDERS:
        registry(shop)
    elif hook in OFFERED:
        with pytest.raises(PipelineError, match="no plugin provides it"):
            registry(shop).first_answer(hook, "it", **OFFERED[hook])
    else:
        assert shop.run().ok
    return shop.read("log").split()


@pytest.mark.parametrize("hook", PROVIDERS + FIRST_RESULT + EVENTS)
def test_plugins_are_called_by_name_but_for_tryfirst_and_trylast_and_inside_wrappers(shop, hook):
    install(
        shop,
        c=plain(hook),
        a=plain(hook, "trylast=True"),
        b=plain(hook),
        d=plain(hook, "tryfirst=True"),
        e=plain(hook, "wrapper=True", "note('<'); result = yield; note('>'); return result"),
        f=plain(hook, "hookwrapper=True", "note('<'); yield; note('>')"),
    )
    assert calls(shop, hook) == ["e<", "f<", "d", "b", "c", "a", "f>", "e>"]


@pytest.mark.parametrize("hook", PROVIDERS + FIRST_RESULT + EVENTS)
def test_a_blocked_plugin_is_neither_imported_nor_called(shop, hook, monkeypatch):
    install(shop, a="note('imported')\n" + plain(hook), b=plain(hook), c=plain(hook))
    monkeypatch.setenv("KINOGRAPH_BLOCK_PLUGINS", "toy_a, toy_c")
    assert calls(shop, hook) == ["b"]
    assert "toy_a" not in sys.modules


@pytest.mark.parametrize("hook", PROVIDERS + FIRST_RESULT + EVENTS)
def test_a_trace_shows_each_call_with_its_plugins_and_result(shop, hook, monkeypatch, capsys):
    install(shop, a=plain(hook), b=plain(hook, "tryfirst=True"))
    calls(shop, hook)
    assert capsys.readouterr().err == ""
    monkeypatch.setenv("KINOGRAPH_TRACE_HOOKS", "1")
    calls(shop, hook)
    trace = capsys.readouterr().err.partition(f"kinograph_{hook} [hook]")[2].partition(f"finish kinograph_{hook} -->")
    assert "calling toy_b" in trace[0]
    assert trace[1]


@pytest.mark.parametrize("hook", OFFERED)
def test_the_first_answer_ends_a_call_and_a_wrapper_can_change_it(shop, hook):
    install(
        shop,
        a=plain(hook, body="return False"),
        b=plain(hook, body="return 'second'"),
        c=plain(hook, body="raise AssertionError"),
        d=plain(hook, "wrapper=True", "return (yield).upper()"),
    )
    assert registry(shop).first_answer(hook, "it", **OFFERED[hook]) == "SECOND"


def test_the_first_executor_is_used_and_a_wrapper_can_change_it(shop):
    shop.library(2)
    install(
        shop,
        a=plain("executor", body="raise AssertionError"),
        b=plain("executor", "tryfirst=True", "return lambda work, tasks: map(work, tasks[1:])"),
        c=plain("executor", "wrapper=True", "inner = yield; return lambda work, tasks: inner(work, tasks[1:])"),
    )
    assert [clip.columns.get("score") for clip in shop.run().clips] == [None, None, 11]


def test_a_wrapper_can_take_nodes_away_and_add_its_own(shop):
    source = """
        def extra(numbers: Numbers) -> Summary: ...

        @node
        def own(numbers: Numbers) -> Summary: ...

        @hookimpl(wrapper=True)
        def kinograph_nodes():
            kept = [[each for each in nodes if each.__name__ != "scale"] for nodes in (yield)]
            return [*kept, [node(extra)]]
    """
    install(shop, a=plain("nodes", "wrapper=True", "return (yield)"), b=source)
    assert list(registry(shop).nodes) == ["toy.read", "toy.total", "toy.report", "toy_b.own", "toy_b.extra"]


@pytest.mark.parametrize(("hook", "node", "field"), [("solvers", "solve", "solve"), ("formats", "write", "write")])
def test_a_wrapper_that_changes_what_a_node_looks_up_is_part_of_its_key(shop, monkeypatch, hook, node, field):
    def total():
        return shop.run()["grand_total"].value

    shop.plugin(LOOKING_UP)
    shop.edit("p.toml", "toy.total", f"toy.{node}")
    assert total() == 2
    changed = f"return [[replace(x, {field}=lambda n, f=x.{field}: f(n) + 10) for x in xs] for xs in (yield)]"
    doubled = changed.replace("+ 10", "* 2")
    install(shop, a=plain(hook, "wrapper=True", changed), b=plain(hook, "wrapper=True", doubled))
    assert total() == 14
    shop.edit("toy_a.py", "+ 10", "+ 20")
    assert total() == 24
    shop.edit("toy_b.py", "wrapper=True", "wrapper=True, tryfirst=True")
    assert total() == 44
    monkeypatch.setenv("KINOGRAPH_BLOCK_PLUGINS", "toy_a,toy_b")
    assert (shop.computed(), total()) == ([], 2)


def test_a_message_that_a_wrapper_adds_is_stored_and_keyed(shop):
    source = """
        @dataclass(frozen=True)
        class Tagged(GrandTotal):
            tag: str = "x"

        @hookimpl(wrapper=True)
        def kinograph_messages():
            return [*(yield), [Tagged]]
    """
    install(shop, a=source)
    assert "toy_a.Tagged" in registry(shop).message_types
    shop.run()
    shop.edit("toy_a.py", '"x"', '"y"')
    assert "report" in shop.computed()


def test_a_blocked_plugins_node_says_so_and_a_remembered_plan_is_not_used(shop, monkeypatch):
    assert shop.run().ok
    monkeypatch.setenv("KINOGRAPH_BLOCK_PLUGINS", "toy")
    with pytest.raises(PipelineError, match='The plugin "toy" is blocked by KINOGRAPH_BLOCK_PLUGINS'):
        shop.run()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (plain("solvers", body="raise OSError('no licence')"), "no licence"),
        (plain("solvers", body="return Solver('s', Numbers, max)"), "not iterable"),
        (plain("solvers", body="return [3]"), "no attribute 'name'"),
        (plain("solvers", "wrapper=True", "yield; raise OSError('no licence')"), "no licence"),
        (plain("solvers", "wrapper=True", "return [*(yield), [3]]"), "no attribute 'name'"),
        (plain("nodes", body="return [note]"), "lacks the @node decorator"),
    ],
)
def test_a_plugin_whose_hook_fails_is_left_out_whole_and_alone(shop, source, cause):
    hiding = plain("formats", "wrapper=True", "yield; return []")
    sound = plain("formats", body="return [Format('x', ('.x',))]")
    install(shop, a=source + hiding, b=sound + plain("solvers", "wrapper=True", "return (yield)"))
    found = registry(shop)
    assert list(found.broken) == ["toy_a"]
    assert cause in found.broken["toy_a"]
    assert list(found.extensions["formats"]) == ["x"]


def test_a_wrapper_that_forgets_to_return_is_named(shop, caplog):
    install(shop, a=plain("formats", "wrapper=True", "yield"))
    assert shop.run().ok
    assert 'The plugin "toy_a" failed to load' in caplog.text
    assert "kinograph_formats" in caplog.text


def test_a_wrapper_sees_a_providers_exception_and_can_make_up_for_it(shop):
    rescue = "try: return (yield)\n    except OSError: return [[Format('x', ('.x',))]]"
    install(shop, a=plain("formats", body="raise OSError"), b=plain("formats", "wrapper=True", rescue))
    found = registry(shop)
    assert (found.broken, list(found.extensions["formats"])) == ({}, ["x"])


@pytest.mark.parametrize(("options", "body"), [("", "note(); 1 / 0"), ("wrapper=True", "note(); yield; 1 / 0")])
def test_a_listener_that_fails_costs_the_others_no_event(shop, caplog, options, body):
    shop.library(2)
    wrapper = plain("clip_finished", "wrapper=True, trylast=True", "return (yield)")
    install(shop, a=plain("clip_finished", options, body), b=plain("clip_finished"), c=wrapper)
    assert calls(shop, "clip_finished") == ["a", "b", "b", "b"]
    assert [record.args[0] for record in caplog.records] == ["toy_a"]


def test_a_plugin_can_implement_a_hook_twice_and_one_that_is_optional_and_unknown(shop):
    twice = "@hookimpl(specname='kinograph_run_started', trylast=True)\ndef later(): note('2')\n"
    install(shop, a=plain("run_started") + twice + plain("of_the_future", "optionalhook=True"))
    assert calls(shop, "run_started") == ["a", "a2"]


def test_a_clash_names_both_plugins(shop):
    install(shop, **dict.fromkeys("ab", plain("solvers", body="return [Solver('s', Numbers, max)]")))
    assert 'the solver "s" is provided by both "toy_a" and "toy_b"' in shop.refusal()
