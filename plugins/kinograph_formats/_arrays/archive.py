"""NPZ archives: written with the same bytes every time, and read without trusting what they declare."""

from __future__ import annotations

import contextlib
import io
import math
import tokenize
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinograph import InputError, limits

Arrays = dict[str, NDArray[Any]]
_DAMAGE: tuple[type[Exception], ...] = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    ValueError,
    RuntimeError,
    SyntaxError,
)
with contextlib.suppress(ImportError):  # Python can be built without it.
    import lzma

    _DAMAGE += (lzma.LZMAError,)


def archive_bytes(arrays: Arrays) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in arrays.items():
            entry, content = zipfile.ZipInfo(f"{name}.npy"), io.BytesIO()
            entry.create_system = 3  # With the default date of 1980, nothing tells when or where it was written.
            np.save(content, np.asarray(array, array.dtype.newbyteorder("<"), order="C"), allow_pickle=False)
            archive.writestr(entry, content.getvalue())
    return stream.getvalue()


def read_archive(path: Path, wanted: Collection[str]) -> tuple[list[str], Arrays]:
    """The names of all the arrays, and those that are wanted."""
    limits.check_size(path)
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
            entries = {name: archive.getinfo(f"{name}.npy") for name in names if name in wanted}
            limits.UNPACKED_BYTES.check(sum(entry.file_size for entry in entries.values()), path)
            return names, {name: _array(name, archive, entry) for name, entry in entries.items()}
    except OSError as fault:
        raise InputError(f"cannot be read: {fault.strerror or fault}", path) from None
    except _DAMAGE as fault:
        raise InputError(f"this NPZ is damaged or cut short ({fault})", path) from None


def _array(name: str, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(entry) as packed:
        # In blocks, since the declared size may be false either way.
        data = b"".join(iter(lambda: packed.read(1 << 24), b""))
    stream, npy = io.BytesIO(data), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, is_fortran, dtype = read_header(stream)
    if dtype.kind not in "biufU" or not dtype.itemsize:
        raise ValueError(f'"{name}" holds neither numbers nor text')
    if math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError(f'"{name}" does not have the size that it declares')
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if is_fortran else "C")
