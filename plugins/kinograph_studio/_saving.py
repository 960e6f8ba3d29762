"""All that the studio writes. It goes under the output folder."""

from __future__ import annotations

import hashlib
import itertools
from pathlib import Path

from kinograph import KinographError
from kinograph.atomic import write_atomically
from kinograph.graph import Observer, Run
from kinograph_studio._document import Document


class Folder:
    def __init__(self, path: Path, cache: Path | None) -> None:
        self.path, self._cache = path.absolute(), cache
        self._saved: dict[str, Path] = {}

    def save(self, document: Document) -> Path:
        """As NAME.toml, or NAME-2.toml and so on: it replaces no file but one that it wrote since it started."""
        if document.pipeline not in self._saved:
            names = (f"{document.name}{f'-{number}' * (number > 1)}.toml" for number in itertools.count(1))
            self._saved[document.pipeline] = next(self.path / name for name in names if not (self.path / name).exists())
        write_atomically(self._saved[document.pipeline], document.as_toml(self.path).encode())
        return self._saved[document.pipeline]

    def export(self, document: Document, observer: Observer) -> str:
        """The whole run, as the command makes it. Returns what to tell the user."""
        result = Run(document.pipeline, document.words(), out=self.path, cache=self._cache).execute(observer=observer)
        if errors := [part.error for part in result.parts if part.error]:
            raise KinographError(f"{len(errors)} of {len(result.clips)} could not be exported.\n{errors[0]}")
        files = [name for part in result.parts for name in part.files]
        return f"Exported to {self.path}: {', '.join(files[:8])}{', ...' * (len(files) > 8)}"

    def keep(self, suffix: str, content: bytes) -> Path:
        """A file that a document refers to. It is named by its content, so no other document's is replaced."""
        path = self.path / "starts" / f"{hashlib.sha256(content).hexdigest()[:12]}{suffix}"
        write_atomically(path, content)
        return path
