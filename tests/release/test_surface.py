"""Every line of the release's public surface still holds, under whatever names the code has today."""

import dataclasses
import inspect
import pkgutil
from pathlib import Path

import pytest

from kinograph.graph.catalog import describe, find_pipeline, read_pipeline
from release.records import PYTHON, RELEASED, SURFACE, lines_of, name_in, parameters_in
from support.commands import in_process


def check_parameters(line, value):
    released, function = parameters_in(line), getattr(value, "py_func", value)
    holder = function.__init__ if inspect.isclass(function) else function
    renamed = getattr(function, "__released_keywords__", None) or getattr(holder, "__released_keywords__", {})
    signature = inspect.signature(function)

    def bound(positional, keywords):
        return signature.bind(*positional, **{renamed.get(name, name): name for name in keywords}).arguments

    def required(names):
        return [name for name in names if name not in released.defaults]

    only_by_position = [name for name in released.positional if name not in released.by_keyword]
    by_position = bound(released.positional, released.keyword_only)
    assert by_position == bound(only_by_position, released.by_keyword)
    bound(only_by_position, released.by_keyword + ["anything"] * released.takes_any_keyword)
    bound(required(released.positional), required(released.keyword_only))
    if released.variadic:
        bound([*released.positional, 1, 2, 3], released.keyword_only)
    for name, text in released.defaults.items():
        assert text in ("...", repr(signature.parameters[renamed.get(name, name)].default)), f"the default of {name}"
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        assert [name for name in released.by_keyword if name in renamed and not hasattr(value, name)] == []


@pytest.mark.parametrize("line", PYTHON, ids=name_in)
def test_a_name_resolves_and_takes_the_released_parameters(line):
    value = pkgutil.resolve_name(name_in(line))
    assert value is not None
    if "(" in line:
        check_parameters(line, value)
    elif ": " in line:
        members = line.partition(": ")[2].split(", ")
        assert [value[name] for name in members] == list(value)[: len(members)]


@pytest.mark.parametrize("line", lines_of("node"), ids=name_in)
def test_a_pipeline_file_takes_a_node_with_its_released_ports_and_settings(line, tmp_path):
    released, outputs = parameters_in(line), line.rpartition(" -> ")[2].split(", ")
    inputs = released.positional + [released.variadic] * bool(released.variadic)
    # Its inputs come from a node that is off, so it is checked but needs no real publishers.
    text = ['nodes.off = { type = "rig.body", when = false, publish.body = "given" }', "[nodes.tried]"]
    text += [f'type = "{name_in(line)}"', *(f'subscribe.{port} = "given"' for port in inputs)]
    text += [f'publish.{port} = "made_{port}"' for port in outputs]
    text += [f'settings.{name} = "{name}"' for name in released.keyword_only]
    (tmp_path / "p.toml").write_text("\n".join(text), "utf-8")
    found = describe(tmp_path / "p.toml")
    node = next(node for node in found.nodes + found.switched_off if node.name == "tried")
    assert sum(topic.name == "given" for topic in node.subscriptions.values()) == len(inputs)
    assert {node.subscriptions[name].name for name, port in node.spec.inputs.items() if port.required} <= {"given"}
    assert {topic.name for topic in node.publications.values()} >= {f"made_{port}" for port in outputs}
    assert sorted(value.data for value in node.settings.values()) == sorted(released.keyword_only)
    assert {name for name, setting in node.spec.settings.items() if setting.required} <= node.settings.keys()


@pytest.mark.parametrize("line", lines_of("pipeline"), ids=lambda line: line.rpartition(":")[0])
def test_a_pipeline_takes_its_released_arguments(line, tmp_path):
    name, _, arguments = line.rpartition(": ")
    # Passing on an argument that has no value checks its name, and nothing else.
    text = [f'args.{each} = {{ type = "any" }}' for each in arguments.split(", ")]
    text += ["[[include]]", f'pipeline = "{name}"', *(f'args.{each} = "${{{each}}}"' for each in arguments.split(", "))]
    (tmp_path / "p.toml").write_text("\n".join(text), "utf-8")
    include = read_pipeline(tmp_path / "p.toml").entries[0]
    assert include.pipeline.path == find_pipeline(name, Path())
    assert len(include.args) == len(arguments.split(", "))
    renamed = [each for each in arguments.split(", ") if each not in include.pipeline.arguments]
    assert [each for each in renamed if "has no argument" in in_process("check", name, f"{each}=1").stderr] == []


@pytest.mark.parametrize("line", lines_of("command"), ids=name_in)
def test_a_command_has_its_released_options(line):
    name, _, options = line.partition(": ")
    assert set(options.split(", ")) <= set(in_process(name, "--help").stdout.replace(",", " ").split())


def test_the_record_of_the_surface_has_lost_nothing():
    assert not set(RELEASED) - set(SURFACE)
