"""Check, repair and make character motion with physics.

These are the names that plugins and notebooks build on. Each is imported on first use, so ``import kinograph`` is free.
"""

from __future__ import annotations

from kinograph._version import __version__ as __version__

TYPE_CHECKING = False  # Spares the import of typing.
if TYPE_CHECKING:
    from kinograph._api import call, run
    from kinograph._contract import Clip, InputFile, Output, Panel, Recorded, Summary, node
    from kinograph.errors import Filtered, InputError, KinographError, PipelineError, Unavailable
    from kinograph.graph._steps.progress import progress
    from kinograph.hooks import hookimpl

__all__ = [
    "Clip",
    "Filtered",
    "InputError",
    "InputFile",
    "KinographError",
    "Output",
    "Panel",
    "PipelineError",
    "Recorded",
    "Summary",
    "Unavailable",
    "call",
    "hookimpl",
    "node",
    "progress",
    "run",
]

if not TYPE_CHECKING:  # Hidden from type checkers, which would otherwise accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name in ("call", "run"):
            import kinograph._api as home
        elif name == "progress":
            import kinograph.graph._steps.progress as home
        elif name == "hookimpl":
            import kinograph.hooks as home
        elif name in ("Filtered", "InputError", "KinographError", "PipelineError", "Unavailable"):
            import kinograph.errors as home
        else:
            import kinograph._contract as home
        globals()[name] = getattr(home, name)  # Some are called in loops.
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
