"""The pipelines and characters that ship with the package."""

from __future__ import annotations

from pathlib import Path

from kinograph._released.names import FILES
from kinograph.errors import PipelineError, suggest

_PREFIX = "builtin:"
_PACKAGE = Path(__file__).parents[2]
_SHIPPED = _PACKAGE if (_PACKAGE / "pipelines").is_dir() else _PACKAGE.parents[1]  # A wheel, or else a checkout.


def builtin_pipelines() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_SHIPPED / "pipelines").glob("*.toml"))}


def resolve_path(text: str, folder: str | Path = "") -> Path:
    """The path that a user wrote, relative to ``folder``. ``builtin:characters/NAME`` names a shipped file."""
    if text.startswith(_PREFIX):
        return _SHIPPED / FILES.get(shipped := text.removeprefix(_PREFIX), shipped)
    if text.startswith(("~/", "~\\")):  # Most shells leave a tilde alone after "name=".
        return Path(text).expanduser()
    return Path(folder, text)


def find_pipeline(reference: str, folder: str | Path = "") -> Path:
    """The file of a pipeline, given its built-in name or its path. A built-in name comes first."""
    builtin = builtin_pipelines()
    if reference in builtin:
        return builtin[reference]
    path = resolve_path(reference, folder)
    if path.is_file():
        return path
    if path.suffix or Path(reference).name != reference:
        raise PipelineError(f'there is no pipeline file "{path}".')
    raise PipelineError(f'there is no built-in pipeline "{reference}".\n{suggest(reference, builtin)}')
