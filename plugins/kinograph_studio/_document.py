"""All that a user has chosen: a pipeline and values for it. It is what is undone, saved and replayed."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from kinograph.graph.catalog import as_word, builtin_pipelines

_SAME_GESTURE = 1.0  # Seconds. Changes to the same values that come closer than this are undone together.


@dataclass(frozen=True)
class Document:
    """`values` are arguments by name and settings by ``NODE.SETTING``. Files are absolute `Path`s.

    Attributes:
        pipeline: A built-in name, or a file.
        clips: The argument that names the set of files, if the pipeline has one.
        clip: The one of them that is shown, as a run names its source. None is the first.
    """

    pipeline: str
    values: Mapping[str, Any] = field(default_factory=dict)
    clips: str | None = None
    clip: str | None = None

    @property
    def name(self) -> str:
        return Path(self.pipeline).stem

    def changed(self, changes: Mapping[str, Any]) -> Document:
        """A value of None goes back to the pipeline's own."""
        return replace(
            self, values={key: value for key, value in {**self.values, **changes}.items() if value is not None}
        )

    def of_one_clip(self) -> Document:
        return self.changed({self.clips: [Path(self.clip).absolute()]}) if self.clips and self.clip else self

    def words(self) -> list[str]:
        return [
            f"{key}={as_word(item)}"
            for key, value in self.values.items()
            for item in (value if key == self.clips else [value])
        ]

    def as_toml(self, folder: Path) -> str:
        """A pipeline file for that folder."""
        included = self.pipeline if self.pipeline in builtin_pipelines() else Path(self.pipeline)
        lines = ["format = 1", f"description = {_toml(f'{self.name}, as saved by the studio', folder)}", ""]
        lines += ["[[include]]", f"pipeline = {_toml(included, folder)}", "inherit_args = true", "", "[include.args]"]
        lines += [f"{_toml(key, folder)} = {_toml(v, folder)}" for key, v in self.values.items() if "." not in key]
        lines += ["", "[settings]"]
        lines += [f'"{self.name}/{key}" = {_toml(v, folder)}' for key, v in self.values.items() if "." in key]
        return "\n".join(lines) + "\n"


def _toml(value: Any, folder: Path, indent: str = "") -> str:
    """A long array has an item on each line, which TOML allows even inside an inline table."""
    if isinstance(value, Path):
        on_one_drive = value.drive == folder.drive
        return as_word(Path(os.path.relpath(value, folder) if on_one_drive else value).as_posix(), nested=True)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(k, folder)} = {_toml(v, folder, indent)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        items = [_toml(item, folder, indent + "    ") for item in value]
        if sum(map(len, items)) < 80:
            return f"[{', '.join(items)}]"
        return "[\n" + "".join(f"{indent}    {item},\n" for item in items) + f"{indent}]"
    return as_word(value, nested=True)


class History:
    def __init__(self, document: Document) -> None:
        self.present = document
        self._past: list[Document] = []
        self._future: list[Document] = []
        self._gesture: tuple[object, float] = None, 0.0

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def record(self, document: Document, gesture: object = None) -> None:
        """Quick changes with the same `gesture`, such as those of a slider, make one step."""
        last, then = self._gesture
        if gesture is None or gesture != last or time.monotonic() - then > _SAME_GESTURE:
            self._past.append(self.present)
        self.present, self._future, self._gesture = document, [], (gesture, time.monotonic())

    def undo(self) -> None:
        self._shift(self._past, self._future)

    def redo(self) -> None:
        self._shift(self._future, self._past)

    def _shift(self, source: list[Document], sink: list[Document]) -> None:
        if source:
            sink.append(self.present)
            self.present, self._gesture = source.pop(), (None, 0.0)
