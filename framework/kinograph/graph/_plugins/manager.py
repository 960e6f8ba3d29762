"""The pluggy manager through which every hook is called."""

from __future__ import annotations

import functools
import inspect
import logging
import os
import sys
import traceback
from collections.abc import Callable
from types import ModuleType
from typing import Any

import pluggy

from kinograph import hooks
from kinograph._contract import is_node
from kinograph.errors import KinographError, PipelineError, suggest
from kinograph.graph._plugins.loading import Plugins, blocked_plugins, import_plugin

PROVIDERS = ("kinograph_nodes", "kinograph_messages", "kinograph_formats", "kinograph_solvers")
EVENTS = ("kinograph_run_started", "kinograph_clip_finished", "kinograph_run_finished")
_HOOKS = [name for name in vars(hooks) if name.startswith("kinograph_")]


class Manager(pluggy.PluginManager):
    """Adds what pluggy leaves to its host: knowing which plugin gave what, and leaving out one that fails."""

    def __init__(self, plugins: Plugins) -> None:
        super().__init__(hooks.PROJECT)
        self.add_hookspecs(hooks)
        self.broken: dict[str, str] = {}
        """Why each plugin that was left out failed."""
        self._offers: dict[int, list[tuple[str, object]]] = {}
        self._at_work: str | None = None
        if os.environ.get("KINOGRAPH_TRACE_HOOKS"):
            self.trace.root.setwriter(sys.stderr.write)
            self.add_hookcall_monitoring(lambda hook, *_: self.trace("calling", *self.names(hook)), lambda *_: None)
            self.enable_tracing()
        for name in blocked_plugins():
            self.set_blocked(name)
        # pluggy calls the last that was registered first.
        for name in sorted((name for name in plugins if not self.is_blocked(name)), reverse=True):
            try:
                module = import_plugin(plugins[name])
            except (Exception, SystemExit) as fault:
                self.broken[name] = _explain(fault)
            else:
                self._add(name, module)

    def implementations(self, hook: str) -> list[pluggy.HookImpl]:
        """In the order in which they are called."""
        return getattr(self.hook, hook).get_hookimpls()[::-1]

    def names(self, hook: str) -> list[str]:
        return [each.plugin_name for each in self.implementations(hook)]

    def wrappers(self, hook: str) -> list[pluggy.HookImpl]:
        return [each for each in self.implementations(hook) if each.wrapper or each.hookwrapper]

    def provided(self, hook: str, check: Callable[[str, Any], object]) -> list[tuple[str, Any]]:
        """What the wrappers let through, each with its plugin. If one fails, it is left out and this gives nothing."""
        self._offers, self._at_work, found = {}, None, []
        try:
            if (results := getattr(self.hook, hook)()) is None:
                raise TypeError(f"a wrapper of {hook} must return a list of lists, as its yield gives")
            for item in [item for items in results for item in items]:
                offers = self._offers.get(id(item))
                self._at_work = offers.pop(0)[0] if offers else self._wrapper_behind(hook, item)
                check(self._at_work, item)
                found.append((self._at_work, item))
        except Exception as fault:
            for plugin in self._suspects(hook, fault):
                self.broken[plugin] = _explain(fault)
                self.unregister(name=plugin)
            return []
        return found

    def send(self, event: str, **arguments: object) -> None:
        try:
            getattr(self.hook, event)(**arguments)
        except Exception as fault:
            for plugin in self._suspects(event, fault):
                self._silence(plugin, event, fault)

    def warn_of_broken(self) -> None:
        for name, cause in self.broken.items():
            logging.getLogger("kinograph").warning('The plugin "%s" failed to load, and is left out: %s', name, cause)

    def _add(self, plugin: str, module: ModuleType) -> None:
        """Raises PipelineError, at the function's line, for a hook that would silently never be called."""
        holder, lists_nodes = ModuleType(plugin), False
        for name, function in vars(module).items():
            if code := getattr(function, "__code__", None):
                place, options = (code.co_filename, code.co_firstlineno), self.parse_hookimpl_opts(module, name)
                if options is None:
                    if name.startswith("kinograph_"):
                        raise PipelineError(f'"{name}" in plugin "{plugin}" lacks the @hookimpl decorator.', *place)
                elif (hook := options.get("specname") or name) not in _HOOKS and not options.get("optionalhook"):
                    cause = f'plugin "{plugin}" has the unknown hook "{hook}". {suggest(hook, _HOOKS)}'
                    raise PipelineError(cause, *place)
                elif options.get("wrapper") or options.get("hookwrapper"):
                    setattr(holder, name, function)
                else:
                    setattr(holder, name, self._watched(plugin, hook, function))
                    lists_nodes |= hook == "kinograph_nodes"
        if not lists_nodes:
            own = hooks.hookimpl(specname="kinograph_nodes")(lambda: _own_nodes(module))
            vars(holder)["kinograph_own_nodes"] = self._watched(plugin, "kinograph_nodes", own)
        try:
            self.register(holder, plugin)
        except (pluggy.PluginValidationError, ValueError) as fault:
            raise PipelineError(" ".join(str(fault).split()), module.__file__) from None

    def _watched(self, plugin: str, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def provide(*arguments: object) -> list[object]:
            self._at_work = plugin
            for item in (items := list(function(*arguments) or ())):
                self._offers.setdefault(id(item), []).append((plugin, item))  # Kept alive, so its id stays its own.
            self._at_work = None
            return items

        @functools.wraps(function)
        def answer(*arguments: object, **named: object) -> object:
            try:
                return None if (result := function(*arguments, **named)) is False else result
            except Exception as fault:
                if hook not in EVENTS:
                    raise
                self._silence(plugin, hook, fault)  # Here, so that the listeners after it still hear the event.
                return None

        return provide if hook in PROVIDERS else answer

    def _wrapper_behind(self, hook: str, item: object) -> str:
        wrappers = self.wrappers(hook)
        return next((each for each in wrappers if _package(each.function) == _package(item)), wrappers[0]).plugin_name

    def _suspects(self, hook: str, fault: Exception) -> list[str]:
        """The plugin that was at work, or the wrapper that raised. If one returned nonsense, it may be any of them."""
        names = {id(inspect.unwrap(each.function).__code__): each.plugin_name for each in self.wrappers(hook)}
        passed = [names.get(id(frame.f_code)) for frame, _ in traceback.walk_tb(fault.__traceback__)]
        return [name for name in (*passed, self._at_work) if name][-1:] or [*dict.fromkeys(names.values())]

    def _silence(self, plugin: str, event: str, fault: Exception) -> None:
        """A broken notifier must not cost a library's run."""
        self.unregister(name=plugin)
        text = 'The plugin "%s" failed in %s, and gets no more events: %s: %s'
        logging.getLogger("kinograph").warning(text, plugin, event, type(fault).__name__, fault)


def _package(item: object) -> str:
    return str(getattr(item, "__module__", "")).partition(".")[0]


def _own_nodes(module: ModuleType) -> list[Any]:
    """The nodes in a module, without those that it imports from other packages in order to call them."""
    return [item for item in vars(module).values() if is_node(item) and _package(item) == module.__name__.split(".")[0]]


def _explain(fault: BaseException) -> str:
    if isinstance(fault, KinographError):
        return str(fault)
    if isinstance(fault, SyntaxError):
        return f"{fault.filename}:{fault.lineno}: SyntaxError: {fault.msg}"
    frames = [frame for frame in traceback.extract_tb(fault.__traceback__)[1:] if "importlib" not in frame.filename]
    place = f" ({frames[-1].filename}:{frames[-1].lineno})" if frames[1:] else ""
    return f"{type(fault).__name__}: {fault}{place}"
