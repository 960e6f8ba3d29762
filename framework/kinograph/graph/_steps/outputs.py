"""Putting outputs under ``--out``.

A worker writes a clip's files as drafts. The parent alone knows every input and every other clip's files, so it is
the one that moves the drafts into place, or refuses them all.
"""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from pathlib import Path, PurePosixPath

from kinograph._atomic import unique_name
from kinograph._contract import Clip
from kinograph._locking import FileLock
from kinograph.cache._digests import digest_bytes
from kinograph.cache._memo import Memo, digest_file
from kinograph.cache._store.entry import StoredBytes
from kinograph.errors import InputError, KinographError, PipelineError
from kinograph.graph._pipeline.clips import RUN_FILES
from kinograph.graph._steps.results import ClipResult

_DRAFTS_PREFIX, _PART_PREFIX = ".kinograph-drafts-", ".kinograph-part-"
_ABANDONED_SECONDS = 3600


def output_name(template: str, clip: Clip) -> str:
    """Where a file of an `Output` goes, relative to ``--out``."""
    path = PurePosixPath(template)
    if not path.parts or path.is_absolute() or ".." in path.parts or "\\" in template or ":" in template:
        raise InputError(f'"{template}" cannot name an output: it must be a relative path that stays inside --out.')
    return str(PurePosixPath(clip.name).parent / str(path).replace("{stem}", clip.stem))


def write_draft(
    target: Path, content: bytes | StoredBytes, drafts: Path, memo: Memo, prepare: Callable[[], None]
) -> str | None:
    """The path of a new draft, or None if ``target`` already has this content."""
    with contextlib.suppress(OSError):
        if digest_file(target, memo) == (content.digest if isinstance(content, StoredBytes) else digest_bytes(content)):
            return None
    prepare()
    draft = drafts / unique_name()
    draft.write_bytes(content.read() if isinstance(content, StoredBytes) else content)
    return str(draft)


class OutputFolder:
    """The parent's side. Making one writes nothing, and raises PipelineError if the folder cannot be used."""

    def __init__(self, folder: Path, inputs: Iterable[str], clip_suffixes: tuple[str, ...]) -> None:
        self.folder, self._clip_suffixes = folder, clip_suffixes
        self.drafts = folder / f"{_DRAFTS_PREFIX}{unique_name()}"
        self._lock = FileLock(self.drafts.with_suffix(".lock"))
        self._has_drafts = False
        inputs = set(inputs)
        self._inputs = {_identity(path) for path in inputs} - {None}
        self._input_folders = {_identity(path) for path in {os.path.dirname(path) for path in inputs}}  # noqa: PTH120
        self._owners = dict.fromkeys(RUN_FILES, "the run itself")
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise PipelineError(f'--out must be a folder, but "{existing}" is a file.')
        if not os.access(existing, os.W_OK):
            raise PipelineError(f'--out cannot be written: no permission for "{existing}".')
        for name in RUN_FILES:
            if _identity(folder / name) in self._inputs:
                raise PipelineError(self._refusal(name))

    def open(self, *, drafts: bool = False) -> None:
        """The lock on the folder of `drafts` tells other runs that it is in use. A cached run may need neither."""
        try:
            if not drafts:
                self.folder.mkdir(parents=True, exist_ok=True)
                self._clear_abandoned()  # First, as they may be what has filled the disk.
            elif not self._has_drafts:
                while not self._lock.attempt():  # A run that starts at the same moment took it for abandoned.
                    time.sleep(0.01)
                self.drafts.mkdir(exist_ok=True)
                self._has_drafts = True
        except OSError as fault:
            raise KinographError(f"cannot write here ({fault.strerror}).", self.folder) from None

    def write(self, name: str, content: Iterable[bytes]) -> None:
        """Put one of the run's own files in place."""
        if _identity(self.folder / name) in self._inputs:
            raise KinographError(self._refusal(name))
        draft = (self.drafts if self._has_drafts else self.folder) / f"{_PART_PREFIX}{unique_name()}"
        try:
            with draft.open("wb") as file:
                file.writelines(content)
            draft.replace(self.folder / name)
        finally:
            draft.unlink(missing_ok=True)

    def when_safe(self, results: Iterable[ClipResult], shared: Collection[ClipResult]) -> Iterator[ClipResult]:
        """The results, each as soon as it can be committed.

        Side files are known only once their clips have been read. So a clip that would replace what might be one waits
        for the rest: a file beside an input, or one that the last run did not write.
        """
        waiting = []
        for result in results:
            self._protect(result, *shared)
            if any(map(self._may_be_side_file, result.drafts)):
                waiting.append(result)
            else:
                yield result
        self._protect(*shared)
        yield from waiting

    def commit(self, result: ClipResult) -> None:
        """Move all of a clip's drafts into place, or else fail the clip."""
        try:
            if result.error is None:
                self._check(result.files)
                self._spare_neighbours(result.drafts)
                for name in result.drafts:
                    (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                for name, draft in result.drafts.items():
                    Path(draft).replace(self.folder / name)
                self._owners |= {name.casefold(): f'"{result.task.clip.name}"' for name in result.files}
        except InputError as fault:
            result.fail("--out", str(InputError(fault.cause, result.task.source)))
        except OSError as fault:
            result.fail("--out", f'cannot write "{fault.filename2 or fault.filename}" ({fault.strerror}).')
        if result.error is not None:
            result.files = []
        result.drafts = {}

    def close(self) -> None:
        shutil.rmtree(self.drafts, ignore_errors=True)
        self._lock.release()
        self._has_drafts = False

    def _clear_abandoned(self) -> None:
        """Remove the drafts of runs that were killed."""
        for drafts in {path.with_suffix("") for path in self.folder.glob(f"{_DRAFTS_PREFIX}*")}:
            if (lock := FileLock(drafts.with_suffix(".lock"))).attempt():
                if lock.is_real:
                    shutil.rmtree(drafts, ignore_errors=True)
                lock.release()
        for part in self.folder.glob(f"{_PART_PREFIX}*"):
            with contextlib.suppress(OSError):
                if time.time() - part.stat().st_mtime > _ABANDONED_SECONDS:
                    part.unlink()

    def _protect(self, *results: ClipResult) -> None:
        self._inputs |= {_identity(path) for result in results for path in result.side_files} - {None}

    def _may_be_side_file(self, name: str) -> bool:
        target = self.folder / name
        return target.exists() and (name not in self._last_outputs or _identity(target.parent) in self._input_folders)

    @cached_property
    def _last_outputs(self) -> set[str]:
        try:
            record = json.loads((self.folder / "run.json").read_bytes())
            return {name for clip in record["clips"] for name in clip["outputs"]}
        except (OSError, ValueError, LookupError, TypeError):
            return set()

    def _check(self, names: list[str]) -> None:
        for name in names:
            if _identity(self.folder / name) in self._inputs:
                raise InputError(self._refusal(name))
            if owner := self._owners.get(name.casefold()):
                raise InputError(f'its output "{name}" is also an output of {owner}.')
            if (self.folder / name).is_dir():
                raise InputError(f'cannot write "{self.folder / name}", which is a folder.')

    def _spare_neighbours(self, changed: Iterable[str]) -> None:
        """A clip beside the inputs is someone's source, as hero.glb is beside hero.fbx, unless the last run made it."""
        for name in changed:
            is_clip = name.lower().endswith(self._clip_suffixes) and (target := self.folder / name).exists()
            if is_clip and name not in self._last_outputs and _identity(target.parent) in self._input_folders:
                cause = f'writing "{target}" would overwrite a clip that is beside the inputs'
                raise InputError(f"{cause}. Choose another --out, or remove that file.")

    def _refusal(self, name: str) -> str:
        return f'writing "{self.folder / name}" would overwrite an input. Choose another --out.'


def _identity(path: str | Path) -> tuple[int, int] | str | None:
    """Equal for two names of one file, through links or on a disk that ignores case."""
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))
