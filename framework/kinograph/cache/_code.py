"""The key of a node's code: all first-party code and data that it can reach, and the libraries that those import."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from kinograph.cache._digests import digest_bytes, digest_file, digest_json
from kinograph.cache._libraries import Libraries
from kinograph.cache._memo import Memo
from kinograph.cache._sources import Sources

if TYPE_CHECKING:
    from kinograph.cache._syntax import Facts


class CodeKey(NamedTuple):
    digest: str
    libraries: dict[str, str]
    files: list[str]
    """The paths behind `digest`. They are no part of it, so a moved checkout keeps its results."""


class CodeIndex:
    """Works out code keys by reading source files. It imports none of them."""

    def __init__(self, sources: Sources, memo: Memo) -> None:
        self._sources = sources
        self._memo = memo
        self._libraries = Libraries(memo)
        self._analyser = [digest_file(Path(__file__).with_name("_syntax.py")), sys.version]
        self._facts: dict[tuple[Path, str | None], Facts] = {}
        self._paths: dict[str, Path | None] = {}
        self._data: dict[Path, list[Path]] = {}

    def key(self, module: str, function: str, path: Path) -> CodeKey:
        """The key of a top-level function, defined in the file ``path`` of ``module``."""
        self._sources.adopt(module.partition(".")[0])
        self._sources.adopt_file(str(path))
        self._paths[module] = path
        digests: dict[str, str] = {}
        files: set[Path] = set()
        libraries: set[str] = set()
        pending: list[tuple[str, str | None]] = [(module, function)]
        seen = set(pending)
        while pending:
            name, only = pending.pop()
            top = name.partition(".")[0]
            if top in sys.stdlib_module_names and name != module:
                continue
            if not self._sources.is_first_party(top):
                libraries.add(top)
                continue
            reached = [name.rpartition(".")[0]]  # Importing a module runs its package.
            if file := self._path_of(name):
                facts = self._facts_of(file, only)
                digests[f"{name}:{only or ''}"] = facts.digest
                package = name if file.name == "__init__.py" else reached[0]
                data = self._data_files(file.parent) if package else self._named_files(file.parent, facts)
                for item in data:
                    label = f"{package}/{item.relative_to(file.parent).as_posix()}"
                    digests[label] = self._sources.digests[str(item)]
                files.update((file, *data))
                reached += self._imports(facts, package, file.parent)
            fresh = {(other, None) for other in reached if other} - seen
            seen |= fresh
            pending += fresh
        digest = digest_json(sorted(digests.items()))
        return CodeKey(digest, self._libraries.versions(libraries), sorted(map(str, files)))

    def _facts_of(self, path: Path, function: str | None) -> Facts:
        from kinograph.cache._syntax import Facts, analyse

        if (path, function) not in self._facts:
            source = path.read_bytes()
            question = ["syntax", self._analyser, digest_bytes(source), function]
            known = self._memo.recall(question)
            self._facts[path, function] = Facts(*known) if known else analyse(source, function)
            if not known:
                self._memo.note(question, self._facts[path, function])
        return self._facts[path, function]

    def _path_of(self, module: str) -> Path | None:
        """The source of a first-party module, or None if the name is that of something inside a module."""
        if module not in self._paths:
            top, *parts = module.split(".")
            bases = [Path(location, *parts) for location in self._sources.locate(top)]
            candidates = [file for base in bases for file in (base / "__init__.py", Path(f"{base}.py"), base)]
            found = (file for file in candidates if str(file) in self._sources.digests)
            self._paths[module] = next(found, None)
        return self._paths[module]

    def _imports(self, facts: Facts, package: str, folder: Path) -> Iterator[str]:
        for name in facts.imports:
            if level := len(name) - len(name.lstrip(".")):
                name = ".".join([*package.split(".")[: package.count(".") + 2 - level], name[level:]])
            yield name
        if not package:
            return
        # A child process is started by the name of a module or a script, and resources are found by package name.
        for text in facts.strings:
            if text.startswith(package.partition(".")[0] + "."):
                yield text.partition(":")[0]
            elif text.endswith(".py"):
                yield f"{package}.{text.removesuffix('.py').replace('/', '.')}"
            elif text.startswith(".") and text[1:].isidentifier():
                yield package + text
        if facts.imports_dynamically:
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

    def _named_files(self, folder: Path, facts: Facts) -> list[Path]:
        """A module outside any package shares its folder with strangers, so only the files that it names count."""
        named = [folder / text for text in facts.strings if text[0] not in "./"]
        inside = [file for path in named if path.is_dir() for file in sorted(path.rglob("*"))]
        files = [file for file in named + inside if file.is_file() and "__pycache__" not in file.parts]
        for file in files:
            self._sources.adopt_file(str(file))
        return files
