"""Letting Python programs use the released names of modules, of what is in them, and of nodes' parameters."""

from __future__ import annotations

import functools
import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType
from typing import Any

from kinograph._released.names import MODULES, PYTHON, WORDS, moved_to


def keep_released_names(module: str) -> None:
    """Each is looked up when it is first used, so its new home may be a layer above."""

    def find(name: str) -> object:
        if name not in PYTHON[module] and f"{module}.{name}" not in MODULES:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, name = moved_to(module, name)
        return importlib.import_module(home) if name == "*" else getattr(importlib.import_module(home), name)

    scope = vars(sys.modules[module])
    scope["__getattr__"], scope["__all__"] = find, [*scope["__all__"], *PYTHON[module]]


def with_released_words(function: Callable[..., Any]) -> Callable[..., Any]:
    """A node that takes the released names of its parameters too, and whose result has those of its fields."""
    annotations, scope = getattr(function, "__annotations__", {}), getattr(function, "__globals__", {})
    result = scope.get(str(annotations.get("return")))
    for old, new in WORDS.items():
        if new in getattr(result, "_fields", ()) and not hasattr(result, old):
            setattr(result, old, property(attrgetter(new)))
    renamed = {old: new for old, new in WORDS.items() if new in annotations and old not in annotations}
    if not renamed:
        return function

    @functools.wraps(function)
    def call(*inputs: object, **named: object) -> Any:
        return function(*inputs, **{renamed.get(name, name): value for name, value in named.items()})

    vars(call)["__released_keywords__"] = renamed
    return call


class _MovedModules:
    """An import hook. A released path gives the very module that is at today's."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MODULES[module.__name__])


sys.meta_path.append(_MovedModules())
