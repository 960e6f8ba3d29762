"""What plugins provide for each other's nodes to use: formats and solvers."""

from __future__ import annotations

from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any

LOOKED_UP_IN = {"formats": "kinograph.formats:formats", "solvers": "kinograph.optimize:find_solver"}
"""The function through which nodes reach each kind."""

current: ContextVar[Mapping[str, dict[str, Any]]] = ContextVar("extensions")
"""Those of the pipeline whose node is being called."""


def provided(kind: str) -> dict[str, Any]:
    """By name. Outside a pipeline, those of the installed plugins."""
    if (extensions := current.get(None)) is None:
        from kinograph.graph._registry import Registry

        extensions = Registry().extensions
    return extensions[kind]
