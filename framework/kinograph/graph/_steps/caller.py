"""Calling a step's function. The plugins are imported when the first one is called, and not before."""

from __future__ import annotations

import time
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from kinograph._contract import InputFile
from kinograph.cache._store.codec import Packed, pack
from kinograph.errors import Filtered, InputError
from kinograph.graph._plan.plan import Step
from kinograph.graph._steps.progress import Activity, Announce, reporting_to

if TYPE_CHECKING:
    from kinograph.graph._plugins.registry import Registry


class Outcome(NamedTuple):
    ports: dict[str, Packed]
    filtered: str | None
    """Why the node left its clip out. It has no ports then."""
    asked: dict[str, list[str]]
    """The side files that it looked for."""
    seconds: float
    """Inside the node's own function."""


class NodeCaller:
    def __init__(self, plugins: Mapping[str, str], announce: Announce) -> None:
        self._plugins = plugins
        self._announce = announce

    @property
    def message_types(self) -> dict[str, type]:
        return self.registry.message_types

    def call(self, clip: str, step: Step, inputs: list[Any], files: dict[str, InputFile]) -> Outcome:
        self._announce(Activity(clip, step.name))
        spec = self.registry.nodes.get(step.type)
        if spec is None:
            raise InputError(f'node type "{step.type}" is missing here. {self.registry.explain_unknown(step.type)}')
        with self.registry.in_use():
            settings = {name: spec.settings[name].validate(value) for name, value in step.settings.items()}
        messages, filtered, started = {}, None, time.perf_counter()
        try:
            with self.registry.in_use(), reporting_to(lambda text: self._announce(Activity(clip, step.name, text))):
                messages = spec.messages_of(spec.function(*inputs, **settings, **files))
        except Filtered as reason:
            filtered = reason.cause
        seconds = time.perf_counter() - started
        asked = {name: list(dict.fromkeys(file._asked)) for name, file in files.items() if file._asked}
        return Outcome(
            {port: pack(message, self.message_types) for port, message in messages.items()}, filtered, asked, seconds
        )

    @cached_property
    def registry(self) -> Registry:
        from kinograph.graph._plugins.registry import Registry

        return Registry(self._plugins)
