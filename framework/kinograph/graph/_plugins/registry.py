"""What plugins provide: node types, message types, formats and solvers."""

from __future__ import annotations

import contextlib
from collections import UserDict
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from kinograph._released.names import MESSAGES, NODE_TYPES
from kinograph.cache._store.codec import type_name
from kinograph.errors import PipelineError, suggest
from kinograph.graph._plugins.loading import Plugins, expose_files, installed_plugins
from kinograph.graph._plugins.manager import PROVIDERS, Manager
from kinograph.graph._plugins.spec import NodeSpec, reachable_messages, read_spec

LOOKED_UP_IN = {"formats": "kinograph.formats:formats", "solvers": "kinograph.optimize:find_solver"}
"""The function through which nodes reach each kind of extension."""

IN_USE: ContextVar[Registry] = ContextVar("registry")


class _NodeTypes(UserDict[str, NodeSpec]):
    """Released types are found, but not listed."""

    def __getitem__(self, name: str) -> NodeSpec:
        return self.data[NODE_TYPES.get(name, name)]

    def __contains__(self, name: object) -> bool:
        return NODE_TYPES.get(str(name), name) in self.data

    def __iter__(self) -> Iterator[str]:
        return (name for name, spec in self.data.items() if not spec.function.__module__.endswith("._released"))

    def __len__(self) -> int:
        return sum(1 for _ in self)


class Registry:
    """Imports plugins, by default the installed ones. One that fails to load is left out.

    Raises:
        PipelineError: For a misspelt hook, or for two things with one name.
    """

    def __init__(self, plugins: Plugins | None = None) -> None:
        if plugins is not None:
            expose_files(plugins)
        self.manager = Manager(installed_plugins() if plugins is None else plugins)
        self.broken, failures = self.manager.broken, -1
        while failures != len(self.broken):  # A plugin that fails takes with it what it gave, and what it wrapped.
            failures = len(self.broken)
            given = {hook: self.manager.provided(hook, partial(_claims, hook)) for hook in PROVIDERS}
        given["kinograph_nodes"] = list(dict.fromkeys(given["kinograph_nodes"]))
        _refuse_clashes(given)
        specs = [read_spec(*each) for each in given["kinograph_nodes"]]
        self.nodes = _NodeTypes({spec.name: spec for spec in specs})
        self.extensions = {kind: {item.name: item for _, item in given[f"kinograph_{kind}"]} for kind in LOOKED_UP_IN}
        self._messages = given["kinograph_messages"]

    def explain_unknown(self, name: str) -> str:
        """Why there is no node type of this name, and what to try."""
        plugin = name.partition(".")[0]
        if plugin in self.broken:
            return f'The plugin "{plugin}" failed to load: {self.broken[plugin]}'
        if self.manager.is_blocked(plugin):
            return f'The plugin "{plugin}" is blocked by KINOGRAPH_BLOCK_PLUGINS.'
        same_function = [known for known in self.nodes if known.partition(".")[2] == name.rpartition(".")[2]]
        if same_function:
            return f'Did you mean "{same_function[0]}"?'
        hint = suggest(name, self.nodes)
        if "." not in name or any(known.startswith(f"{plugin}.") for known in self.nodes):
            return hint
        if self.manager.has_plugin(plugin):
            return f'The plugin "{plugin}" has no nodes. Does the function lack @node?'
        return f'No plugin "{plugin}" is installed or listed in the pipeline\'s "plugins". {hint}'

    def first_answer(self, hook: str, subject: str, **offered: object) -> Any:
        """Call the plugins' implementations of a hook until one gives something, which is `subject` to a user."""
        if found := getattr(self.manager.hook, f"kinograph_{hook}")(**offered):
            return found
        causes = "".join(f'\nThe plugin "{name}" failed to load: {cause}' for name, cause in self.broken.items())
        raise PipelineError(f"no plugin provides {subject}.{causes}")

    @cached_property
    def message_types(self) -> dict[str, type]:
        """The only types that the cache will store or restore."""
        ports = [port for spec in self.nodes.values() for port in (*spec.inputs.values(), *spec.outputs.values())]
        roots = [*(kind for _, kind in self._messages), *(kind for port in ports for kind in port.types)]
        types = {type_name(found): found for found in reachable_messages(roots)}
        return types | {old: types[new] for old, new in MESSAGES.items() if new in types}

    def subclass_hooks(self, spec: NodeSpec) -> list[Any]:
        """The ``kinograph_messages`` hooks with a type that can stand in for one in this node's inputs."""
        bases = tuple(reachable_messages([message for port in spec.inputs.values() for message in port.types]))
        owners = {plugin for plugin, message in self._messages if issubclass(message, bases)}
        owners |= {each.plugin_name for each in self.manager.wrappers("kinograph_messages")}
        hooks = self.manager.implementations("kinograph_messages")
        return [each.function for each in hooks if each.plugin_name in owners]

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Within this, nodes look up these formats and solvers."""
        token = IN_USE.set(self)
        try:
            yield
        finally:
            IN_USE.reset(token)

    @property
    def readable_suffixes(self) -> list[str]:
        return [suffix for kind in self.extensions["formats"].values() if kind.read for suffix in kind.suffixes]

    @property
    def listers(self) -> dict[str, Callable[[Path], list[str]]]:
        """By suffix, what names the clips in a file."""
        kinds = [kind for kind in self.extensions["formats"].values() if kind.read and kind.clips]
        return {suffix: kind.clips for kind in kinds for suffix in kind.suffixes}


def _claims(hook: str, plugin: str, item: Any) -> list[str]:
    """The names that nothing else may have. Raises if the item is not what the hook should give."""
    if hook == "kinograph_messages":
        return []
    if hook == "kinograph_nodes":
        return [f'the node type "{read_spec(plugin, item).name}"']
    if hook == "kinograph_solvers":
        return [f'the solver "{item.name}"']
    return [f'the format "{item.name}"', *(f'a reader for "{suffix}"' for suffix in item.suffixes if item.read)]


def _refuse_clashes(given: dict[str, list[tuple[str, Any]]]) -> None:
    owners: dict[str, str] = {}
    for hook, plugin, item in ((hook, *each) for hook, found in given.items() for each in found):
        for thing in _claims(hook, plugin, item):
            if (owner := owners.get(thing)) is not None:
                who = f'twice by the plugin "{plugin}"' if owner == plugin else f'by both "{owner}" and "{plugin}"'
                raise PipelineError(f"{thing} is provided {who}. Rename or remove one.")
            owners[thing] = plugin
