"""All that a user has chosen: a pipeline and values for it. It is what is undone, saved and replayed."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from kinograph.graph.catalog import as_word, builtin_pipelines, label_of

_OWN = {
    "targets",
    "pins",
    "frames",
    "keep_frames",
    "lead_in",
    "supports",
    "flight",
    "flights",
    "touches",
    "start",
    "end",
    "take_off",
    "landing",
    "duration",
    "momentum",
}
"""Arguments and settings that name one clip's frames and places, and so do not go along to the next."""


@dataclass(frozen=True)
class Document:
    """`values` are arguments by name and settings by ``NODE.SETTING``. Files are absolute `Path`s.

    Attributes:
        pipeline: A built-in name, or a file.
        clips: The argument that names the set of files, if the pipeline has one.
        clip: The one of them that is shown, as a run names its source. None if they make one result.
        stand_in: A file that is read in that clip's place: an earlier result to go on from.
    """

    pipeline: str
    values: Mapping[str, Any] = field(default_factory=dict)
    clips: str | None = None
    clip: str | None = None
    stand_in: Path | None = None

    @property
    def name(self) -> str:
        return Path(self.pipeline).stem

    @property
    def subject(self) -> tuple[str, str | None]:
        """What a tool works on."""
        return self.pipeline, self.clip

    @property
    def own_values(self) -> dict[str, Any]:
        return {key: value for key, value in self.values.items() if key.rpartition(".")[2] in _OWN}

    @property
    def shared_values(self) -> dict[str, Any]:
        return {key: value for key, value in self.values.items() if key.rpartition(".")[2] not in _OWN}

    def overrides(self, argument: str) -> list[str]:
        """The settings of that name which were given to single nodes, as the tools do, and so hide the argument."""
        return [key for key in self.values if key.endswith(f".{argument}")]

    def changed(self, changes: Mapping[str, Any]) -> Document:
        """A value of None goes back to the pipeline's own."""
        return replace(self, values={key: new for key, new in {**self.values, **changes}.items() if new is not None})

    def of_one_clip(self) -> Document:
        if not (self.clips and self.clip):
            return self
        path = self.stand_in or Path(self.clip).absolute()
        is_converted = path.suffix.lower() != Path(self.clip).suffix.lower()  # Then it has units and axes of its own.
        return self.changed({self.clips: [path]} | dict.fromkeys(["unit", "up"] * is_converted))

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
        lines += [f'"{label_of(self.name)}/{key}" = {_toml(v, folder)}' for key, v in self.values.items() if "." in key]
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
