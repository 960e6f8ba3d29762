"""Finding and importing plugins: installed packages, and plain files that a pipeline names."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
import weakref
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

from kinograph.cache._digests import Signature, signature
from kinograph.cache._keys.sources import Sources
from kinograph.errors import PipelineError

Plugins = Mapping[str, str]
"""For each plugin's name, its module or the absolute path of its file."""

_folders: list[str] = []
"""What `expose_files` has added to the import path."""
_imported: weakref.WeakKeyDictionary[ModuleType, Signature | None] = weakref.WeakKeyDictionary()


def installed_plugins() -> dict[str, str]:
    """The entry points of the group ``kinograph``. Imports none of them."""
    from importlib.metadata import entry_points

    plugins: dict[str, str] = {}
    for point in entry_points(group="kinograph"):
        if plugins.setdefault(point.name, point.value) != point.value:
            raise PipelineError(f'two plugins are called "{point.name}": {plugins[point.name]} and {point.value}.')
    return dict(sorted(plugins.items()))


def blocked_plugins() -> list[str]:
    return sorted(os.environ.get("KINOGRAPH_BLOCK_PLUGINS", "").replace(",", " ").split())


def module_name(target: str) -> str:
    return Path(target).stem if target.endswith(".py") else target


def adopt_sources(sources: Sources, plugins: Plugins) -> None:
    """Count Kinograph and these plugins as first-party, wherever they are installed."""
    for target in ("kinograph", *plugins.values()):
        sources.adopt(module_name(target).partition(".")[0])


def expose_files(plugins: Plugins) -> None:
    """Let plain-file plugins, and the modules beside them, be imported. They come last, so they can hide nothing.

    Those of an earlier pipeline are forgotten, and so are all of them once one is edited, as happens in a notebook.
    """
    wanted = list(dict.fromkeys(str(Path(target).parent) for target in plugins.values() if target.endswith(".py")))
    if not wanted and not _folders:
        return
    local = {
        name: module
        for name, module in list(sys.modules.items())
        for folder in {*_folders, *wanted}
        if file_of(module).startswith(str(Path(folder, name.partition(".")[0]))) and name != "__main__"
    }
    if any(map(_was_edited, local.values())) or not set(_folders) <= set(wanted):
        for name in local:
            del sys.modules[name]
    sys.path[:] = [folder for folder in sys.path if folder not in _folders]
    _folders[:] = [folder for folder in wanted if folder not in sys.path]
    sys.path += _folders
    importlib.invalidate_caches()


def watch_modules(files: Mapping[str, Signature | None]) -> None:
    """Note the first-party modules now imported. Raises PipelineError if one was edited since it was first noted."""
    for module in list(sys.modules.values()):
        if (file := file_of(module)) in files and _imported.setdefault(module, files[file]) != files[file]:
            raise PipelineError(
                "this file was edited after Python imported it. Restart Python to run the new code.", file
            )


def file_of(module: ModuleType) -> str:
    return str(getattr(module, "__dict__", {}).get("__file__") or "")


def _was_edited(module: ModuleType) -> bool:
    return _imported.get(module) != signature(file_of(module))


def import_plugin(target: str) -> ModuleType:
    name = module_name(target)
    if target != name and (found := importlib.util.find_spec(name)) and not Path(target).samefile(found.origin or "."):
        raise PipelineError(f'Python already has a module "{name}" ({found.origin}). Rename this file.', target)
    return importlib.import_module(name)
