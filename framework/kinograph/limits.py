"""The most that any input may hold, set well above real use. docs/limits.md states them."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from kinograph.errors import InputError, KinographError

_File = str | os.PathLike[str]


class Limit(NamedTuple):
    most: int
    what: str

    def check(
        self, count: float, file: _File | None, line: int | None = None, error: type[KinographError] = InputError
    ) -> None:
        """Call this before allocating or looping by ``count``."""
        if count > self.most:
            raise error(self.cause(count), file, line)

    def cause(self, count: float) -> str:
        return f"there are too many {self.what}: {min(count, 1e18):,.0f}, where the limit is {self.most:,}."


FILE_BYTES = Limit(1 << 31, "bytes in this file")
UNPACKED_BYTES = Limit(FILE_BYTES.most, "bytes in this file once it is unpacked")
JOINTS = Limit(10_000, "joints")
MARKERS = Limit(10_000, "markers")
COLUMNS = Limit(3 * MARKERS.most + 2, "columns")
SCENE_NODES = Limit(200_000, "nodes in this scene")
NAME = Limit(1000, "characters in this name")
FRAMES = Limit(10_000_000, "frames")
VALUES = Limit(1 << 28, "values (frames times channels)")
POSES = Limit(25_000_000, "joint poses (frames times joints)")
MESH_POINTS = Limit(20_000_000, "vertices, faces and morph offsets")

TOML_BYTES = Limit(1 << 24, "bytes of TOML")
NESTING = Limit(50, "levels of nesting")
INCLUDE_DEPTH = Limit(32, "levels of includes")
INCLUDES = Limit(1000, "includes, with those of included files")
SUBSTITUTED = Limit(1_000_000, "characters that arguments put into this value")
SWEEP = Limit(10_000, "combinations in this sweep")

SCRIPT = Limit(100_000, "characters in this script")
EXPRESSION_VALUES = Limit(1 << 25, "values in the motion of an expression")
TARGETS = Limit(2000, "targets")
CAGE_NODES = Limit(50_000, "nodes in a cage")


def check_motion(frames: int, channels: int, file: _File, line: int | None = None) -> None:
    FRAMES.check(frames, file, line)
    VALUES.check(frames * channels, file, line)


def check_size(path: _File, error: type[KinographError] = InputError, limit: Limit = FILE_BYTES) -> int:
    """The size of a file that is within the limit."""
    try:
        size = Path(path).stat().st_size
    except OSError as fault:
        raise error(f"cannot read this file ({fault.strerror}).", path) from None
    limit.check(size, path, error=error)
    return size


def read_bytes(path: _File, error: type[KinographError] = InputError, limit: Limit = FILE_BYTES) -> bytes:
    """A whole file. Raises ``error`` if it cannot be read, or is past the limit."""
    check_size(path, error, limit)
    try:
        return Path(path).read_bytes()
    except OSError as fault:
        raise error(f"cannot read this file ({fault.strerror}).", path) from None
