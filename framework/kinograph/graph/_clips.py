"""Finding the files of a ``files`` argument, and giving each a name of its own under ``--out``."""

from __future__ import annotations

import glob
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kinograph.contract import Clip
from kinograph.errors import suggest
from kinograph.graph._builtin import resolve_path
from kinograph.graph._values import FileSet, Place

RUN_FILES = ("index.html", "summary.csv", "run.json")
_RESERVED = {name.partition(".")[0] for name in RUN_FILES}
_WILDCARD = re.compile(r"[*?[]")


class Task(NamedTuple):
    """One pass through a plan."""

    clip: Clip
    path: str | None = None
    """None if the pipeline reads no set of files, and for the nodes that run once for all clips."""
    variant: int = 0
    """Which combination of swept values it is for."""


def find_clips(files: FileSet, out: Path | None) -> list[Task]:
    """The clips, in the order given, with folders and globs sorted. Raises PipelineError for one that gives nothing."""
    found: dict[str, Path] = {}
    roots: set[str] = set()
    for text in files.patterns:
        for pattern in [text] if os.path.lexists(resolve_path(text, files.folder)) else text.split(","):
            root, paths = _search(pattern, files, out) if pattern else (None, [])
            if root:
                roots.add(_absolute(root))
            for path in paths:
                found.setdefault(_absolute(path), path)
    if not found:
        raise files.place.error("no file is named.")
    names = _unique_names(_relative_paths(list(found), roots))
    return [Task(Clip(name, path.name), str(path)) for name, path in zip(names, found.values(), strict=True)]


def lone_task(pipeline: str) -> Task:
    """The task of a pipeline that reads no set of files. It stands in for a clip, under the pipeline's name."""
    return Task(Clip(_unique_names([f"{pipeline}.toml"])[0], pipeline))


def require_file(path: Path, place: Place) -> None:
    if path.is_dir():
        raise place.error(f'"{path}" is a folder, but a file is needed.')
    if not path.is_file():
        hint = suggest(path.name, [other.name for other in path.parent.glob("*")] if path.parent.is_dir() else [])
        raise place.error(f'there is no file "{path}".' + (f"\n{hint}" if hint.startswith("Did") else ""))


def _search(pattern: str, files: FileSet, out: Path | None) -> tuple[Path, list[Path]]:
    """The folder that names are relative to, and the files."""
    path = resolve_path(pattern, files.folder)
    if path.is_dir():
        root, matches = path, [path]
    elif _WILDCARD.search(pattern) and not path.exists():
        fixed = len(list(itertools.takewhile(lambda part: not _WILDCARD.search(part), Path(pattern).parts)))
        wild = Path(pattern).parts[fixed:]
        root = Path(*path.parts[: -len(wild)])
        matches = [root / match for match in sorted(glob.glob(str(Path(*wild)), root_dir=root, recursive=True))]  # noqa: PTH207
    else:
        require_file(path, files.place)
        return path.parent, [path]
    # Results inside the searched folder must not come back as clips. A search inside --out is deliberate.
    skipped = out.resolve() if out and not root.resolve().is_relative_to(out.resolve()) else None
    paths = [
        file
        for match in matches
        if not (skipped and match.resolve().is_relative_to(skipped))
        for file in (_walk(match, skipped, {match.resolve()}) if match.is_dir() else [match])
        if not files.suffixes or file.name.lower().endswith(files.suffixes)
    ]
    if not paths:
        kind = f"{' or '.join(files.suffixes)} file" if files.suffixes else "file"
        raise files.place.error(f'there is no {kind} {"in" if path.is_dir() else "that matches"} "{path}".')
    return root, paths


def _walk(folder: Path, skipped: Path | None, visited: set[Path]) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder, followlinks=True):
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        candidates, folders[:] = sorted(folders), []
        for name in candidates:
            real = Path(parent, name).resolve()
            if not name.startswith(".") and real != skipped and real not in visited:
                visited.add(real)
                folders.append(name)


def _absolute(path: Path) -> str:
    return os.path.abspath(path)  # noqa: PTH100 - a link keeps the name that the user gave it.


def _relative_paths(paths: list[str], roots: set[str]) -> list[str]:
    try:
        base = os.path.commonpath([*roots, *(str(Path(path).parent) for path in paths)])
    except ValueError:  # Several drives.
        return [Path(path).as_posix().replace(":", "").lstrip("/") for path in paths]
    return [path[len(base) :].replace(os.sep, "/").lstrip("/") for path in paths]


def _unique_names(paths: list[str]) -> list[str]:
    """Each path without its suffix. Where names would collide, ignoring case, ``a.bvh`` becomes ``a_bvh``."""
    parts = [os.path.splitext(path) for path in paths]  # noqa: PTH122
    uses = Counter(stem.casefold() for stem, _ in parts) + Counter(_RESERVED)
    taken = set(uses)
    names = []
    for stem, suffix in parts:
        name = stem
        if uses[stem.casefold()] > 1:
            base = f"{stem}_{suffix[1:].lower() or 'clip'}"
            candidates = itertools.chain([base], (f"{base}_{count}" for count in itertools.count(2)))
            name = next(candidate for candidate in candidates if candidate.casefold() not in taken)
            taken.add(name.casefold())
        names.append(name)
    return names
