"""All that the studio writes. It goes under the output folder."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Mapping
from pathlib import Path

from kinograph import KinographError
from kinograph.graph import Observer, Run
from kinograph.host import write_atomically
from kinograph_studio._document import Document


class Folder:
    def __init__(self, path: Path, cache: Path | None) -> None:
        self.path, self._cache = path.absolute(), cache
        self._saved: dict[tuple[str, str | None], Path] = {}

    def save(self, document: Document, clip: str | None = None) -> Path:
        """As NAME.toml, or NAME-CLIP.toml for a library's clip. It replaces no file but its own last one of those."""
        if (key := (document.pipeline, clip)) not in self._saved:
            stem = f"{document.name}-{clip.replace('/', '-')}" if clip else document.name
            names = (f"{stem}{f'-{number}' * (number > 1)}.toml" for number in itertools.count(1))
            self._saved[key] = next(self.path / name for name in names if not (self.path / name).exists())
        write_atomically(self._saved[key], document.as_toml(self.path).encode())
        return self._saved[key]

    def export(self, document: Document, clip: str | None, observer: Observer) -> str:
        """The whole run, as the command makes it. A library's clip keeps its folder. Returns what to tell the user."""
        out = (self.path / clip).parent if clip else self.path
        result = Run(document.pipeline, document.words(), out=out, cache=self._cache).execute(observer=observer)
        if errors := [part.error for part in result.parts if part.error]:
            raise KinographError(f"{len(errors)} of {len(result.clips)} could not be exported.\n{errors[0]}")
        files = [name for part in result.parts for name in part.files]
        return f"Exported to {out}: {', '.join(files[:8])}{', ...' * (len(files) > 8)}"

    def keep(self, files: Mapping[str, bytes]) -> Path:
        """Files that a document refers to. Their folder is named by their content, so no other's are replaced."""
        folder = self.path / "starts" / hashlib.sha256(b"".join(files.values())).hexdigest()[:12]
        for name, content in files.items():
            write_atomically(folder / name, content)
        return folder
