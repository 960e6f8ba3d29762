"""A pipeline's arguments, nodes and topics, for people to read."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from kinograph.graph._pipeline.arguments import parse_words
from kinograph.graph._pipeline.builtin import find_pipeline
from kinograph.graph._pipeline.file import PipelineFile, read_pipeline
from kinograph.graph._pipeline.flatten import FlatNode, Flattener, bind_arguments
from kinograph.graph._plan.wiring import wire
from kinograph.graph._plugins.loading import Plugins
from kinograph.graph._plugins.registry import Registry


class TopicUse(NamedTuple):
    name: str
    message: str
    publisher: str
    subscribers: list[str]


class Description(NamedTuple):
    pipeline: PipelineFile
    nodes: list[FlatNode]
    """Those that are on, in the order in which they run."""
    switched_off: list[FlatNode]
    topics: list[TopicUse]


def describe(pipeline: str | Path, arguments: Sequence[str] = (), plugins: Plugins | None = None) -> Description:
    """Wire a pipeline up. Unlike a run, this needs neither its required arguments nor its files."""
    file = read_pipeline(find_pipeline(str(pipeline)))
    flattener = Flattener(Registry(file.with_plugins(plugins)), needs_arguments=False)
    flat = flattener.flatten(file, bind_arguments(file, parse_words(arguments, file.arguments, file.name)))
    wired = wire(flat, topics_are_complete=flattener.is_complete)
    topics = [
        TopicUse(
            topic.name,
            str(node.spec.outputs[port]),
            node.name,
            [other.name for other, sources in wired if (node.name, port) in sources.values()],
        )
        for node, _ in wired
        for port, topic in node.publications.items()
    ]
    live = {node.name for node, _ in wired}
    return Description(file, [node for node, _ in wired], [node for node in flat if node.name not in live], topics)
