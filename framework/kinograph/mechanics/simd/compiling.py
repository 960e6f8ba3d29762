"""Compiling kernels with Numba: lazily, once for each machine, and saying so."""

from __future__ import annotations

import functools
import hashlib
import inspect
import logging
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_titles: dict[object, str] = {}


def helper(function: Function) -> Function:
    """A function for use inside kernels, inlined into each."""
    # Unlike njit, this compiles one version for all integer constants, not one for each.
    return cast(Function, register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function))


def kernel(title: str) -> Callable[[Function], Function]:
    """A function that is compiled on its first call and kept on disk. The user sees `title` while it compiles.

    A kernel allocates nothing: its caller passes in the output and scratch arrays. One that only other kernels call
    has an empty title.
    """

    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, _nrt=False, **_OPTIONS)(function)
        _titles[dispatcher] = title
        if folder := _cache_folder(_source_folders(function)):
            # Numba reads the folder when caching is switched on, so other users of Numba keep theirs.
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = previous
        return cast(Function, dispatcher)

    return decorate


def _source_folders(function: Callable[..., Any]) -> frozenset[Path]:
    """Its own, and those of the kernels that its module imports."""
    imported = [value.py_func for value in function.__globals__.values() if isinstance(value, Dispatcher)]
    return frozenset(Path(inspect.getfile(each)).parent for each in (function, *imported))


@functools.cache
def _cache_folder(packages: frozenset[Path]) -> Path | None:
    """A writable folder named after the kernel sources, since Numba misses edits to helpers in other files."""
    digest = hashlib.sha256(numba.__version__.encode())
    own = {file for folder in packages for file in folder.glob("*.py")}
    for source in sorted(own | {*Path(__file__).parents[1].rglob("*.py")}):
        text = source.read_bytes()
        if re.search(rb"numba|mechanics\.(simd|compiling|lanes)", text):
            digest.update(text)
    chosen = os.environ.get("KINOGRAPH_KERNEL_CACHE") or numba.config.CACHE_DIR
    folder = (
        Path(chosen or platformdirs.user_cache_path("kinograph", appauthor=False) / "kernels") / digest.hexdigest()[:16]
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        logging.getLogger("kinograph").warning(
            "Cannot write to %s, so kernels compile on every run. Set KINOGRAPH_KERNEL_CACHE to a folder.", folder
        )
        return None
    return folder


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if title := _titles.get(started.data["dispatcher"]):
            logging.getLogger("kinograph").info("Compiling the %s kernel (once on this machine)...", title)

    def on_end(self, ended: Any) -> None:
        """Numba requires both halves of a listener."""


event.register("numba:compile", _Announcer())
