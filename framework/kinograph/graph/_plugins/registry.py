"""What plugins provide: node types, message types, formats and solvers."""

from __future__ import annotations

import contextlib
import inspect
import itertools
import traceback
from collections import UserDict
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from kinograph._contract import is_node
from kinograph._released.names import MESSAGES, NODE_TYPES
from kinograph.cache._store.codec import type_name
from kinograph.errors import KinographError, PipelineError, suggest
from kinograph.graph._plugins.loading import Plugins, expose_files, hook_manager, import_plugin, installed_plugins
from kinograph.graph._plugins.spec import NodeSpec, reachable_messages, read_spec

LOOKED_UP_IN = {"formats": "kinograph.formats:formats", "solvers": "kinograph.optimize:find_solver"}
"""The function through which nodes reach each kind of extension."""

IN_USE: ContextVar[Registry] = ContextVar("registry")
_PROVIDING = ("nodes", "messages", *LOOKED_UP_IN)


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
        self.nodes = _NodeTypes()
        self.extensions: dict[str, dict[str, Any]] = {kind: {} for kind in LOOKED_UP_IN}
        self.hooks: dict[str, dict[str, Any]] = {}
        """For each hook, the function of each plugin that implements it."""
        self.broken: dict[str, str] = {}
        """Why each plugin that was left out failed."""
        self._loaded: set[str] = set()
        self._messages: dict[str, list[type]] = {}
        self._owners: dict[str, str] = {}
        if plugins is not None:
            expose_files(plugins)
        for name, target in (installed_plugins() if plugins is None else plugins).items():
            try:
                module = import_plugin(target)
            except (Exception, SystemExit) as fault:
                self.broken[name] = _explain(fault)
            else:
                self._loaded.add(name)
                self._add(name, module)

    def explain_unknown(self, name: str) -> str:
        """Why there is no node type of this name, and what to try."""
        plugin = name.partition(".")[0]
        if plugin in self.broken:
            return f'The plugin "{plugin}" failed to load: {self.broken[plugin]}'
        same_function = [known for known in self.nodes if known.partition(".")[2] == name.rpartition(".")[2]]
        if same_function:
            return f'Did you mean "{same_function[0]}"?'
        hint = suggest(name, self.nodes)
        if "." not in name or any(known.startswith(f"{plugin}.") for known in self.nodes):
            return hint
        if plugin in self._loaded:
            return f'The plugin "{plugin}" has no nodes. Does the function lack @node?'
        return f'No plugin "{plugin}" is installed or listed in the pipeline\'s "plugins". {hint}'

    def first_answer(self, hook: str, subject: str, **offered: object) -> Any:
        """Call the plugins' implementations of a hook until one gives something, which is `subject` to a user."""
        for function in self.hooks.get(f"kinograph_{hook}", {}).values():
            if found := function(**{name: offered[name] for name in inspect.signature(function).parameters}):
                return found
        causes = "".join(f'\nThe plugin "{name}" failed to load: {cause}' for name, cause in self.broken.items())
        raise PipelineError(f"no plugin provides {subject}.{causes}")

    @cached_property
    def message_types(self) -> dict[str, type]:
        """The only types that the cache will store or restore."""
        ports = [port for spec in self.nodes.values() for port in (*spec.inputs.values(), *spec.outputs.values())]
        roots = [*itertools.chain(*self._messages.values()), *(message for port in ports for message in port.types)]
        types = {type_name(found): found for found in reachable_messages(roots)}
        return types | {old: types[new] for old, new in MESSAGES.items() if new in types}

    def subclass_hooks(self, spec: NodeSpec) -> list[Any]:
        """The ``kinograph_messages`` hooks with a type that can stand in for one in this node's inputs."""
        bases = tuple(reachable_messages([message for port in spec.inputs.values() for message in port.types]))
        return [
            hook
            for plugin, hook in self.hooks.get("kinograph_messages", {}).items()
            if any(issubclass(message, bases) for message in self._messages[plugin])
        ]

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

    def _add(self, plugin: str, module: ModuleType) -> None:
        manager = hook_manager(plugin, module)
        implemented = {hook.name: hook.get_hookimpls()[0].function for hook in manager.get_hookcallers(module) or ()}
        try:
            given = {
                kind: [x for xs in getattr(manager.hook, f"kinograph_{kind}")() for x in xs] for kind in _PROVIDING
            }
            if "kinograph_nodes" not in implemented:
                given["nodes"] = _own_nodes(module)
            specs = [read_spec(plugin, function) for function in dict.fromkeys(given["nodes"])]
            named = {kind: [(item.name, item) for item in given[kind]] for kind in LOOKED_UP_IN}
            suffixes = [suffix for kind in given["formats"] if kind.read for suffix in kind.suffixes]
        except Exception as fault:
            self.broken[plugin] = _explain(fault)
            return
        for spec in specs:
            self._claim(f'the node type "{spec.name}"', plugin)
            self.nodes[spec.name] = spec
        for kind, items in named.items():
            for name, item in items:
                self._claim(f'the {kind.removesuffix("s")} "{name}"', plugin)
                self.extensions[kind][name] = item
        for suffix in suffixes:
            self._claim(f'a reader for "{suffix}"', plugin)
        self._messages[plugin] = given["messages"]
        for hook, function in implemented.items():
            self.hooks.setdefault(hook, {})[plugin] = function

    def _claim(self, thing: str, plugin: str) -> None:
        if (owner := self._owners.get(thing)) is not None:
            who = f'twice by the plugin "{plugin}"' if owner == plugin else f'by both "{owner}" and "{plugin}"'
            raise PipelineError(f"{thing} is provided {who}. Rename or remove one.")
        self._owners[thing] = plugin


def _own_nodes(module: ModuleType) -> list[Any]:
    """The nodes in a module, without those that it imports from other packages in order to call them."""
    package = module.__name__.partition(".")[0]
    return [item for item in vars(module).values() if is_node(item) and item.__module__.partition(".")[0] == package]


def _explain(fault: BaseException) -> str:
    if isinstance(fault, KinographError):
        return str(fault)
    if isinstance(fault, SyntaxError):
        return f"{fault.filename}:{fault.lineno}: SyntaxError: {fault.msg}"
    frames = [frame for frame in traceback.extract_tb(fault.__traceback__)[1:] if "importlib" not in frame.filename]
    place = f" ({frames[-1].filename}:{frames[-1].lineno})" if frames[1:] else ""
    return f"{type(fault).__name__}: {fault}{place}"
