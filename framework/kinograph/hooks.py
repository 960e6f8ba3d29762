"""The hooks that a plugin may implement."""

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
    """Return the plugin's ``@node`` functions. Each gets the type ``<entry point name>.<function name>``."""
