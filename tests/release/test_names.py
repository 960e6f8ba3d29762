"""The topics and nodes of the built-in pipelines still answer to their released names."""

import pytest

from kinograph.graph import Run
from kinograph.graph.catalog import Registry, describe
from release.records import public_class, recorded

NAMES, WORDS = recorded("names.json"), recorded("settings.json")["words"]

LISTENER = """
import functools, operator
from kinograph import Summary, node
from kinograph.graph.catalog import Registry

ports = [port for spec in Registry().nodes.values() for port in spec.outputs.values()]
Anything = functools.reduce(operator.or_, {kind for port in ports for kind in port.types})

@node
def listen(*messages: Anything) -> Summary: ...
"""


def released(command, kind):
    return {name.split()[1]: value for name, value in NAMES[command].items() if name.startswith(kind)}


@pytest.fixture(scope="module")
def listener(tmp_path_factory):
    path = tmp_path_factory.mktemp("plugin") / "released_listener.py"
    path.write_text(LISTENER, "utf-8")
    yield path
    Registry({})  # This takes its folder off the import path.


@pytest.mark.parametrize("command", [command for command in NAMES if released(command, "topic")])
def test_a_pipeline_that_includes_one_can_subscribe_to_its_topics(command, listener, tmp_path):
    (pipeline, *words), topics = command.split(), released(command, "topic")
    text = [f"plugins = ['{listener}']", f'include = [{{ pipeline = "{pipeline}", inherit_args = true }}]']
    for number, topic in enumerate(topics):
        text += [f"[nodes.n{number}]", 'type = "released_listener.listen"', f'subscribe.messages = "{topic}"']
        text += ['publish.summary = "heard"']
    (tmp_path / "p.toml").write_text("\n".join(text), "utf-8")
    found = describe(tmp_path / "p.toml", words)
    for number, (topic, message) in enumerate(topics.items()):
        carried = {use.message for use in found.topics if f"n{number}" in use.subscribers}
        assert carried, topic
        if expected := public_class(message):
            assert expected.__name__ in carried, topic


@pytest.mark.parametrize("short", [False, True], ids=["full", "short"])
@pytest.mark.parametrize("command", NAMES)
def test_settings_and_force_take_the_released_names_of_nodes(command, short, cache):
    (pipeline, *words), nodes = command.split(), released(command, "node")
    if short:  # A name's end stands for every node that has it, so only their common settings can be given.
        every = [item for each in NAMES if each.split()[0] == pipeline for item in released(each, "node").items()]
        ends = {name.rpartition("/")[2]: kind for name, kind in nodes.items()}
        nodes = {
            end: kind for end, kind in ends.items() if {k for n, k in every if f"/{n}".endswith(f"/{end}")} == {kind}
        }
    settings = [f"{name}.{key}={word}" for name, kind in nodes.items() for key, word in WORDS[kind].items()]
    preview = Run(pipeline, [*words, *settings], cache=cache, force=[*nodes, *nodes.values()]).preview()
    assert preview.ok, preview


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("repair.most_force=3.25", 3.25),
        ("spin.blend=0.125", 0.125),
        ("keep.always=true", True),
        ("repairing/keep.friction=0.375", 0.375),
        ("most_force=3.25", 3.25),
    ],
)
def test_a_released_setting_of_repair_reaches_a_node(cache, word, value):
    def count(*words):
        steps = Run("repair", words, cache=cache).plan.steps
        return sum(each == value and type(each) is type(value) for step in steps for each in step.settings.values())

    assert count(word) > count()


@pytest.mark.parametrize("name", ["keep", "tally", "physics.tally", "physics.keep_better", "spin"])
def test_a_released_name_forces_a_node_of_repair(ran, name):
    ran("repair")
    assert ran("repair", force=[name]).counts["computed"] > 0


@pytest.mark.parametrize("pipeline", ["audit", "repair", "repair-flights", "punch"])
def test_a_result_has_the_released_topics(ran, pipeline):
    result = ran(pipeline, pictures=True)
    silent = {"markers", "ground_forces", "fitted", "appearance", "whole_files"}  # A BVH file gives none of these.
    for topic, name in released(pipeline, "topic").items():
        if topic not in silent:
            message = result[topic]
            assert isinstance(message, (public_class(name) or object, tuple)), topic
