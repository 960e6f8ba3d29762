"""Plain-text descriptions of nodes, pipelines and clips."""

from __future__ import annotations

import json
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from kinograph.cli._console import count, say
from kinograph.graph import RunResult, format_cell
from kinograph.graph.catalog import Description, NodeSpec, read_pipeline

_NARROWEST_WRAP = 30


def print_nodes(specs: Iterable[NodeSpec]) -> None:
    _table("Node types", [(spec.name, spec.summary) for spec in specs])
    say("\nFor ports and settings: kinograph nodes NAME")


def print_node(spec: NodeSpec) -> None:
    say(f"{spec.name}\n\n{spec.help}".strip())
    inputs = [(name, f"{port}{' (optional)' if port.optional else ''}") for name, port in spec.inputs.items()]
    settings = [
        (name, _about(setting.help, setting.expected, "required" if setting.required else _default(setting.default)))
        for name, setting in spec.settings.items()
    ]
    _table("\nInputs", inputs)
    _table("\nSettings", settings)
    _table("\nOutputs", [(name, str(port)) for name, port in spec.outputs.items()])


def print_pipelines(paths: Iterable[Path]) -> None:
    _table("Built-in pipelines", [(path.stem, read_pipeline(path).description) for path in paths])
    say("\nFor arguments and nodes: kinograph pipelines NAME")


def print_pipeline(description: Description) -> None:
    pipeline = description.pipeline
    say("\n".join(filter(None, [f"{pipeline.name} ({pipeline.path})", pipeline.description])))
    arguments = [
        (
            name,
            _about(
                argument.help,
                " | ".join(map(str, argument.choices)) or ("" if argument.type == "any" else argument.type),
                "required" if argument.required else _default(argument.default and argument.default.data),
            ),
        )
        for name, argument in pipeline.arguments.items()
    ]
    _table("\nArguments", arguments)
    nodes = [(node.name, node.spec.name) for node in description.nodes]
    _table("\nNodes", nodes + [(node.name, f"{node.spec.name} (switched off)") for node in description.switched_off])
    topics = [
        (topic.name, topic.message, " -> ".join(filter(None, [topic.publisher, ", ".join(topic.subscribers)])))
        for topic in description.topics
    ]
    _table("\nTopics", topics)


def print_preview(result: RunResult) -> None:
    statuses: dict[str, Counter[str]] = {step.name: Counter() for step in result.plan.steps}
    for part in result.parts:
        if part.error is not None:
            say(part.error, error=True)
        for run in part.runs:
            statuses[run.step][run.status] += 1
    rows = [
        (step, ", ".join(status if len(result.clips) == 1 else f"{n:,} {status}" for status, n in tally.items()))
        for step, tally in statuses.items()
    ]
    _table(f"{result.plan.name}: {count(len(result.clips), 'clip')}" if result.plan.clips else result.plan.name, rows)
    counts = result.counts
    maybe = f", and {counts['may run']:,} more if their inputs change" if counts["may run"] else ""
    say(f"{count(counts['would run'], 'node')} would run{maybe}; {counts['cached']:,} cached. Nothing was written.")


def print_summaries(result: RunResult) -> None:
    for clip in result.clips:
        if clip.error is not None:
            say((clip.traceback or "") + clip.error, error=True)
            continue
        say(clip.task.path or clip.task.clip.name)
        _table(None, [(name, format_cell(value)) for name, value in clip.columns.items()])
        if clip.notes:
            say("\n".join(["", *(f"  {note}" for note in clip.notes)]))


def _default(value: object) -> str:
    return "" if value is None else f"default {json.dumps(value, default=str, ensure_ascii=False)}"


def _about(text: str, *facts: str) -> str:
    known = "; ".join(filter(None, facts))
    return f"{text} ({known})".strip() if known else text


def _table(title: str | None, rows: Sequence[tuple[str, ...]]) -> None:
    """Aligned columns. On a terminal, the last one wraps."""
    if not rows:
        return
    if title:
        say(title)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    for *cells, last in rows:
        start = "  " + "".join(f"{cell:<{width}}  " for cell, width in zip(cells, widths, strict=True))
        room = shutil.get_terminal_size().columns - len(start)
        lines = textwrap.wrap(last, room) if sys.stdout.isatty() and room >= _NARROWEST_WRAP else [last]
        say((start + f"\n{' ' * len(start)}".join(lines)).rstrip())
