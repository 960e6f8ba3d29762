"""Placing an error at the key of a TOML file that caused it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from kinograph import InputError
from kinograph.toml_file import TomlFile


@contextmanager
def blamed(file: TomlFile, *keys: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        if fault.file is not None:
            raise
        raise file.error(f"{'.'.join(map(str, keys))}: {fault.cause}", *keys) from None
