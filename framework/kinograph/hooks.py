"""The hooks that a plugin may implement. An implementation may leave out any parameter that it does not need."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

import pluggy

PROJECT = "kinograph"
"""The name of the pluggy project, and of the entry-point group."""

hookimpl = pluggy.HookimplMarker(PROJECT)
hookspec = pluggy.HookspecMarker(PROJECT)


class Interpreter(Protocol):
    """A language for ``kinograph eval``. Its methods raise `KinographError` for a fault in what the user gave."""

    def add_clips(self, source: str, name: str | None) -> None:
        """Load a file, folder or glob from the command line."""

    def is_unfinished(self, text: str) -> bool:
        """Whether the prompt should ask for another line."""

    def run(self, text: str, file: str | Path) -> None:
        """Run statements, and say their values. ``file`` is a script's path, or else what errors call the text."""

    def finish(self, out: Path | None, timeline: Path | None) -> None:
        """Write and draw the last result, as ``--out`` and ``--timeline`` ask."""

    def words(self) -> list[str]:
        """What Tab can complete."""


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


@hookspec(firstresult=True)
def kinograph_interpreter(say: Callable[[str], None], settings: Mapping[str, object]) -> Interpreter | None:
    """Return the interpreter for ``kinograph eval``. It prints with ``say``, and runs "load" with ``settings``."""


@hookspec(firstresult=True)
def kinograph_studio(  # type: ignore[empty-body]
    say: Callable[[str], None], words: list[str], out: Path, cache: Path | None, host: str, port: int
) -> bool:
    """Serve the page of ``kinograph studio`` until interrupted, and return True. ``words`` are those typed."""


@hookspec
def kinograph_run_started(pipeline: str, clip_count: int) -> None:
    """The pipeline has passed its checks. Events are sent in the process that started the run."""


@hookspec
def kinograph_clip_finished(result: Any) -> None:
    """A clip has failed, or its outputs are in place. ``result`` is a `kinograph.graph.ClipResult`."""


@hookspec
def kinograph_run_finished(result: Any) -> None:
    """All files are written. ``result`` is a `kinograph.graph.RunResult`."""
