"""Helpers for testing a plugin's nodes."""

from __future__ import annotations

import dataclasses
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from kinograph._api import checked_arguments, run
from kinograph.cache._keys.recipe import Recipe
from kinograph.cache._store.codec import Packed, UnstorableError, pack, type_name
from kinograph.cache._store.store import Store
from kinograph.graph import ClipResult
from kinograph.graph._plugins.registry import Registry
from kinograph.graph._plugins.spec import reachable_messages, read_spec

__all__ = ["run_node", "sample", "through_cache"]

_Message = TypeVar("_Message")
_Result = TypeVar("_Result")


def sample() -> ClipResult:
    """The sample clip, audited: index it by ``"motion"``, ``"body"``, ``"contacts"``, ``"measures"`` or ``"audit"``."""
    return run("audit", pictures=False).clips[0]


def through_cache(message: _Message) -> _Message:
    """The message as a later run would load it from disk. Raises AssertionError if the cache cannot hold it."""
    return _stored(message, _types(Registry(), [type(message)]))


def run_node(function: Callable[..., _Result], /, *inputs: object, **settings: object) -> _Result:
    """Call a node as a pipeline would, and return what the next node would get from the cache.

    Its signature, inputs and settings are checked. It fails with AssertionError if a result cannot be cached, if it
    changes an input, or if a second call gives another result, since a cache would then hide the difference.
    """
    spec, registry = read_spec("test", function), Registry()
    types = _types(registry, [t for port in (*spec.inputs.values(), *spec.outputs.values()) for t in port.types])
    arguments, checked = checked_arguments(spec, inputs, settings, registry)
    given = {name: argument for name, argument in arguments.items() if dataclasses.is_dataclass(argument)}
    digests = []
    for _ in range(2):
        copies = {name: _stored(message, types) for name, message in given.items()}
        with registry.in_use():
            result = function(*(arguments | copies).values(), **checked)
        for name, message in given.items():
            if _packed(copies[name], types).digest != _packed(message, types).digest:
                raise AssertionError(f'{function.__name__} changed its input "{name}"')
        messages = spec.messages_of(result)
        digests.append({port: _packed(message, types).digest for port, message in messages.items()})
    for port in (port for port in spec.outputs if digests[0].get(port) != digests[1].get(port)):
        raise AssertionError(f'two calls of {function.__name__} with the same arguments differ in "{port}"')
    loaded: list[Any] = [_stored(messages[port], types) if port in messages else None for port in spec.outputs]
    rebuild: Any = getattr(result, "_make", tuple)
    return rebuild(loaded) if spec.returns_tuple else loaded[0]


def _types(registry: Registry, more: Iterable[type]) -> dict[str, type]:
    return registry.message_types | {type_name(found): found for found in reachable_messages(list(more))}


def _packed(message: object, types: Mapping[str, type]) -> Packed:
    try:
        return pack(message, types)
    except UnstorableError as fault:
        raise AssertionError(str(fault)) from None


def _stored(message: Any, types: Mapping[str, type]) -> Any:
    packed, recipe = _packed(message, types), Recipe("test", "", {}, {}, {}, {})
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        store.publish(recipe, {"message": packed})
        entry = store.find(recipe.key)
        assert entry is not None
        loaded = entry.load("message", types)
    # What a constructor sets beside the fields is not stored.
    lost = {
        name
        for name in getattr(message, "__dict__", ())
        if not hasattr(type(loaded), name) and not hasattr(loaded, name)
    }
    if lost:
        raise AssertionError(
            f"{', '.join(sorted(lost))} of {type(message).__name__} is no field, so the cache loses it"
        )
    return loaded
