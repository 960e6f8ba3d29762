"""What a URI may lead to: its own data, or a file in or below the folder of the glTF."""

from __future__ import annotations

import base64
import glob
import posixpath
from urllib.parse import unquote, unquote_to_bytes

from kinograph import InputFile, limits


class Unreachable(Exception):
    """Says why, in words that follow the URI."""


def is_data(uri: str) -> bool:
    return uri[:5].lower() == "data:"


def shown(uri: str) -> str:
    return "a data URI" if is_data(uri) else f'"{uri[:200]}"'


def fetch(uri: str, file: InputFile | None) -> bytes:
    if is_data(uri):
        kind, _, payload = uri.partition(",")
        data = unquote_to_bytes(payload)
        try:
            return base64.urlsafe_b64decode(data + b"==") if kind.lower().endswith(";base64") else data
        except ValueError:
            raise Unreachable("is not valid base64") from None
    # Some exporters do not encode, so that a percent sign is part of the name.
    for name in dict.fromkeys([unquote(uri), uri]):
        if file and (found := _side_file(name, file)) is not None:
            return found
    raise Unreachable("is missing")


def _side_file(name: str, file: InputFile) -> bytes | None:
    name = posixpath.normpath(name.replace("\\", "/"))
    if ":" in name or "\0" in name or name.partition("/")[0] in ("", ".", ".."):
        raise Unreachable("is not in the file's folder, and nothing else is read")
    path = file.path.parent / name
    try:
        # Checked first, since `beside` has the runner read the file to key it.
        if not path.resolve().is_relative_to(file.path.parent.resolve()):
            raise Unreachable("is a link out of the file's folder, and nothing else is read")
        if path.is_file() and (size := path.stat().st_size) > limits.FILE_BYTES.most:
            raise Unreachable(f"is too large: {limits.FILE_BYTES.cause(size)}")
        return path.read_bytes() if path in file.beside(glob.escape(name)) else None
    except (OSError, RuntimeError, ValueError) as fault:
        raise Unreachable(f"cannot be read ({getattr(fault, 'strerror', None) or fault})") from None
