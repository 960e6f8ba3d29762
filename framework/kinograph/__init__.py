"""Check, repair and make character motion with physics.

These are the names that a plugin builds on. Each is imported on first use, so that ``import kinograph`` is free.
"""

from __future__ import annotations

import importlib

TYPE_CHECKING = False  # Spares the import of typing.
if TYPE_CHECKING:
    from kinograph.contract import Clip, InputFile, Output, Summary, node
    from kinograph.errors import InputError, KinographError, PipelineError, Unavailable
    from kinograph.hooks import hookimpl

__all__ = [
    "Clip",
    "InputError",
    "InputFile",
    "KinographError",
    "Output",
    "PipelineError",
    "Summary",
    "Unavailable",
    "hookimpl",
    "node",
]

if not TYPE_CHECKING:  # Hidden from type checkers, which would otherwise accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name in __all__:
            for home in ("kinograph.errors", "kinograph.contract", "kinograph.hooks"):
                module = importlib.import_module(home)
                if hasattr(module, name):
                    globals()[name] = getattr(module, name)
                    return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
