"""Registers the physics nodes."""

from __future__ import annotations

from collections.abc import Callable

import kinograph_physics
from kinograph import hookimpl


@hookimpl
def kinograph_nodes() -> list[Callable[..., object]]:
    return [getattr(kinograph_physics, name) for name in kinograph_physics.__all__]
