"""The node types that plugins provide."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from functools import cached_property

from kinograph.cache import type_name
from kinograph.errors import PipelineError, suggest
from kinograph.graph._spec import NodeSpec, reachable_messages, read_spec

Plugins = Mapping[str, str]
"""The module of each plugin, by the plugin's name."""


def installed_plugins() -> dict[str, str]:
    """The entry points of the group ``kinograph``. Imports none of them."""
    from importlib.metadata import entry_points

    plugins: dict[str, str] = {}
    for point in entry_points(group="kinograph"):
        if plugins.setdefault(point.name, point.value) != point.value:
            raise PipelineError(f'two plugins are called "{point.name}": {plugins[point.name]} and {point.value}.')
    return dict(sorted(plugins.items()))


class Registry:
    """Imports plugins, by default the installed ones, and reads their nodes. One that fails to load is left out."""

    def __init__(self, plugins: Plugins | None = None) -> None:
        self.nodes: dict[str, NodeSpec] = {}
        self.broken: dict[str, str] = {}
        """Why each plugin that was left out failed."""
        for name, module in (installed_plugins() if plugins is None else plugins).items():
            try:
                self.nodes |= _load(name, module)
            except PipelineError as fault:
                self.broken[name] = str(fault)
            except Exception as fault:
                self.broken[name] = f"{type(fault).__name__}: {fault}"

    def explain_unknown(self, name: str) -> str:
        """Why there is no node type of this name, and what to try."""
        plugin = name.partition(".")[0]
        if plugin in self.broken:
            return f'The plugin "{plugin}" failed to load: {self.broken[plugin]}'
        same_function = [known for known in self.nodes if known.partition(".")[2] == name.rpartition(".")[2]]
        return f'Did you mean "{same_function[0]}"?' if same_function else suggest(name, self.nodes)

    @cached_property
    def message_types(self) -> dict[str, type]:
        """The only types that the cache will store or restore."""
        ports = [port for spec in self.nodes.values() for port in (*spec.inputs.values(), *spec.outputs.values())]
        return {type_name(found): found for found in reachable_messages([t for port in ports for t in port.types])}


def _load(name: str, module: str) -> dict[str, NodeSpec]:
    import pluggy

    from kinograph import hooks

    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(importlib.import_module(module), name)
    manager.check_pending()
    nodes: dict[str, NodeSpec] = {}
    for functions in manager.hook.kinograph_nodes():
        for function in functions:
            spec = read_spec(name, function)
            if nodes.setdefault(spec.name, spec).function is not function:
                raise PipelineError(f'two nodes are called "{spec.name}".')
    return nodes
