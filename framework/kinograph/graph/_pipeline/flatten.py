"""A pipeline and its includes as one list of nodes, with arguments substituted and topics given their full names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from kinograph import limits
from kinograph._released.names import WORDS, spelt_as, todays_node
from kinograph.errors import PipelineError, suggest
from kinograph.graph._pipeline.arguments import UNIVERSAL, label_of
from kinograph.graph._pipeline.file import Condition, Include, NodeEntry, PipelineFile
from kinograph.graph._pipeline.values import REFERENCE, Place, Scope, Value, substitute
from kinograph.graph._plugins.registry import Registry
from kinograph.graph._plugins.spec import NodeSpec, Port

CLIP_TOPIC = "clip"


class Topic(NamedTuple):
    name: str
    place: Place
    is_explicit: bool
    """Whether somebody wrote this name, and so meant it to exist. Otherwise it is just the name of a port."""


class FlatNode(NamedTuple):
    name: str
    place: Place
    spec: NodeSpec
    settings: dict[str, Value]
    subscriptions: dict[str, Topic]
    publications: dict[str, Topic]
    is_on: bool


@dataclass
class _Namespace:
    prefix: str = ""
    remap: dict[str, Value] = field(default_factory=dict)
    parent: _Namespace | None = None
    asked: set[str] = field(default_factory=set)

    def resolve(self, topic: Topic) -> Topic:
        self.asked.add(written := spelt_as(topic.name, self.remap))
        if target := self.remap.get(written):
            topic = Topic(target.data, target.place, is_explicit=True)
        elif topic.name != CLIP_TOPIC and not topic.name.startswith("/"):
            topic = topic._replace(name=self.prefix + topic.name)
        return self.parent.resolve(topic) if self.parent else topic._replace(name=topic.name.removeprefix("/"))


def bind_arguments(pipeline: PipelineFile, given: Mapping[str, Value]) -> Scope:
    """The value of each of the pipeline's arguments: the one given, or its default, or None."""
    values = {name: given.get(name, argument.default) for name, argument in pipeline.arguments.items()}
    scope = {name: value and pipeline.arguments[name].accept(value) for name, value in values.items()}
    return scope | {
        word: scope[known] for pair in WORDS.items() for word in pair if (known := spelt_as(word, scope)) in scope
    }


def require_arguments(pipeline: PipelineFile, scope: Scope, place: Place) -> None:
    for name, argument in pipeline.arguments.items():
        if argument.required and scope[name] is None:
            about = f" ({argument.help})" if argument.help else ""
            raise place.error(f'pipeline "{pipeline.name}" needs the argument "{name}"{about}.')


def override_settings(nodes: list[FlatNode], overrides: dict[str, Value], prefix: str = "") -> None:
    """By ``NODE.SETTING``. A node is named in full, after the `prefix`, or else by the end of its name."""
    for name, value in overrides.items():
        target, _, setting = name.rpartition(".")
        if not any(f"/{node.name}".endswith(f"/{target}") for node in nodes):
            target = todays_node(target)
        matches = [node for node in nodes if node.name == prefix + target]
        matches = matches or [node for node in nodes if node.name.endswith(f"/{target}")]
        if not matches:
            raise value.place.error(f'there is no node "{target}".\n{suggest(target, (node.name for node in nodes))}')
        for node in matches:
            if (setting := spelt_as(setting, node.spec.settings)) not in node.spec.settings:
                raise value.place.error(
                    f'node "{node.name}" has no setting "{setting}".\n{suggest(setting, node.spec.settings)}'
                )
            node.settings[setting] = value


class Flattener:
    """Nodes that a condition switches off stay in the list, so that their topics are not mistaken for misspellings."""

    def __init__(self, registry: Registry, *, needs_arguments: bool = True) -> None:
        self._registry = registry
        self._needs_arguments = needs_arguments
        self.is_complete = True
        """False once a switched-off node of an unknown type is left out. Its plugin need not be installed."""

    def flatten(self, pipeline: PipelineFile, scope: Scope) -> list[FlatNode]:
        if self._needs_arguments:
            require_arguments(pipeline, scope, Place())
        return _on_released_topics(self._nodes(pipeline, scope, "", _Namespace(), is_on=True))

    def _nodes(
        self, pipeline: PipelineFile, scope: Scope, prefix: str, namespace: _Namespace, *, is_on: bool
    ) -> list[FlatNode]:
        nodes = list(self._entries(pipeline, scope, prefix, namespace, is_on=is_on))
        given = {name: found for name, value in pipeline.settings.items() if (found := _substitute(value, scope))}
        override_settings(nodes, given if is_on else {}, prefix)
        return nodes

    def _entries(
        self, pipeline: PipelineFile, scope: Scope, prefix: str, namespace: _Namespace, *, is_on: bool
    ) -> Iterator[FlatNode]:
        labels: set[str] = set()
        for entry in pipeline.entries:
            entry_is_on = all([is_on, *(_holds(condition, scope) for condition in entry.conditions)])
            if isinstance(entry, Include):
                label = base = entry.namespace or label_of(entry.pipeline.name)
                number = sum(used.startswith(base) for used in labels)
                while label in labels:
                    label = f"{base}-{(number := number + 1)}"
                labels.add(label)
                yield from self._include(entry, scope, f"{prefix}{label}/", namespace, is_on=entry_is_on)
            elif node := self._node(entry, scope, prefix + entry.name, namespace, is_on=entry_is_on):
                yield node

    def _include(
        self, include: Include, scope: Scope, prefix: str, outer: _Namespace, *, is_on: bool
    ) -> list[FlatNode]:
        inherited = include.pipeline.arguments if include.inherit_args else UNIVERSAL
        passed = {name: scope[name] for name in inherited if name not in include.args}
        passed |= {name: _substitute(value, scope) for name, value in include.args.items()}
        inner_scope = bind_arguments(include.pipeline, {name: value for name, value in passed.items() if value})
        if is_on and self._needs_arguments:
            require_arguments(include.pipeline, inner_scope, include.place)
        namespace = _Namespace(include.namespace and f"{include.namespace}/", _topics(include.remap, scope), outer)
        nodes = self._nodes(include.pipeline, inner_scope, prefix, namespace, is_on=is_on)
        for name, target in include.remap.items():
            if name not in namespace.asked and self.is_complete:
                cause = f'pipeline "{include.pipeline.name}" has no topic "{name}" to remap.'
                raise target.place.error(f"{cause}\n{suggest(name, namespace.asked)}")
        return nodes

    def _node(
        self, entry: NodeEntry, scope: Scope, name: str, namespace: _Namespace, *, is_on: bool
    ) -> FlatNode | None:
        spec = self._registry.nodes.get(entry.type.data)
        if spec is None:
            if is_on:
                hint = self._registry.explain_unknown(entry.type.data)
                raise entry.type.place.error(f'node "{name}" has the unknown type "{entry.type.data}".\n{hint}')
            self.is_complete = False
            return None

        def checked(kind: str, written: dict[str, Value], declared: Collection[str]) -> dict[str, Value]:
            for key, value in written.items():
                if spelt_as(key, declared) not in declared:
                    raise value.place.error(f'node "{name}" has no {kind} "{key}".\n{suggest(key, declared)}')
            return {spelt_as(key, declared): value for key, value in written.items()}

        def connect(kind: str, ports: dict[str, Port], given: dict[str, Value]) -> dict[str, Topic]:
            written = checked(kind, given, ports)
            topics = {port: Topic(port, entry.place, is_explicit=False) for port in ports}
            topics |= {port: Topic(value.data, value.place, True) for port, value in _topics(written, scope).items()}
            return {port: namespace.resolve(topic) for port, topic in topics.items()}

        given = checked("setting", entry.settings, spec.settings)
        settings = {key: found for key, value in given.items() if (found := _substitute(value, scope))}
        subscriptions = connect("input", spec.inputs, entry.subscribe)
        publications = connect("output", spec.outputs, entry.publish)
        return FlatNode(name, entry.place, spec, settings, subscriptions, publications, is_on)


def _on_released_topics(nodes: list[FlatNode]) -> list[FlatNode]:
    """A subscriber and its publisher may each spell a renamed topic in their own way."""
    carried = {topic.name: node.spec.outputs[port].types for node in nodes for port, topic in node.publications.items()}
    for node in nodes:
        for port, topic in node.subscriptions.items():
            other = spelt_as(topic.name, carried)
            if other != topic.name and issubclass(carried[other][0], node.spec.inputs[port].types):
                node.subscriptions[port] = topic._replace(name=other)
    return nodes


def _substitute(value: Value, scope: Scope) -> Value | None:
    """An argument that each include repeats would otherwise grow without bound."""
    if not (isinstance(value.data, str) and REFERENCE.fullmatch(value.data)):
        uses = Counter(REFERENCE.findall(str(value.data)))
        size = sum(count * len(str(found.data)) for name, count in uses.items() if (found := scope.get(name)))
        limits.SUBSTITUTED.check(size, value.place.file, value.place.line, PipelineError)
    return substitute(value, scope)


def _topics(written: dict[str, Value], scope: Scope) -> dict[str, Value]:
    found = {name: _substitute(value, scope) for name, value in written.items()}
    return {name: written[name]._replace(data=str(value.data)) for name, value in found.items() if value}


def _holds(condition: Condition, scope: Scope) -> bool:
    written = condition.value.data
    if not isinstance(written, bool) and not (isinstance(written, str) and REFERENCE.fullmatch(written)):
        raise condition.value.place.error('a condition must be true, false or one argument, such as "${pictures}".')
    value = _substitute(condition.value, scope)
    return (value is not None and bool(value.readings()[0])) == condition.wanted
