"""From the words of the command to a document: which pipeline suits a file, and what its arguments mean."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from kinograph import PipelineError
from kinograph.graph import Run, Step
from kinograph.graph.catalog import (
    PipelineFile,
    builtin_pipelines,
    find_pipeline,
    from_word,
    label_of,
    read_pipeline,
    resolve_path,
)
from kinograph.toml_file import TomlFile
from kinograph_studio._document import Document

WORKS = {
    "audit": "Audit",
    "repair": "Repair",
    "ballistics": "Direct a flight",
    "loosen": "Loosen",
    "jiggle": "Jiggle flesh",
    "soften": "Soften the mesh",
}
"""What can be done to any clip."""
_BY_PATCH = {"left_foot": "leap", "hands": "dismount", "base": "luxo"}
_SAVED = {"format", "description", "include", "settings"}


def open_document(words: list[str], cache: Path | None) -> Document:
    """Raises PipelineError, before any page is served, if the file or an argument is wrong."""
    has_file = bool(words) and ("=" not in words[0] or os.path.lexists(words[0]))
    start, rest = _suited(words[0]) if has_file else Document("audit"), words[has_file:]
    file = read_pipeline(find_pipeline(start.pipeline))
    clips = next((name for name, argument in file.arguments.items() if argument.type == "files"), None)
    start = Document(start.pipeline, start.values, clips)
    steps = Run(start.pipeline, [*start.words(), *rest], cache=cache).all_steps
    taken = [value for step in steps for value in step.settings.values()]
    values = dict(start.values)
    for word in rest:
        key, equals, text = word.partition("=")
        if clips and (key == clips or not equals or os.path.lexists(word)):
            values[clips] = [*values.get(clips, ()), _as_path(text if key == clips else word)]
        else:
            readings = from_word(text)
            value = typed(file, key, next((each for each in readings if each in taken), readings[0]), text)
            values |= dict.fromkeys(_in_full(key, steps), value)
    return Document(start.pipeline, values, clips)


def _in_full(key: str, steps: list[Step]) -> list[str]:
    """The command line may name a node by the end of its name."""
    node, _, setting = key.rpartition(".")
    names = [step.name for step in steps]
    meant = [node] if node in names else [name for name in names if name.endswith(f"/{node}")]
    return [f"{name}.{setting}" for name in meant] if node else [key]


def switched(document: Document, other: Document) -> Document:
    """The other document, on this one's clips and reading them in the same way."""
    ours, theirs, loading = (
        read_pipeline(find_pipeline(name)).arguments for name in (document.pipeline, other.pipeline, "load")
    )
    shared = loading.keys() & ours.keys() & theirs.keys()
    if document.stand_in or other.stand_in:  # Its frames are not the source's.
        shared -= {"flights", "touches"}
    changes = {key: document.values.get(key) for key in shared}
    if "clips" in shared and changes["clips"] is None and (sample := ours["clips"].default):  # Each has another.
        changes["clips"] = [sample.data] if isinstance(sample.data, str) else sample.data
    return replace(other, clips="clips").changed(changes)


def typed(file: PipelineFile, key: str, value: Any, text: str, folder: Path | str = "") -> Any:
    """The value as a document holds it, where `text` is how it was typed."""
    kind = file.arguments[key].type if key in file.arguments else "any"
    if kind == "bool":
        return value if isinstance(value, bool) else text.lower() in ("yes", "on", "1", "true")
    if kind == "file" or (kind == "any" and isinstance(value, str) and os.path.isfile(resolve_path(text, folder))):  # noqa: PTH113
        return _as_path(text, folder)
    return text if kind == "str" else value


def _as_path(text: str, folder: Path | str = "") -> Path | str:
    return text if text.startswith("builtin:") else Path(os.path.abspath(resolve_path(text, folder)))  # noqa: PTH100


def _suited(name: str) -> Document:
    if name in builtin_pipelines() and not Path(name).is_file():
        return Document(name)
    path = _as_path(name)
    if not name.lower().endswith(".toml"):
        return Document("audit", {"clips": [path]})
    data = (toml := TomlFile.read(resolve_path(name), PipelineError)).data
    if toml.kind == "creature":
        return Document("flesh", {"character": path})
    if toml.kind == "character":
        patches = data["patches"] if isinstance(data.get("patches"), dict) else {}
        pipeline = next((pipeline for patch, pipeline in _BY_PATCH.items() if patch in patches), None)
        return Document(pipeline, {"character": path}) if pipeline else Document("retarget", {"onto": path})
    file = resolve_path(str(path))
    read_pipeline(file)
    return _reopened(data, file.parent) or Document(str(file))


def _reopened(data: dict[str, Any], folder: Path) -> Document | None:
    """The document that a file was saved from, if it is no more than one."""
    if (
        set(data) != _SAVED
        or len(data["include"]) != 1
        or set(include := data["include"][0]) != {"pipeline", "inherit_args", "args"}
    ):
        return None
    path = find_pipeline(include["pipeline"], folder)
    file, prefix = read_pipeline(path), f"{label_of(path.stem)}/"
    values = {}
    for key, value in (include["args"] | {key.removeprefix(prefix): v for key, v in data["settings"].items()}).items():
        if key in file.arguments and file.arguments[key].type == "files":
            values[key] = [_as_path(item, folder) for item in ([value] if isinstance(value, str) else value)]
        else:
            values[key] = typed(file, key, value, str(value), folder)
    is_built_in = include["pipeline"] in builtin_pipelines()
    return Document(include["pipeline"] if is_built_in else str(_as_path(include["pipeline"], folder)), values)
