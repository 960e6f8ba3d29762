"""Finding the clips of a ``files`` argument, and giving each a name of its own under ``--out``."""

from __future__ import annotations

import glob
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kinograph._contract import Clip, with_part
from kinograph.errors import InputError, suggest
from kinograph.graph._pipeline.builtin import resolve_path
from kinograph.graph._pipeline.parts import Lister, matching, no_such_part, safe_names, split_selector
from kinograph.graph._pipeline.values import FileSet, Place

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
    error: str | None = None
    """Why the file's clips could not be listed. The task then fails before any node."""

    @property
    def source(self) -> str | None:
        """The path as messages give it, with the clip's name if the file holds several."""
        return self.path and with_part(self.path, self.clip.part)


class _File(NamedTuple):
    path: Path
    parts: list[str]
    chosen: tuple[str, ...] = ()
    error: str | None = None


def find_clips(files: FileSet, out: Path | None, lister: Lister) -> list[Task]:
    """The clips, in the order given, with folders and globs sorted. Raises PipelineError for one that gives nothing."""
    found: dict[str, _File] = {}
    roots: set[str] = set()
    for pattern, selector in (choice for text in files.patterns for choice in _choices(text, files, lister)):
        root, paths = _search(pattern, files, out)
        roots.add(_absolute(root))
        offered, is_met = [], False
        for path in paths:
            file = found.get(key := _absolute(path)) or _listed(path, lister)
            offered += file.parts
            chosen = file.parts if selector is None else matching(selector, file.parts)
            if selector is None or chosen or file.error:
                found[key], is_met = file._replace(chosen=(*file.chosen, *chosen)) if chosen else file, True
        if selector is not None and not is_met:
            raise files.place.error(no_such_part(selector, pattern, offered))
    if not found:
        raise files.place.error("no file is named.")
    names = _unique_names(_relative_paths(list(found), roots))
    taken = {name.casefold() for name in names}
    return [task for name, file in zip(names, found.values(), strict=True) for task in _tasks(name, file, taken)]


def lone_task(pipeline: str) -> Task:
    """The task of a pipeline that reads no set of files. It stands in for a clip, under the pipeline's name."""
    return Task(Clip(_unique_names([f"{pipeline}.toml"])[0], pipeline))


def require_file(path: Path, place: Place) -> None:
    if path.is_dir():
        raise place.error(f'"{path}" is a folder, but a file is needed.')
    if not path.is_file():
        hint = suggest(path.name, [other.name for other in path.parent.glob("*")] if path.parent.is_dir() else [])
        raise place.error(f'there is no file "{path}".' + (f"\n{hint}" if hint.startswith("Did") else ""))


def _choices(text: str, files: FileSet, lister: Lister) -> Iterator[tuple[str, str | None]]:
    """Each path or glob in a list with commas, and which of its clips are wanted. ``a.glb#Walk,Run`` names two."""

    def exists(pattern: str) -> bool:
        if os.path.lexists(path := resolve_path(pattern, files.folder)):
            return True
        return bool(_WILDCARD.search(pattern) and _glob(pattern, path)[1])

    pattern, selector = split_selector(text, exists)
    path = resolve_path(pattern, files.folder)
    if os.path.lexists(path) and (selector is None or "," not in selector or selector in _listed(path, lister).parts):
        yield pattern, selector
        return
    selector = None
    for word in filter(None, text.split(",")):
        is_name = word.startswith("#") or not (Path(word).suffix or "#" in word or "/" in word)
        if selector is not None and is_name and not os.path.lexists(resolve_path(word, files.folder)):
            selector = word.removeprefix("#")
        else:
            pattern, selector = split_selector(word, exists)
        yield pattern, selector


def _listed(path: Path, lister: Lister) -> _File:
    try:
        return _File(path, lister.parts(path))
    except InputError as fault:
        return _File(path, [], error=str(fault))


def _tasks(name: str, file: _File, taken: set[str]) -> Iterator[Task]:
    if len(file.parts) < 2:
        yield Task(Clip(name, file.path.name), str(file.path), error=file.error)
        return
    endings = safe_names(file.parts)
    for part in dict.fromkeys(file.chosen):
        own = _free_name(f"{name}_{endings[part]}", taken)
        yield Task(Clip(own, file.path.name, part, name.rpartition("/")[2]), str(file.path))


def _glob(pattern: str, path: Path) -> tuple[Path, list[Path]]:
    """A folder that exists as it is spelt is no pattern, whatever brackets its name has."""
    wild = list(itertools.dropwhile(lambda part: not _WILDCARD.search(part), Path(pattern).parts))
    root = Path(*path.parts[: -len(wild)])
    while len(wild) > 1 and os.path.isdir(root / wild[0]):  # noqa: PTH112  (Path's raises for a name that is too long)
        root /= wild.pop(0)
    return root, [root / match for match in sorted(glob.glob(str(Path(*wild)), root_dir=root, recursive=True))]  # noqa: PTH207


def _search(pattern: str, files: FileSet, out: Path | None) -> tuple[Path, list[Path]]:
    """The folder that names are relative to, and the files."""
    path = resolve_path(pattern, files.folder)
    if path.is_dir():
        root, matches = path, [path]
    elif _WILDCARD.search(pattern) and not path.exists():
        root, matches = _glob(pattern, path)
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
    return [
        stem if uses[stem.casefold()] == 1 else _free_name(f"{stem}_{suffix[1:].lower() or 'clip'}", taken)
        for stem, suffix in parts
    ]


def _free_name(base: str, taken: set[str]) -> str:
    candidates = itertools.chain([base], (f"{base}_{count}" for count in itertools.count(2)))
    name = next(candidate for candidate in candidates if candidate.casefold() not in taken)
    taken.add(name.casefold())
    return name
