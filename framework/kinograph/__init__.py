"""Check, repair and make character motion with physics.

These are the names that a plugin builds on. Each is imported on first use, so that ``import kinograph`` is free.
"""

from __future__ import annotations

TYPE_CHECKING = False  # Spares the import of typing.
if TYPE_CHECKING:
    from kinograph.contract import Clip, InputFile, Output, Summary, node
    from kinograph.errors import InputError, KinographError, PipelineError, Unavailable
    from kinograph.hooks import hookimpl

__version__ = "0.1.0"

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
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name == "hookimpl":
            import kinograph.hooks as home
        elif name in ("InputError", "KinographError", "PipelineError", "Unavailable"):
            import kinograph.errors as home
        else:
            import kinograph.contract as home
        return getattr(home, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
