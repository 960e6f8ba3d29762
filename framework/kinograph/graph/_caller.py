"""Calling a step's function. The plugins are imported when the first one is called, and not before."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kinograph.cache import Packed, pack
from kinograph.contract import InputFile
from kinograph.errors import InputError
from kinograph.graph._plan import Plan, Step

if TYPE_CHECKING:
    from kinograph.graph._registry import Registry


class NodeCaller:
    def __init__(self, plan: Plan, announce: Callable[[str, str], None]) -> None:
        self._plan = plan
        self.announce = announce

    @property
    def message_types(self) -> dict[str, type]:
        return self._registry.message_types

    def call(self, step: Step, inputs: list[Any], files: dict[str, str]) -> dict[str, Packed]:
        """The step's result on each of its ports."""
        spec = self._registry.nodes.get(step.type)
        if spec is None:
            raise InputError(f'node type "{step.type}" is missing here. {self._registry.explain_unknown(step.type)}')
        settings = {name: spec.settings[name].validate(value) for name, value in step.settings.items()}
        settings |= {name: InputFile(Path(path)) for name, path in files.items()}
        messages = spec.messages_of(spec.function(*inputs, **settings))
        return {port: pack(message, self.message_types) for port, message in messages.items()}

    @cached_property
    def _registry(self) -> Registry:
        from kinograph.graph._registry import Registry

        return Registry(self._plan.plugins)
