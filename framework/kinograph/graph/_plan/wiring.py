"""Joining subscribers to publishers, and putting nodes in an order in which they can run."""

from __future__ import annotations

import difflib
from typing import NamedTuple

from kinograph._contract import Clip
from kinograph.errors import PipelineError, suggest
from kinograph.graph._pipeline.flatten import CLIP_TOPIC, FlatNode, Topic
from kinograph.graph._plan.plan import CLIP_SOURCE, Source, slot, variadic_port
from kinograph.graph._plugins.spec import COLLECTED, Port


class WiredNode(NamedTuple):
    node: FlatNode
    sources: dict[str, Source | None]
    """For each input port or slot, the output that feeds it. None if it is optional and nothing does."""


def wire(nodes: list[FlatNode], *, topics_are_complete: bool = True) -> list[WiredNode]:
    """The nodes that are on, each after all that it depends on. Raises PipelineError for any fault in the wiring.

    A node is off if a condition says so, or if it requires a topic whose publishers are all off.
    """
    import networkx  # Listing the nodes or pipelines does without it.

    topics = _Topics(nodes, topics_are_complete)
    sources = {node.name: topics.sources_of(node) for node in topics.live.values()}
    graph: networkx.DiGraph[str] = networkx.DiGraph()
    graph.add_nodes_from(sources)
    for name, ports in sources.items():
        for port, source in ports.items():
            if source and source != CLIP_SOURCE:
                graph.add_edge(source.step, name, topic=topics.live[name].subscriptions[variadic_port(port) or port])
    try:  # Of the nodes that are ready, the first in the file goes next.
        order = list(networkx.lexicographical_topological_sort(graph, key=list(sources).index))
    except networkx.NetworkXUnfeasible:
        edges = [(edge[0], edge[1], graph.edges[edge[:2]]["topic"]) for edge in networkx.find_cycle(graph)]
        raise _cycle_error(edges) from None
    return [WiredNode(topics.live[name], sources[name]) for name in order]


def _cycle_error(edges: list[tuple[str, str, Topic]]) -> PipelineError:
    first, _, topic = edges[0]
    if len(edges) == 1:
        cause = f'node "{first}" subscribes to "{topic.name}", which it publishes itself: that is a cycle.'
        return topic.place.error(f'{cause}\nGive its result another topic, with publish = {{ PORT = "TOPIC" }}.')
    path = "".join(f" -[{carried.name}]-> {subscriber}" for _, subscriber, carried in edges)
    return edges[-1][2].place.error(f"these nodes form a cycle: {first}{path}.")


class _Topics:
    def __init__(self, nodes: list[FlatNode], are_complete: bool) -> None:
        self._are_complete = are_complete
        self._declared = {topic.name for node in nodes for topic in node.publications.values()}
        # Those of switched-off nodes count, so that switching one off does not put its publishers at fault.
        self._fanned_in = {
            topic.name
            for node in nodes
            for port, topic in node.subscriptions.items()
            if node.spec.inputs[port].variadic
        }
        self.live = {node.name: node for node in nodes if node.is_on}
        while True:
            self._publishers: dict[str, list[Source]] = {CLIP_TOPIC: [CLIP_SOURCE]}
            for node in self.live.values():
                for port, topic in node.publications.items():
                    self._publishers.setdefault(topic.name, []).append(Source(node.name, port))
            starved = [node.name for node in self.live.values() if self._is_starved(node)]
            if not starved:
                break
            for name in starved:
                del self.live[name]
        self._refuse_shared_topics()

    def sources_of(self, node: FlatNode) -> dict[str, Source | None]:
        sources: dict[str, Source | None] = {}
        for port, topic in node.subscriptions.items():
            found = self._sources(node, port, topic)
            if node.spec.inputs[port].variadic:
                sources |= {slot(port, index): source for index, source in enumerate(found)}
            else:
                sources[port] = found[0] if found else None
        return sources

    def _is_starved(self, node: FlatNode) -> bool:
        required = [topic.name for port, topic in node.subscriptions.items() if node.spec.inputs[port].required]
        return any(name in self._declared and name not in self._publishers for name in required)

    def _port(self, source: Source) -> Port:
        return Port((Clip,)) if source == CLIP_SOURCE else self.live[source.step].spec.outputs[source.port]

    def _refuse_shared_topics(self) -> None:
        for name, (first, *others) in self._publishers.items():
            are_collected = all(self._port(source).types in COLLECTED for source in (first, *others))
            if others and not are_collected and name not in self._fanned_in:
                step, port = others[0]
                raise (
                    self.live[step]
                    .publications[port]
                    .place.error(
                        f'node "{step}" publishes "{name}", which {_publisher(first)} already publishes.\n'
                        f'Give it another topic, with publish = {{ {port} = "TOPIC" }}.'
                    )
                )

    def _sources(self, node: FlatNode, port: str, topic: Topic) -> list[Source]:
        wanted = node.spec.inputs[port]
        subject = f'node "{node.name}" subscribes to "{topic.name}"'
        if topic.name not in self._publishers:
            may_exist = topic.name in self._declared or not self._are_complete
            if not wanted.required and (may_exist or not topic.is_explicit):
                return []
            raise topic.place.error(f"{subject}, which nothing publishes.\n{self._suggest(topic.name, node, wanted)}")
        sources = self._publishers[topic.name]
        if len(sources) > 1 and not wanted.variadic:
            raise topic.place.error(
                f"{subject}, which both {_publisher(sources[0])} and {_publisher(sources[1])} publish, "
                f'but its input "{port}" takes one message.\n'
                f'Give one of them its own topic, with publish = {{ {sources[-1].port} = "TOPIC" }}. '
                f"Only an input written *{port} takes them all."
            )
        for source in sources:
            if self._fits(source, wanted):
                continue
            # Among many publishers, the odd one is at fault, and the subscriber may be in a built-in pipeline.
            blames_publisher = wanted.variadic and source != CLIP_SOURCE
            raise (self.live[source.step].publications[source.port] if blames_publisher else topic).place.error(
                f"{subject}, which carries {self._port(source)} from {_publisher(source)}, "
                f'but its input "{port}" takes {wanted}.'
            )
        return sources

    def _fits(self, source: Source, wanted: Port) -> bool:
        return all(issubclass(carried, wanted.types) for carried in self._port(source).types)

    def _suggest(self, wrong: str, node: FlatNode, wanted: Port) -> str:
        others = {name: sources[0] for name, sources in self._publishers.items() if sources[0].step != node.name}
        fitting = [name for name, source in others.items() if self._fits(source, wanted)]
        nearest = difflib.get_close_matches(wrong, fitting, 1, 0) or difflib.get_close_matches(wrong, others, 1)
        if nearest:
            return f'Did you mean "{nearest[0]}" (published by {_publisher(others[nearest[0]])})?'
        return f"No node here publishes {wanted}. {suggest(wrong, others)}"


def _publisher(source: Source) -> str:
    return "the runner" if source == CLIP_SOURCE else source.step
