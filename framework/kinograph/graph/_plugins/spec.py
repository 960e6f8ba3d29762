"""What a node's signature and docstring declare."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import inspect
import operator
import re
import sys
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from kinograph._contract import InputFile, Output, Panel, Summary, is_node
from kinograph.errors import PipelineError
from kinograph.graph._plugins.settings import Setting

COLLECTED = ((Output,), (Summary,), (Panel,))
"""The types of the ports that the runner itself takes."""

_REMEMBERED = 1024  # Nodes and messages. Each plan, run and call makes a registry, and annotations are slow to read.


class Port(NamedTuple):
    types: tuple[type, ...]
    """The message types that may pass: one, unless the annotation is a union."""
    optional: bool = False
    gathers: str | None = None
    """If it takes a message from every clip: "Mapping", "dict", "Sequence" or "list"."""
    variadic: bool = False
    """Whether it takes the message of every publisher of its topic."""

    @property
    def required(self) -> bool:
        """Whether its topic must have a publisher."""
        return not (self.optional or self.variadic)

    def __str__(self) -> str:
        names = " | ".join(message.__name__ for message in self.types)
        if self.variadic:
            return f"{names} from every publisher"
        return f"{names} from every clip" if self.gathers else names


@dataclass(frozen=True)
class NodeSpec:
    """A node type, such as ``physics.ballistic_flight``."""

    name: str
    function: Callable[..., Any]
    help: str
    inputs: dict[str, Port]
    settings: dict[str, Setting]
    outputs: dict[str, Port]
    returns_tuple: bool

    @property
    def summary(self) -> str:
        return " ".join(self.help.partition("\n\n")[0].split())

    def messages_of(self, result: Any) -> dict[str, Any]:
        """What the function returned, by port. Raises TypeError if that is not what it declared."""
        values = result if self.returns_tuple and isinstance(result, tuple) else (result,)
        if len(values) != len(self.outputs):
            raise TypeError(f"it must return a tuple of {', '.join(self.outputs)}")
        for (name, port), value in zip(self.outputs.items(), values, strict=True):
            if not (isinstance(value, port.types) or (value is None and port.optional)):
                raise TypeError(f'it returned {type(value).__name__} for "{name}", but declares {port}')
        return {name: value for name, value in zip(self.outputs, values, strict=True) if value is not None}


def read_spec(plugin: str, function: Callable[..., Any]) -> NodeSpec:
    """Raises PipelineError, at the function's line, if it breaks the contract of a node."""
    name = f"{plugin}.{getattr(function, '__name__', function)}"
    try:
        return _read_spec(name, function)
    except (TypeError, NameError) as fault:
        code = getattr(inspect.unwrap(function), "__code__", None)
        place = (code.co_filename, code.co_firstlineno) if code else ()
        raise PipelineError(f'node type "{name}" is not usable: {fault}.', *place) from None


def reachable_messages(roots: list[type]) -> set[type]:
    """The dataclasses among ``roots``, and in the annotations of their fields at any depth."""
    found: set[type] = set()
    pending: list[Any] = list(roots)
    while pending:
        item = pending.pop()
        if isinstance(item, type) and dataclasses.is_dataclass(item):
            if item not in found:
                found.add(item)
                pending += _field_annotations(item)
        elif arguments := typing.get_args(item):
            pending += [typing.get_origin(item), *arguments]
        elif type(item).__name__ == "TypeAliasType":
            pending.append(item.__value__)
    return found


@functools.lru_cache(maxsize=_REMEMBERED)
def _field_annotations(message: type) -> tuple[Any, ...]:
    found = []
    for owner in message.__mro__[:-1]:
        scope = vars(sys.modules[owner.__module__])
        for name, annotation in inspect.get_annotations(owner).items():
            # One at a time, since a field such as NDArray[...] may be imported for type checkers only.
            field = types.SimpleNamespace(__annotations__={name: annotation})
            with contextlib.suppress(NameError, TypeError, AttributeError):
                found.append(typing.get_type_hints(field, scope)[name])
    return tuple(found)


def _read_spec(name: str, function: Callable[..., Any]) -> NodeSpec:
    if not is_node(function):
        raise TypeError("it lacks the @node decorator")
    if getattr(sys.modules.get(function.__module__), function.__name__, None) is not function:
        raise TypeError("it must be defined at the top level of its module, where its code can be keyed")
    return _declared(name, function)


@functools.lru_cache(maxsize=_REMEMBERED)
def _declared(name: str, function: Callable[..., Any]) -> NodeSpec:
    hints = typing.get_type_hints(function, include_extras=True)
    text, setting_help = _split_docstring(inspect.getdoc(function) or "")
    inputs, settings = {}, {}
    for key, parameter in inspect.signature(function).parameters.items():
        if key not in hints or parameter.kind is parameter.VAR_KEYWORD:
            raise TypeError(f'"{key}" must be a single parameter with a type annotation')
        if parameter.kind is parameter.KEYWORD_ONLY:
            settings[key] = _setting(hints[key], parameter.default, setting_help.get(key, ""))
        elif parameter.kind is parameter.VAR_POSITIONAL:
            inputs[key] = _variadic_port(key, hints[key])
        else:
            inputs[key] = _port(f'input "{key}"', hints[key], is_input=True)
    result = hints.get("return")
    if returns_tuple := isinstance(result, type) and issubclass(result, tuple) and hasattr(result, "_fields"):
        outputs = {key: _port(f'output "{key}"', hint) for key, hint in typing.get_type_hints(result).items()}
    else:
        port = _port("its result", result)
        outputs = {_snake_case(port.types[0].__name__): port}
    return NodeSpec(name, function, text, inputs, settings, outputs, returns_tuple)


def _setting(annotation: Any, default: Any, text: str) -> Setting:
    kinds = [item for item in _alternatives(annotation) if item is not type(None)]
    if InputFile not in kinds or kinds == [InputFile]:
        return Setting(annotation, default, text, is_file=InputFile in kinds)
    inline = functools.reduce(operator.or_, (item for item in _alternatives(annotation) if item is not InputFile))
    return Setting(inline, default, text, is_file=False, or_file=True)


def _port(role: str, annotation: Any, *, is_input: bool = False) -> Port:
    container, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if is_input and container in (Mapping, dict, Sequence, list) and arguments[:-1] in ((), (str,)):
        return _port(role, arguments[-1])._replace(gathers=container.__name__)
    alternatives = _alternatives(annotation)
    messages = tuple(item for item in alternatives if item is not type(None))
    if InputFile in messages:
        raise TypeError(f"{role} is an InputFile, which must be a setting: put it after a * in the signature")
    if not messages or not all(getattr(getattr(item, "__dataclass_params__", 0), "frozen", 0) for item in messages):
        hint = ", or be a setting, after a * in the signature" if is_input else ""
        raise TypeError(f"{role} must be annotated with a frozen dataclass{hint}")
    return Port(messages, optional=len(messages) < len(alternatives))


def _variadic_port(name: str, annotation: Any) -> Port:
    port = _port(f'input "*{name}"', annotation, is_input=True)
    if port.optional or port.gathers:
        raise TypeError(f'input "*{name}" takes one message from each publisher, so it can neither be None nor gather')
    return port._replace(variadic=True)


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _alternatives(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return tuple(item for argument in arguments for item in _alternatives(argument))
    return (annotation,)


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def _split_docstring(docstring: str) -> tuple[str, dict[str, str]]:
    """The help text without its ``Args:`` section, and that section's entries."""
    section = re.search(r"^Args:\n((?:(?:[ \t].*)?(?:\n|$))*)", docstring, re.MULTILINE)
    if not section:
        return docstring, {}
    indent = re.match(r"\s*?( *)\S|", section[1])
    _, *parts = re.split(rf"^{(indent and indent[1]) or ''}(\w+(?:, \w+)*): *", section[1], flags=re.MULTILINE)
    entries = zip(parts[::2], parts[1::2], strict=True)
    text = (docstring[: section.start()] + docstring[section.end() :]).strip()
    return text, {name: " ".join(words.split()) for names, words in entries for name in names.split(", ")}
