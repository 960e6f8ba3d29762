"""What plugins provide for each other's nodes to use: formats and solvers."""

from __future__ import annotations

from typing import Any


def provided(kind: str) -> dict[str, Any]:
    """By name: those of the pipeline whose node is being called, or outside one, those of the installed plugins."""
    from kinograph.graph._plugins.registry import IN_USE, Registry

    return (IN_USE.get(None) or Registry()).extensions[kind]
