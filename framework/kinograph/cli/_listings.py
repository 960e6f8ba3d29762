"""Plain-text descriptions of nodes, pipelines and clips."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

from kinograph.cli._console import count, say, table
from kinograph.graph import RunResult
from kinograph.graph._report.run_files import format_cell
from kinograph.graph.catalog import Description, NodeSpec, read_pipeline


def print_nodes(specs: Iterable[NodeSpec]) -> None:
    table("Node types", [(spec.name, spec.summary) for spec in specs])
    say("\nFor ports and settings: kinograph nodes NAME")


def print_node(spec: NodeSpec) -> None:
    say(f"{spec.name}\n\n{spec.help}".strip())
    inputs = [(name, f"{port}{' (optional)' if port.optional else ''}") for name, port in spec.inputs.items()]
    settings = [
        (name, _about(setting.help, setting.expected, "required" if setting.required else default_of(setting.default)))
        for name, setting in spec.settings.items()
    ]
    table("\nInputs", inputs)
    table("\nSettings", settings)
    table("\nOutputs", [(name, f"{p}{' (not for every clip)' * p.optional}") for name, p in spec.outputs.items()])


def print_pipelines(paths: Iterable[Path]) -> None:
    table("Built-in pipelines", [(path.stem, read_pipeline(path).description) for path in paths])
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
                "required" if argument.required else default_of(argument.default and argument.default.data),
            ),
        )
        for name, argument in pipeline.arguments.items()
    ]
    table("\nArguments", arguments)
    nodes = [(node.name, node.spec.name) for node in description.nodes]
    table("\nNodes", nodes + [(node.name, f"{node.spec.name} (switched off)") for node in description.switched_off])
    topics = [
        (topic.name, topic.message, " -> ".join(filter(None, [topic.publisher, ", ".join(topic.subscribers)])))
        for topic in description.topics
    ]
    table("\nTopics", topics)


def print_preview(result: RunResult) -> None:
    cases: dict[str, dict[tuple[str, str], list[str]]] = {step.name: {} for step in result.steps}
    for part in result.parts:
        if part.error is not None:
            say(part.error, error=True)
        for run in part.runs:
            cases.setdefault(run.step, {}).setdefault((run.status, run.reason), []).append(part.name)
    rows = []
    for step, found in cases.items():
        for number, ((status, reason), clips) in enumerate(sorted(found.items(), key=lambda case: -len(case[1]))):
            named = f" ({', '.join(clips)})" if reason and len(found) > 1 and len(clips) <= 3 else ""
            tally = status if len(result.clips) == 1 else f"{len(clips):,} {status}"
            rows.append(("" if number else step, tally, reason + named))
    table(f"{result.plan.name}: {count(len(result.clips), 'clip')}" if result.plan.clips else result.plan.name, rows)
    counts = result.counts
    maybe = f", and {counts['may run']:,} more if their inputs change" if counts["may run"] else ""
    say(f"{count(counts['would run'], 'node')} would run{maybe}; {counts['cached']:,} cached. Nothing was written.")


def print_summaries(result: RunResult) -> None:
    for clip in result.clips:
        if clip.error is not None:
            say((clip.traceback or "") + clip.error, error=True)
            continue
        say(clip.task.source or clip.task.clip.name)
        table(None, [(name, format_cell(value)) for name, value in clip.columns.items()])
        if notes := clip.notes + ([] if clip.filtered is None else [clip.filtered]):
            say("\n".join(["", *(f"  {note}" for note in notes)]))


def default_of(value: object) -> str:
    return "" if value is None else f"default {json.dumps(value, default=str, ensure_ascii=False)}"


def _about(text: str, *facts: str) -> str:
    known = "; ".join(filter(None, facts))
    return f"{text} ({known})".strip() if known else text
