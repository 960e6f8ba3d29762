"""The key of a node's code: all first-party code and data that it can reach, and the libraries that those import."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, NamedTuple

from kinograph._released.names import moved_to
from kinograph.cache._digests import digest_bytes, digest_json
from kinograph.cache._keys.libraries import Libraries
from kinograph.cache._keys.sources import Sources
from kinograph.cache._keys.syntax import EVERYTHING, ON_IMPORT, Facts, Import, Piece, analyse, facts_from_json
from kinograph.cache._memo import Memo, digest_file

# These run nodes, find plugins and old names, or show progress. Like the runner, they have no bearing on a result.
_DISPATCHERS = ("kinograph._api", "kinograph._extensions", "kinograph._released", "kinograph.graph._steps.progress")


class CodeKey(NamedTuple):
    digest: str
    libraries: dict[str, str]
    files: list[str]
    """The paths behind `digest`. They are no part of it, so a moved checkout keeps its results."""
    parts: dict[str, str]
    """The digest of each function, module and data file, from which `digest` is made."""

    def joined(self, other: CodeKey) -> CodeKey:
        parts, libraries = dict(sorted((self.parts | other.parts).items())), self.libraries | other.libraries
        return CodeKey(digest_json(parts), dict(sorted(libraries.items())), sorted({*self.files, *other.files}), parts)


class _Reach(NamedTuple):
    """What one name of one module adds to a key, and the names that it leads to."""

    digests: dict[str, str]
    files: set[str]
    libraries: set[str]
    onward: set[Import]


class CodeIndex:
    """Works out code keys by reading source files. It imports none of them."""

    _latest: ClassVar[CodeIndex | None] = None

    def __init__(self, sources: Sources, memo: Memo) -> None:
        self._sources = sources
        self._memo = memo
        self._libraries = Libraries(memo)
        self._analyser = [digest_file(Path(__file__).with_name("syntax.py")), sys.version]
        self._facts: dict[Path, Facts] = {}
        self._paths: dict[str, Path | None] = {}
        self._reaches: dict[Import, _Reach] = {}
        self._on_import: dict[str, _Reach] = {}
        self._keys: dict[tuple[str, str, Path], tuple[CodeKey, set[str]]] = {}
        self._data: dict[Path, list[Path]] = {}
        self._looked_outside = False
        """Whether a key depends on the absence of a file, which no snapshot records."""
        if CodeIndex._latest:
            self._inherit(CodeIndex._latest)
        CodeIndex._latest = self

    def key(self, module: str, function: str, path: Path) -> CodeKey:
        """The key of a top-level function, defined in the file ``path`` of ``module``."""
        self._sources.adopt(module.partition(".")[0])
        self._sources.adopt_file(str(path))
        self._paths[module] = path
        if (place := (module, function, path)) not in self._keys:
            # Most of a key is what importing the package runs, which all its nodes have in common.
            if (top := module.partition(".")[0]) not in self._on_import:
                self._on_import[top] = self._spread(_Reach({}, set(), set(), set()), (top, ON_IMPORT), module)
            reach = self._spread(self._on_import[top], (module, function), module)
            parts = dict(sorted(reach.digests.items()))
            self._keys[place] = CodeKey(digest_json(parts), {}, sorted(reach.files), parts), reach.libraries
        key, libraries = self._keys[place]
        return key._replace(libraries=self._libraries.versions(libraries))

    def _inherit(self, earlier: CodeIndex) -> None:
        """Take over what it worked out, if that came from the very same files. A sweep makes many plans."""
        # Copied before the check, since another thread may still be adding to them.
        known = dict(earlier._keys), dict(earlier._on_import), dict(earlier._reaches)
        if not earlier._looked_outside and self._sources.repeats(earlier._sources):
            self._keys, self._on_import, self._reaches = known

    def _spread(self, known: _Reach, start: Import, node_module: str) -> _Reach:
        """``known`` with all that ``start`` leads to. The `onward` of both holds every name that was followed."""
        digests, files, libraries = dict(known.digests), set(known.files), set(known.libraries)
        pending, seen = [start], known.onward | {start}
        while pending:
            if (item := pending.pop()) not in self._reaches:
                self._reaches[item] = self._reach(*item, is_node_module=item[0] == node_module)
            reach = self._reaches[item]
            digests |= reach.digests
            files |= reach.files
            libraries |= reach.libraries
            pending += reach.onward - seen
            seen |= reach.onward
        return _Reach(digests, files, libraries, seen)

    def _reach(self, name: str, wanted: str, *, is_node_module: bool) -> _Reach:
        reach, top = _Reach({}, set(), set(), set()), name.partition(".")[0]
        if not name or (top in sys.stdlib_module_names and not is_node_module) or name.startswith(_DISPATCHERS):
            return reach
        if (today := moved_to(name, wanted)) != (name, wanted):
            return reach._replace(onward={today})
        if not self._sources.is_first_party(top):
            reach.libraries.update([top] if wanted != ON_IMPORT else [])
            return reach
        # Importing a module runs it and its package, and a name taken from a package may be a module.
        reach.onward.update([(name, ON_IMPORT), (name.rpartition(".")[0], ON_IMPORT)])
        if wanted.isidentifier() and self._path_of(f"{name}.{wanted}"):
            reach.onward.add((f"{name}.{wanted}", EVERYTHING))
        if file := self._path_of(name):
            reach.files.add(str(file))
            reach.onward.update(self._follow(name, wanted, file, reach.digests, reach.files))
        return reach

    def _follow(
        self, module: str, wanted: str, file: Path, digests: dict[str, str], files: set[str]
    ) -> Iterator[Import]:
        """Key one name of a module, and yield what that leads to."""
        facts = self._facts_of(file)
        package = module if file.name == "__init__.py" else module.rpartition(".")[0]
        if wanted == EVERYTHING:
            yield from ((module, name) for name in (*facts.pieces, *facts.bindings))
        for target, name in facts.bindings.get(wanted, ()):
            digests[f"{module}:{wanted}:import"] = str([list(item) for item in facts.bindings[wanted]])
            yield _absolute(target, package), name
            if target.startswith(f"{wanted}."):  # "import a.b" binds a.
                yield wanted, EVERYTHING
        if wanted == ON_IMPORT:
            for target, name in (item for items in facts.bindings.values() for item in items):
                yield _absolute(target, package), ON_IMPORT
                yield f"{_absolute(target, package)}.{name}", ON_IMPORT
        if (piece := facts.pieces.get(wanted)) is None:
            return
        digests[f"{module}:{wanted}"] = piece.digest
        yield from (
            (module, name)
            for name in piece.names
            if name in facts.pieces or name in facts.bindings or name == EVERYTHING
        )
        yield from ((_absolute(target, package), name) for target, name in piece.imports)
        yield from ((name, EVERYTHING) for name in self._named_modules(piece, package, file.parent))
        # As in "package.module.function", where only some other file imports that module.
        for target, name in (item for bound in piece.names for item in facts.bindings.get(bound, ())):
            base = _absolute(target, package) + ("" if name == EVERYTHING else f".{name}")
            if (
                base.partition(".")[0] not in sys.stdlib_module_names
                and self._sources.is_first_party(base.partition(".")[0])
                and self._path_of(base)
            ):
                yield from ((base, attribute) for attribute in piece.names if attribute.isidentifier())
        data = self._data_files(file.parent) if package else self._named_files(file.parent, piece)
        for item in data:
            digests[f"{package}/{item.relative_to(file.parent).as_posix()}"] = self._sources.digests[str(item)]
        files.update(map(str, data))

    def _facts_of(self, path: Path) -> Facts:
        if path not in self._facts:
            source = path.read_bytes()
            question = ["syntax", self._analyser, digest_bytes(source)]
            known = self._memo.recall(question)
            self._facts[path] = facts_from_json(known) if known else analyse(source)
            if not known:
                self._memo.note(question, self._facts[path])
        return self._facts[path]

    def _path_of(self, module: str) -> Path | None:
        """The source of a first-party module, or None if the name is that of something inside a module."""
        if module not in self._paths:
            top, *parts = module.split(".")
            bases = [os.sep.join([location, *parts]) for location in self._sources.locate(top)]  # noqa: PTH118
            candidates = [file for base in bases for file in (f"{base}{os.sep}__init__.py", f"{base}.py", base)]
            found = (Path(file) for file in candidates if file in self._sources.digests)
            self._paths[module] = next(found, None)
        return self._paths[module]

    def _named_modules(self, piece: Piece, package: str, folder: Path) -> Iterator[str]:
        if not package:
            return
        # A child process is started by the name of a module or a script, and resources are found by package name.
        for text in piece.strings:
            if text.startswith(package.partition(".")[0] + "."):
                yield text.partition(":")[0]
            elif text.endswith(".py"):
                yield f"{package}.{text.removesuffix('.py').replace('/', '.')}"
            elif text.startswith(".") and text[1:].isidentifier():
                yield package + text
        if piece.imports_dynamically:
            for file in self._files_under(folder):
                if file.suffix == ".py":
                    yield ".".join([package, *file.relative_to(folder).with_suffix("").parts]).removesuffix(".__init__")

    def _files_under(self, folder: Path) -> list[Path]:
        prefix = f"{folder}{os.sep}"
        return [Path(path) for path in self._sources.digests if path.startswith(prefix)]

    def _data_files(self, folder: Path) -> list[Path]:
        """Templates and the like. Which of them a module opens cannot be read from its code, so all count.

        They are the files in its folder that are not Python, and those in subfolders that hold no working package.
        """
        if folder not in self._data:
            files = self._files_under(folder)
            packages = {file.parent for file in files if file.suffix == ".py" and file.name != "__init__.py"} - {folder}
            self._data[folder] = [file for file in files if file.suffix != ".py" and packages.isdisjoint(file.parents)]
        return self._data[folder]

    def _named_files(self, folder: Path, piece: Piece) -> list[Path]:
        """A module outside any package shares its folder with strangers, so only the files that it names count."""
        self._looked_outside = True
        named = [folder / text for text in piece.strings if text[0] not in "./"]
        inside = [file for path in named if path.is_dir() for file in sorted(path.rglob("*"))]
        files = [file for file in named + inside if file.is_file() and "__pycache__" not in file.parts]
        for file in files:
            self._sources.adopt_file(str(file))
        return files


def _absolute(module: str, package: str) -> str:
    if not (level := len(module) - len(module.lstrip("."))):
        return module
    return ".".join(filter(None, [*package.split(".")[: package.count(".") + 2 - level], module[level:]]))
