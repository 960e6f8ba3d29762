"""Registers the render nodes."""

from __future__ import annotations

from collections.abc import Callable

import kinograph_render
from kinograph import hookimpl


@hookimpl
def kinograph_nodes() -> list[Callable[..., object]]:
    return [getattr(kinograph_render, name) for name in kinograph_render.__all__]
