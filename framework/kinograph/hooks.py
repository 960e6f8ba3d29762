"""The hooks that a plugin may implement. An implementation may leave out any parameter that it does not need."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pluggy

PROJECT = "kinograph"
"""The name of the pluggy project, and of the entry-point group."""

hookimpl = pluggy.HookimplMarker(PROJECT)
hookspec = pluggy.HookspecMarker(PROJECT)


@hookspec
def kinograph_nodes() -> list[Callable[..., Any]]:  # type: ignore[empty-body]
    """Return the plugin's ``@node`` functions. Without this hook, they are those in the plugin's module."""


@hookspec
def kinograph_messages() -> list[type]:  # type: ignore[empty-body]
    """Return message types that no node's annotations lead to, such as subclasses, so that the cache can hold them."""


@hookspec
def kinograph_formats() -> list[Any]:  # type: ignore[empty-body]
    """Return a `kinograph.formats.Format` for each kind of file that the plugin reads or writes."""


@hookspec
def kinograph_solvers() -> list[Any]:  # type: ignore[empty-body]
    """Return a `kinograph.optimize.Solver` for each solver that the plugin has."""


@hookspec(firstresult=True)
def kinograph_executor(scheduler: str | None, jobs: int | None) -> Any:
    """Return a `kinograph.graph.Executor` for these ``--scheduler`` and ``--jobs``, or None to leave them to others."""


@hookspec
def kinograph_run_started(pipeline: str, clip_count: int) -> None:
    """The pipeline has passed its checks. Events are sent in the process that started the run."""


@hookspec
def kinograph_clip_finished(result: Any) -> None:
    """A clip has failed, or its outputs are in place. ``result`` is a `kinograph.graph.ClipResult`."""


@hookspec
def kinograph_run_finished(result: Any) -> None:
    """All files are written. ``result`` is a `kinograph.graph.RunResult`."""
