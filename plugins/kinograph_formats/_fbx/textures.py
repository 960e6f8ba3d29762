"""Finding a texture's picture, in the file or in its folder."""

from __future__ import annotations

import contextlib
import glob
import io
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

from kinograph import InputFile

_KINDS = ("PNG", "JPEG", "TGA", "BMP", "TIFF", "DDS", "PSD", "WEBP", "GIF")


def find_texture(texture: dict[str, Any], file: InputFile, remarks: list[str]) -> bytes:
    """As PNG or JPEG. If there is none that can be read, it is nothing, with a remark."""
    from PIL import Image

    names = [PureWindowsPath(name) for name in texture["names"] if name]  # This takes either kind of slash.
    for content in _candidates(texture["content"].tobytes(), names, file):
        with contextlib.suppress(OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            picture, converted = Image.open(io.BytesIO(content), formats=_KINDS), io.BytesIO()
            picture.load()
            if picture.format in ("PNG", "JPEG"):
                return content
            picture.convert("RGB").save(converted, "PNG", compress_level=3)
            return converted.getvalue()
    if names:
        remarks.append(f'The texture "{names[0].name}" is left out: no readable copy is in the file or its folder.')
    return b""


def _candidates(embedded: bytes, names: list[PureWindowsPath], file: InputFile) -> Iterator[bytes]:
    """A path is mostly that of the author's machine, so its last name is also tried here and one folder down."""
    yield embedded
    inside = [name.as_posix() for name in names if name.name and not name.anchor and ".." not in name.parts]
    lasts = [name.name for name in names if name.name not in ("", "..")]
    folders = ("", f"{file.path.stem}.fbm/", "textures/", "Textures/")
    for name in dict.fromkeys([*inside, *(folder + last for last in lasts for folder in folders)]):
        with contextlib.suppress(OSError, ValueError):
            for path in file.beside(glob.escape(name)):
                if path.resolve().is_relative_to(file.path.parent.resolve()):
                    yield path.read_bytes()
