"""The node reference, in Markdown."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from kinograph.cli._listings import default_of
from kinograph.graph.catalog import NodeSpec


def node_reference(specs: Iterable[NodeSpec]) -> str:
    lines = ["# Nodes", "", "Generated from the nodes themselves, by `kinograph nodes --markdown > docs/nodes.md`."]
    for plugin, group in itertools.groupby(specs, key=lambda spec: spec.name.partition(".")[0]):
        lines += ["", f"## {plugin}"]
        for spec in sorted(group, key=lambda spec: spec.name):
            inputs = [f"`{name}` ({port}{', optional' * port.optional})" for name, port in spec.inputs.items()]
            outputs = [f"`{name}` ({p}{', not for every clip' * p.optional})" for name, p in spec.outputs.items()]
            lines += ["", f"### `{spec.name}`", "", spec.help, ""]
            lines += [f"- Inputs: {', '.join(inputs) or 'none'}", f"- Outputs: {', '.join(outputs)}"]
            if spec.settings:
                lines += ["", "| Setting | Type | Default | Meaning |", "|---|---|---|---|"]
            for name, setting in spec.settings.items():
                default = "required" if setting.required else default_of(setting.default).removeprefix("default ")
                cells = f"`{name}`", f"`{setting.expected}`", default, setting.help
                lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines)
