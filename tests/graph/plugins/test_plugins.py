"""What a stranger's plugin can do, and what it is told when it goes wrong."""

import pytest

import kinograph
from kinograph import PipelineError

LOCAL = """
from kinograph import Summary, node
from toy.plugin import GrandTotal, total
from toy_maths import twist

@node
def judge(grand_total: GrandTotal) -> Summary:
    return Summary({"twisted": twist(grand_total.value)})
"""


@pytest.fixture
def local(shop):
    shop.write("mine/toy_nodes.py", LOCAL)
    shop.write("mine/toy_maths.py", "def twist(value):\n    return value + 1")
    shop.write("mine/judge.toml", 'plugins = ["toy_nodes.py"]\n[nodes.judge]\ntype = "toy_nodes.judge"')
    shop.pipeline('[[include]]\npipeline = "mine/judge.toml"')
    return shop


def test_a_plain_file_is_a_plugin_in_workers_too(local):
    local.library(1)
    assert [clip.columns["twisted"] for clip in local.run(jobs=2).clips] == [4, 11]
    assert local.computed() == []


def test_an_edit_to_a_plain_file_is_picked_up_without_restarting_python(local):
    assert kinograph.run("p.toml").clips[0].columns["twisted"] == 4
    local.edit("mine/toy_maths.py", "+ 1", "+ 20")
    assert kinograph.run("p.toml").clips[0].columns["twisted"] == 23
    assert kinograph.run("p.toml").counts == {"cached": 5}


def test_an_edit_to_an_imported_package_is_refused_and_not_cached_stale(shop):
    kinograph.run("p.toml")
    shop.edit("site/toy/plugin.py", "sum(numbers.values)", "max(numbers.values)")
    with pytest.raises(PipelineError, match="Restart Python"):
        kinograph.run("p.toml")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("toy_absent.py", "there is no file"),
        ("my-nodes.py", "could be imported"),
        ("toy.py", 'two plugins are called "toy"'),
    ],
)
def test_a_wrong_plugin_file_is_refused_at_its_line(shop, name, cause):
    shop.write("toy.py", "")
    shop.write("p.toml", f'plugins = ["{name}"]\n' + shop.read("p.toml"))
    assert shop.refusal().startswith("p.toml:1: ")
    assert cause in shop.refusal()


def test_a_plugin_file_cannot_pass_for_another_module(shop):
    shop.write("json.py", "")
    shop.write("p.toml", 'plugins = ["json.py"]\n' + shop.read("p.toml") + '[nodes.x]\ntype = "json.x"')
    assert "Rename this file" in shop.refusal()


def test_an_unknown_node_type_says_whether_its_plugin_is_there(local):
    local.edit("mine/toy_nodes.py", "@node\n", "")
    assert 'The plugin "toy_nodes" has no nodes' in local.refusal()
    local.edit("mine/judge.toml", 'plugins = ["toy_nodes.py"]', "")
    assert 'No plugin "toy_nodes" is installed' in local.refusal()


def test_a_broken_plugin_is_named_and_the_run_goes_on(shop, caplog):
    shop.write("toy_broken.py", "x = 1\nraise RuntimeError('no licence')")
    shop.write("p.toml", 'plugins = ["toy_broken.py"]\n' + shop.read("p.toml"))
    assert shop.run().ok
    assert 'The plugin "toy_broken" failed to load' in caplog.text
    assert "toy_broken.py:2" in caplog.text


FORMAT = "@hookimpl\ndef kinograph_formats():\n    from kinograph.formats import Format\n    return [{}]"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("@hookimpl\ndef kinograph_nodez(): ...", 'unknown hook "kinograph_nodez". Did you mean "kinograph_nodes"?'),
        ("@hookimpl\ndef run_started(): ...", "unknown hook"),
        ("def kinograph_run_finished(result): ...", "lacks the @hookimpl"),
        ("@hookimpl\ndef kinograph_run_finished(outcome): ...", "outcome"),
        (FORMAT.format("Format('x', ('.x',)), Format('x', ('.y',))"), 'the format "x" is provided twice'),
        (FORMAT.format("Format('x', ('.x',), print), Format('y', ('.x',), print)"), 'a reader for ".x"'),
    ],
)
def test_a_misspelt_hook_or_a_clash_is_an_error(shop, source, cause):
    shop.plugin(source)
    message = shop.refusal()
    assert cause in message
    assert "failed to load" not in message


def test_events_come_in_order_on_cached_runs_too_and_a_failing_listener_is_dropped(shop, caplog):
    shop.plugin("""
        def _note(text):
            with open("events", "a") as file:
                file.write(text + ";")
        @hookimpl
        def kinograph_run_started(pipeline, clip_count): _note(f"{pipeline} {clip_count}")
        @hookimpl
        def kinograph_clip_finished(result): _note(result.name + os.environ["GREETING"])
        @hookimpl
        def kinograph_run_finished(result): _note(str(result.counts["computed"]))
    """)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GREETING", "!")
        shop.run()
        shop.run()
    assert shop.read("events") == "p 1;a!;4;p 1;a!;0;"
    assert shop.run().ok
    assert 'The plugin "toy" failed in kinograph_clip_finished' in caplog.text


def test_a_plugins_executor_takes_the_addresses_that_it_knows(shop):
    shop.library(2)
    shop.plugin("""
        @hookimpl
        def kinograph_executor(scheduler):
            if scheduler == "farm://all-but-one":
                return lambda work, tasks: map(work, tasks[1:])
    """)
    result = shop.run(scheduler="farm://all-but-one")
    assert [clip.columns.get("score") for clip in result.clips] == [None, 10, 11]
    assert "returned no result" in result.clips[0].error
    assert shop.run().counts == {"computed": 4, "cached": 8}


def test_a_message_type_that_no_annotation_names_is_registered_by_hook(shop):
    source = """
        @dataclass(frozen=True)
        class Tagged(GrandTotal):
            tag: str = "x"
        @node
        def tag(numbers: Numbers) -> GrandTotal:
            return Tagged(1.0)
    """
    shop.plugin(source)
    shop.edit("p.toml", "toy.total", "toy.tag")
    assert "cannot be cached" in shop.run().clips[0].error
    shop.plugin(source + "\n        @hookimpl\n        def kinograph_messages(): return [Tagged]")
    shop.run()
    assert shop.run()["grand_total"].tag == "x"


def test_a_node_is_keyed_on_the_solvers_that_it_can_choose(shop):
    shop.plugin("""
        @node
        def solve(numbers: Numbers, *, solver: str) -> GrandTotal:
            from kinograph.optimize import find_solver
            return find_solver(solver, numbers).solve(numbers)
    """)
    solver = """
        from kinograph import hookimpl
        from kinograph.optimize import Solver
        from toy.plugin import GrandTotal, Numbers
        @hookimpl
        def kinograph_solvers():
            return [Solver("largest", Numbers, lambda numbers: GrandTotal(max(numbers.values)))]
    """
    shop.write("toy_solvers.py", solver)
    shop.write("p.toml", 'plugins = ["toy_solvers.py"]\n' + shop.read("p.toml").replace("toy.total", "toy.solve"))
    assert shop.run("total.solver=largest")["grand_total"].value == 2
    shop.edit("toy_solvers.py", "max(", "min(")
    assert shop.computed("total.solver=largest") == ["total", "report"]
    assert 'Did you mean "largest"' in shop.run("total.solver=larges").clips[0].error
